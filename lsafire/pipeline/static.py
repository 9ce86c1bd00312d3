"""`lsafire static`: loads a user's land cover, volcanoes, static heat sources or regions."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lsafire import builtin
from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.static.land_cover import NO_DATA, STRIPS, choose_legend, read_strips
from lsafire.formats.static.points import read_static_sources, read_volcanoes
from lsafire.formats.static.regions import RegionOptions, read_regions
from lsafire.imagers.seviri import FULL_DISK, WINDOWS
from lsafire.pipeline.layers import BUILT_IN_NAMES
from lsafire.pipeline.results import Job, Notice, Progress, Result
from lsafire.pipeline.storing import track_events
from lsafire.science.surface.disk_land_cover import (
    GRIDS,
    floods_land,
    known_classes,
    share_at_sea,
    shares_water,
)
from lsafire.science.surface.land_cover import LandCover, translate
from lsafire.science.surface.legends import LEGENDS
from lsafire.store.events.static_sources import queue_days_at_volcanoes, replace_user_sources
from lsafire.store.postgres.database import Connection, Database
from lsafire.store.static_layers import (
    LAND_COVER,
    VOLCANOES,
    Arrays,
    remove_layer,
    replace_regions,
    write_layer,
)

AFTERWARDS = Notice("Stored slots keep the layers that made them, until they are made again.")
MOST_AT_SEA = 0.2
MODIS_WATER = 17


@dataclass(frozen=True)
class StoredLayer(Result):
    layer: str
    name: str
    content: str

    def __str__(self) -> str:
        return f"{self.layer}: {self.name}, {self.content}"


def load_land_cover(database: Database, path: Path, legend: str | None) -> Job:
    strips = []
    for strip in read_strips(path):
        strips.append(strip)
        yield Progress(len(strips), STRIPS)
    disks = np.reshape(strips, (len(GRIDS), *FULL_DISK.shape))
    built_in = known_classes(disks, disks != NO_DATA, builtin.land_cover())
    legend = choose_legend(
        path, disks, legend, lambda name: shares_water(translate(disks, LEGENDS[name]), built_in)
    )
    codes = translate(disks, LEGENDS[legend])
    if (share := share_at_sea(codes[0], builtin.land_cover())) > MOST_AT_SEA:
        raise InputError(
            path,
            f"puts {100 * share:.0f} % of its land in the sea",
            "Check --legend, and that north is at the top and west at the left",
        )
    # MODIS's coarse map has 0 for water and its fine one 17. A GIS fills a clip's outside with 0.
    zeros = (disks == 0) & (codes == LandCover.WATER)
    if zeros.any() and ((disks == MODIS_WATER).any() or floods_land(zeros, built_in)):
        codes[zeros] = LandCover.UNKNOWN
        if (codes == LandCover.UNKNOWN).all():
            raise InputError(path, "holds only 0 where Meteosat looks", "Check how it was clipped")
        yield Notice(
            f"{path} seems to be filled with 0, which is taken for no data, not for water."
        )
    if floods_land(codes == LandCover.WATER, built_in):
        yield Notice(
            f"{path} has water where the built-in map has land, and no fire is found in water."
            " If that is a fill value, mark it as no data, and load the map again."
        )
    known = f"{np.count_nonzero(codes[0] != NO_DATA):,} pixels of the 0 degree disk"
    yield from _store(database, LAND_COVER, path, {"codes": codes}, f"{legend} legend, {known}")


def load_volcanoes(database: Database, path: Path) -> Job:
    volcanoes = read_volcanoes(InputFile(path))
    yield from _store(database, VOLCANOES, path, vars(volcanoes), f"{len(volcanoes.lon):,} places")


def restore_built_in(database: Database, layer: str) -> Job:
    with _changing(database, layer) as connection:
        remove_layer(connection, layer)
    yield StoredLayer(layer, BUILT_IN_NAMES[layer], "as installed")
    yield AFTERWARDS


def _store(database: Database, layer: str, path: Path, arrays: Arrays, content: str) -> Job:
    digest = hashlib.sha256(b"".join(each.tobytes() for each in arrays.values())).hexdigest()
    name = f"{InputFile(path).name} ({digest[:8]})"
    with _changing(database, layer) as connection:
        write_layer(connection, layer, name, arrays)
    yield StoredLayer(layer, name, content)
    yield AFTERWARDS


@contextmanager
def _changing(database: Database, layer: str) -> Iterator[Connection]:
    """Volcanoes are static sources, so the events at the old and the new ones are made anew."""
    with database.write() as connection:
        if layer != VOLCANOES:
            yield connection
            return
        queue_days_at_volcanoes(connection, builtin.volcanoes())
        yield connection
        queue_days_at_volcanoes(connection, builtin.volcanoes())
    track_events(database)


def load_static_sources(database: Database, path: Path | None) -> Job:
    """Replaces the user's list. Without a path, it is only removed."""
    lon, lat = read_static_sources(InputFile(path)) if path else np.empty((2, 0))
    with database.write() as connection:
        replace_user_sources(connection, lon, lat)
    track_events(database)
    name = InputFile(path).name if path else "no list of your own"
    yield StoredLayer("static_sources", name, f"{len(lon):,} place{'' if len(lon) == 1 else 's'}")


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
    yield from map(Notice, file.notes)
    for region in file.regions:
        if region.id in WINDOWS or region.id in builtin.country_names():
            yield Notice(f"{region.id} takes the place of the built-in region of that id.")
        bbox = tuple(round(edge, 4) for edge in region.outline.bounds)
        yield StoredRegion(region.id, region.name, bbox)


def remove_regions(database: Database) -> Job:
    with database.write() as connection:
        replace_regions(connection, [])
    yield Notice("Only the countries and the LSA SAF windows are left.")
