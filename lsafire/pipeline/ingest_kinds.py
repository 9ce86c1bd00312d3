"""The kinds of file that `lsafire ingest` reads. Each is told by its content."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from lsafire.formats.firms import read_firms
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
from lsafire.formats.lsasaf.reading import Hdf5File, is_hdf5, open_hdf5
from lsafire.formats.packing import Packed
from lsafire.formats.strays import stray_error
from lsafire.formats.tabular import DateOrder
from lsafire.pipeline.ingest_whole import store_grid, store_reference
from lsafire.pipeline.outcome import Notice, Result
from lsafire.pipeline.risk_files import frm_content
from lsafire.science.slot_parts import SlotPart
from lsafire.store.database import Database

# A file is read whole, and so checked, before any of it is stored. It gives a part of a slot, or
# a function that stores it.
Store = Callable[[Database], Iterable[Result | Notice]]
Content = SlotPart | Store

READABLE = "Give LSA SAF files of FD&M, FRP-PIXEL, FRP-GRID or FRM, or FIRMS lists"


@dataclass(frozen=True)
class Hdf5Kind:
    recognises: Callable[[Hdf5File], bool]
    read: Callable[[Hdf5File], Content]


HDF5_KINDS = (
    Hdf5Kind(is_frp_list, read_frp_list),
    Hdf5Kind(is_frp_quality, read_frp_quality),
    Hdf5Kind(is_fdm_classes, read_fdm_classes),
    Hdf5Kind(is_fdm_metadata, read_fdm_metadata),
    Hdf5Kind(is_frp_grid, lambda file: partial(store_grid, read_frp_grid(file))),
    Hdf5Kind(is_frm, frm_content),
)


def read_content(source: Packed, date_order: DateOrder | None = None) -> Content:
    if not is_hdf5(source):
        fires = read_firms(source, date_order)
        if fires is None:
            raise stray_error(source, "ingest", source.error("is not a fire product", READABLE))
        return partial(store_reference, source.path, fires)
    with open_hdf5(source) as file:
        for kind in HDF5_KINDS:
            if kind.recognises(file):
                return kind.read(file)
        product = file.text("PRODUCT")
    raise source.error("is not a fire product" + (f" but {product}" if product else ""), READABLE)
