"""FD&M: the classes (CF) and the metadata file, by annex A of its algorithm document."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.formats.lsasaf.flags import read_flags
from lsafire.formats.lsasaf.header import check_no_fire, named_window, read_origin
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File, checked_positions
from lsafire.formats.lsasaf.slot_files import SlotFormat, flags_on, region_of
from lsafire.imagers.seviri import FULL_DISK
from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Window
from lsafire.model.pixels import FdmClass, FirePixels
from lsafire.model.slot import Product
from lsafire.model.slot_parts import NO_FLAG, Origin, SlotPart, as_records
from lsafire.science.sun import solar_zenith

ALGORITHM = "FiDAlgo"
CLASS_FILE = SlotFormat("FDeM", "FDeM", "LSAFDeM")
METADATA_FILE = SlotFormat("FDeM-QualityProduct", "FDeM", "LSAFDeM")
MISSING = -8000
CLASSES = Dataset("CF", missing=MISSING)

# The matrices' columns (tables 11 and 10). Lines and columns count from 1 within the file's region.
_POSITION = ("grid_line", "grid_column")
_THERMAL = ("bt_mir", "difference")
_VISIBLE = ("reflectance_06", "reflectance_08")
CONFIRMED_COLUMNS = (*_POSITION, *_THERMAL, "view_zenith", *_VISIBLE, "bt_tir", "bt_120")
REJECTED_COLUMNS = (*_POSITION, *_VISIBLE, *_THERMAL, "view_zenith", "bt_tir", "bt_120")
VALID = {"bt_mir": (100, 500), "bt_tir": (100, 500), "bt_120": (100, 500), "view_zenith": (0, 90)}
ROUNDING_K = 1.5  # of three temperatures, if a file holds them as whole numbers
DECIMALS = 3  # of the temperatures and angles, which single precision holds exactly

CONFIRMED = Dataset("ELEM_CF", dtype="<f4", missing=MISSING)
# By the names of their slot arrays.
REJECTED = {
    "high_reflectivity": Dataset("ELEM_HR", dtype="<f4", missing=MISSING),
    "sun_glint": Dataset("ELEM_SG", dtype="<f4", missing=MISSING),
    "not_confirmed": Dataset("ELEM_NC", dtype="<f4", missing=MISSING),
}


def is_fdm_classes(file: Hdf5File) -> bool:
    return CLASSES.name in file.names


def is_fdm_metadata(file: Hdf5File) -> bool:
    if CONFIRMED.name in file.names:
        return True
    if file.names:  # an unknown one could hold the fires
        return file.names <= {each.name for each in (CONFIRMED, *REJECTED.values())}
    return file.text("PRODUCT").lower().startswith(("fdem", "fd&m"))


def read_fdm_classes(file: Hdf5File) -> SlotPart:
    """It says where the fires are, and no more."""
    flags, window = read_flags(file, CLASSES, FdmClass)
    origin = read_origin(file, ALGORITHM, window)
    rows, columns = np.nonzero(flags.values == FdmClass.FIRE)
    own = flags.window or window
    line, column = checked_positions(
        file, origin.footprint, rows + float(own.first_line), columns + float(own.first_column)
    )
    pixels = _pixels(origin, line, column, {})
    return SlotPart(Product.FDM, origin, pixels, flags, positions_only=True)


def read_fdm_metadata(file: Hdf5File) -> SlotPart:
    if not file.names:
        check_no_fire(file)
    window = named_window(file)
    origin = read_origin(file, ALGORITHM, window)
    records = {}
    if any(dataset.name in file.names for dataset in REJECTED.values()):
        records = {
            name: as_records(_read_matrix(file, origin, window, dataset, REJECTED_COLUMNS))
            for name, dataset in REJECTED.items()
        }
    pixels = _read_matrix(file, origin, window, CONFIRMED, CONFIRMED_COLUMNS)
    return SlotPart(Product.FDM, origin, pixels, records=records)


def write_fdm_classes(folder: Path, part: SlotPart) -> Path:
    assert part.flags is not None
    classes = flags_on(region_of(part)[1], part.flags).astype(CLASSES.dtype)
    classes[classes == NO_FLAG] = CLASSES.missing
    return CLASS_FILE.write(folder, part, {CLASSES: classes})


def write_fdm_metadata(folder: Path, part: SlotPart, minimize: bool) -> Path:
    """A list with no pixel has no dataset. With `minimize`, only the confirmed fires are listed."""
    assert part.pixels is not None
    window = region_of(part)[1]
    matrices = {CONFIRMED: _matrix(as_records(part.pixels), CONFIRMED_COLUMNS, window)}
    for name, dataset in REJECTED.items():
        if name in part.records and not minimize:
            matrices[dataset] = _matrix(part.records[name], REJECTED_COLUMNS, window)
    datasets = {dataset: dataset.pack(rows) for dataset, rows in matrices.items() if len(rows)}
    return METADATA_FILE.write(folder, part, datasets)


def _read_matrix(
    file: Hdf5File, origin: Origin, window: Window, dataset: Dataset, names: tuple[str, ...]
) -> FirePixels:
    matrix = file.values(dataset) if dataset.name in file.names else np.empty((0, len(names)))
    if matrix.ndim != 2 or matrix.shape[1] != len(names):
        raise file.damaged(f"{dataset.name} does not have {len(names)} columns")
    columns = dict(zip(names, matrix[np.lexsort((matrix[:, 1], matrix[:, 0]))].T, strict=True))
    for name, valid in VALID.items():
        file.check_range(f"{name} in {dataset.name}", columns[name], valid)
    if (np.abs(columns["bt_mir"] - columns["bt_tir"] - columns["difference"]) > ROUNDING_K).any():
        raise file.damaged(f"the columns of {dataset.name} are not in the documented order")
    line, column = checked_positions(
        file,
        origin.footprint,
        columns["grid_line"] + window.first_line - 1,
        columns["grid_column"] + window.first_column - 1,
    )
    return _pixels(origin, line, column, columns)


def _pixels(
    origin: Origin, line: Integers, column: Integers, listed: Mapping[str, Floats]
) -> FirePixels:
    grid = origin.footprint.grid
    lon, lat = grid.lonlat(line, column)
    scanned = max(origin.footprint.windows, key=lambda each: each.last_line, default=FULL_DISK)
    times = origin.slot.line_times(Window(1, 1, scanned.last_line, FULL_DISK.columns))
    known = {"view_zenith": grid.view_zenith(lon, lat), **listed}
    known["solar_zenith"] = solar_zenith(times[line - 1], lon, lat)
    unknown = np.full(len(line), np.nan)
    values = {
        name: known.get(name, unknown).round(5 if name in _VISIBLE else DECIMALS)
        for name in FirePixels.required()
        if name not in _POSITION
    }
    return FirePixels(line, column, **values)


def _matrix(records: NDArray[Any], names: tuple[str, ...], window: Window) -> Floats:
    derived = {
        "grid_line": records["grid_line"] - window.first_line + 1,
        "grid_column": records["grid_column"] - window.first_column + 1,
        "difference": records["bt_mir"] - records["bt_tir"],
    }
    return np.column_stack([derived[name] if name in derived else records[name] for name in names])
