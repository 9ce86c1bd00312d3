"""Replaces the user's regions with those of a file."""

from dataclasses import dataclass
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats import builtin
from lsafire.formats.regions import RegionOptions, read_regions
from lsafire.pipeline.outcome import Job, Notice, Result
from lsafire.science.grid import WINDOWS
from lsafire.store.database import Database
from lsafire.store.regions import replace_regions


@dataclass(frozen=True)
class StoredRegion(Result):
    id: str
    name: str
    bbox: tuple[float, ...]

    def __str__(self) -> str:
        label = self.name if self.id == self.name else f"{self.id} ({self.name})"
        return f"{label}: {','.join(f'{edge:g}' for edge in self.bbox)}"


def load_regions(database: Database, path: Path, options: RegionOptions) -> Job:
    """A bad file leaves the stored regions as they are."""
    try:
        file = read_regions(path, options)
    except InputError as error:
        yield error
        return
    with database.write() as connection:
        replace_regions(connection, file.regions)
    for key in file.repaired:
        yield Notice(f"The outline of {key} crossed itself, and was repaired.")
    for region in file.regions:
        if region.id in WINDOWS or region.id in builtin.country_names():
            yield Notice(f"{region.id} takes the place of the built-in region of that id.")
        bbox = tuple(round(edge, 4) for edge in region.outline.bounds)
        yield StoredRegion(region.id, region.name, bbox)


def remove_regions(database: Database) -> Job:
    with database.write() as connection:
        replace_regions(connection, [])
    yield Notice("Only the countries and the LSA SAF windows are left.")
