"""The kinds of file that `lsafire ingest` reads. Each is told by its content."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from lsafire.formats.compression import InputFile
from lsafire.formats.eumetview import is_extract, read_extract
from lsafire.formats.firms import read_firms
from lsafire.formats.identify import unknown_file_error
from lsafire.formats.lsasaf.fdm import (
    is_fdm_classes,
    is_fdm_metadata,
    read_fdm_classes,
    read_fdm_metadata,
)
from lsafire.formats.lsasaf.frm import is_frm
from lsafire.formats.lsasaf.frp_grid import is_frp_grid, read_frp_grid
from lsafire.formats.lsasaf.frp_list import is_frp_list, read_frp_list
from lsafire.formats.lsasaf.frp_quality import is_frp_quality, read_frp_quality
from lsafire.formats.lsasaf.header import is_marked_bad
from lsafire.formats.lsasaf.mtg_list import read_mtg_csv
from lsafire.formats.lsasaf.mtg_netcdf import is_mtg_netcdf, read_mtg_netcdf
from lsafire.formats.lsasaf.reading import Hdf5File, is_hdf5, open_hdf5
from lsafire.formats.tabular import DateOrder
from lsafire.model.reference_fires import ReferenceFires
from lsafire.model.slot import Service
from lsafire.model.slot_parts import SlotPart
from lsafire.pipeline.ingest.risk_maps import frm_content
from lsafire.pipeline.results import Notice, Result
from lsafire.pipeline.storing import store_official_grid
from lsafire.science.energy.frp_grid import GridHour
from lsafire.store.postgres.database import Database
from lsafire.store.reference_fires import write_reference_fires

# A file is read whole, and so checked, before any of it is stored. It gives a part of a slot, or
# a function that stores it.
Store = Callable[[Database], Iterable[Result | Notice]]
Content = SlotPart | Store

READABLE = "Give LSA SAF files of FD&M, FRP-PIXEL (MSG or MTG), FRP-GRID or FRM, or FIRMS lists"


@dataclass(frozen=True)
class Hdf5Kind:
    recognises: Callable[[Hdf5File], bool]
    read: Callable[[Hdf5File], Content]


HDF5_KINDS = (
    Hdf5Kind(is_frp_list, read_frp_list),
    Hdf5Kind(is_frp_quality, read_frp_quality),
    Hdf5Kind(is_mtg_netcdf, read_mtg_netcdf),
    Hdf5Kind(is_fdm_classes, read_fdm_classes),
    Hdf5Kind(is_fdm_metadata, read_fdm_metadata),
    Hdf5Kind(is_frp_grid, lambda file: partial(store_grid, read_frp_grid(file))),
    Hdf5Kind(is_frm, frm_content),
)


def read_content(
    source: InputFile, date_order: DateOrder | None = None, notes: list[Notice] | None = None
) -> Content:
    """What the file's maker warns of is added to `notes`."""
    if not is_hdf5(source):
        if is_extract(source):
            return read_extract(source)
        if (fires := read_firms(source, date_order)) is not None:
            return partial(store_reference, source.path, fires)
        if part := read_mtg_csv(source):
            return part
        raise unknown_file_error(source, "ingest", source.error("is not a fire product", READABLE))
    with open_hdf5(source) as file:
        for kind in HDF5_KINDS:
            if kind.recognises(file):
                content = kind.read(file)
                if notes is not None and is_marked_bad(file):
                    notes.append(Notice(f"{source.name} is marked NOK: its quality is not OK."))
                return content
        product = file.text("PRODUCT")
    raise source.error("is not a fire product" + (f" but {product}" if product else ""), READABLE)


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
