"""Stores the files that stand alone: FRP-GRID hours and FIRMS lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from lsafire.pipeline.energy import store_official_grid
from lsafire.pipeline.outcome import Result
from lsafire.science.energy.frp_grid import GridHour
from lsafire.science.reference import ReferenceFires
from lsafire.science.slot import Service
from lsafire.store.database import Database
from lsafire.store.reference_fires import write_reference_fires


@dataclass(frozen=True)
class StoredGrid(Result):
    time: datetime
    service: Service
    cell_count: int
    product: str = "frp-grid"

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M} {self.service} frp-grid: {self.cell_count:,} cells"


@dataclass(frozen=True)
class StoredReference(Result):
    path: Path
    row_count: int
    new_count: int  # added or changed
    product: str = "reference-fires"

    def __str__(self) -> str:
        state = f"{self.new_count:,} new" if self.new_count else "unchanged"
        rows = f"{self.row_count:,} row{'' if self.row_count == 1 else 's'}"
        return f"{self.path.name} reference-fires: {rows}, {state}"


def store_grid(hour: GridHour, database: Database) -> Iterator[Result]:
    store_official_grid(database, hour)
    yield StoredGrid(hour.time, hour.service, len(hour.cells.cell))


def store_reference(path: Path, fires: ReferenceFires, database: Database) -> Iterator[Result]:
    with database.write() as connection:
        new_count = write_reference_fires(connection, fires)
    yield StoredReference(path, len(fires), new_count)
