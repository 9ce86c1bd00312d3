"""Writes HDF5 files with the LSA SAF's names and attributes."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from lsafire import __version__
from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.header import SATELLITES
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import open_hdf5
from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window

CENTRE = "lsafire"
SCAN_FACTOR = 13642337
# HDF5 1.8's format has checksums on its attributes, and every reader since 2008 opens it.
HDF5_FORMAT = ("v108", "v108")
VARIABLE_LENGTH = ("FIELD_TYPE", "PRODUCT_ACTUAL_SIZE")
ZEROS = (
    *("FIRST_LAT", "FIRST_LON", "MEAN_SSLAT", "NOMINAL_LAT"),
    *("SUB_SATELLITE_POINT_END_LAT", "SUB_SATELLITE_POINT_END_LON"),
    *("SUB_SATELLITE_POINT_START_LAT", "SUB_SATELLITE_POINT_START_LON"),
)
CONSTANT_ATTRIBUTES: dict[str, Any] = dict.fromkeys(ZEROS, 0.0) | {
    "ARCHIVE_FACILITY": "-",
    "ASSOCIATED_QUALITY_INFORMATION": "-",
    "CENTRE": f"{CENTRE} {__version__}",
    "CFAC": np.int32(SCAN_FACTOR),
    "CLOUD_COVERAGE": "-",
    "COMPRESSION": 0,
    "DISPOSITION_FLAG": "O",
    "END_ORBIT_NUMBER": np.int32(0),
    "FIELD_TYPE": "Product",
    "FORECAST_STEP": 0,
    "GRANULE_TYPE": "DP",
    "INSTRUMENT_MODE": "STATIC_VIEW",
    "LAND_COVERAGE": "-",
    "LFAC": np.int32(SCAN_FACTOR),
    "ORBIT_TYPE": "GEO",
    "OVERALL_QUALITY_FLAG": "OK",
    "PIXEL_SIZE": "3.1km",
    "PROCESSING_LEVEL": "03",
    "PROCESSING_MODE": "N",
    "PRODUCT_ACTUAL_SIZE": "-",
    "PRODUCT_ALGORITHM_VERSION": "-",
    "SAF": "LSA",
    "SENSING_END_TIME": "-",
    "SPECTRAL_CHANNEL_ID": np.int32(773),
    "START_ORBIT_NUMBER": np.int32(0),
    "STATISTIC_TYPE": "-",
    "TIME_RANGE": "15-min",
}


@dataclass(frozen=True)
class Heading:
    """What names a file, and fills its general attributes."""

    title: str  # in the file's name, such as FRM-F024
    product: str  # the attribute PRODUCT
    product_type: str
    time: datetime
    region: str
    window: Window
    longitude: float = 0.0
    satellite: str = "-"

    @property
    def file_name(self) -> str:
        series = "MSG-IODC" if self.region.startswith("IODC") else "MSG"
        return f"HDF5_LSASAF_{series}_{self.title}_{self.region}_{self.time:%Y%m%d%H%M}"


def write_hdf5(
    folder: Path,
    heading: Heading,
    datasets: Mapping[Dataset, NDArray[Any]],
    attributes: Mapping[str, Any] | None = None,
    palette: NDArray[np.uint8] | None = None,
) -> Path:
    """`datasets` holds what `Dataset.pack` gave. `attributes` join or replace the usual ones."""
    content = io.BytesIO()
    with h5py.File(content, "w", libver=HDF5_FORMAT) as root:
        _set(root, _general_attributes(heading, datasets) | dict(attributes or {}))
        for dataset, stored in datasets.items():
            written = root.create_dataset(
                dataset.name, data=stored, compression="gzip", fillvalue=dataset.missing
            )
            # Official lists have strings of variable length, and images of fixed length.
            _set(written, _dataset_attributes(dataset, stored), fixed=stored.ndim > 1)
            if palette is not None:
                _attach_palette(root, written, palette)
    return save(folder / heading.file_name, content.getvalue())


def _general_attributes(
    heading: Heading, datasets: Mapping[Dataset, NDArray[Any]]
) -> dict[str, Any]:
    lines, columns = _extent(next(iter(datasets.values()), np.empty(0)))
    codes = {name: code for code, name in SATELLITES.items()}
    return CONSTANT_ATTRIBUTES | {
        "COFF": np.int32(GRID.centre + 1 - heading.window.first_column),
        "LOFF": np.int32(GRID.centre + 1 - heading.window.first_line),
        "IMAGE_ACQUISITION_TIME": f"{heading.time:%Y%m%d%H%M%S}",
        "INSTRUMENT_ID": _padded("SEVI", 10),
        "MEAN_SSLON": float(heading.longitude),
        "NB_PARAMETERS": len(datasets),
        "NC": columns,
        "NL": lines,
        "NOMINAL_LONG": float(heading.longitude),
        "NOMINAL_PRODUCT_TIME": f"{datetime.now(UTC):%Y%m%d%H%M%S}",
        "PARENT_PRODUCT_NAME": _padded("-", 4),
        "PRODUCT": heading.product,
        "PRODUCT_TYPE": heading.product_type,
        "PROJECTION_NAME": f"GEOS({heading.longitude:+06.1f})",
        "REGION_NAME": heading.region,
        "SATELLITE": _padded(codes.get(heading.satellite, "-"), 10),
        "SENSING_START_TIME": f"{heading.time:%Y%m%d%H%M%S}",
    }


def _dataset_attributes(dataset: Dataset, stored: NDArray[Any]) -> dict[str, Any]:
    lines, columns = _extent(stored)
    return {
        "CAL_OFFSET": 999.0,
        "CAL_SLOPE": 999.0,
        "CLASS": "Data",
        "MISSING_VALUE": dataset.missing,
        "NB_BYTES": stored.itemsize,
        "N_COLS": columns,
        "N_LINES": lines,
        "OFFSET": 0.0,
        "PRODUCT": dataset.name,
        "PRODUCT_ID": 255,
        "SCALING_FACTOR": float(dataset.scale),
        "UNITS": dataset.units,
    }


def _attach_palette(root: h5py.File, image: h5py.Dataset, colours: NDArray[np.uint8]) -> None:
    palette = root.create_dataset("PALETTE", data=colours, compression="gzip")
    _set(palette, {"CLASS": "PALETTE", "PAL_COLORMODEL": "RGB", "PAL_TYPE": "DIRECTINDEX"})
    _set(image, {"CLASS": "IMAGE", "IMAGE_COLORMODEL": "RGB", "IMAGE_SUBCLASS": "IMAGE_INDEXED"})
    image.attrs["PALETTE"] = palette.ref


def _extent(stored: NDArray[Any]) -> tuple[int, int]:
    return stored.shape[0], stored.shape[1] if stored.ndim > 1 else 1


def _padded(text: str, length: int) -> NDArray[np.bytes_]:
    return np.array([text, *"-" * (length - 1)], "S80")


def _set(owner: h5py.HLObject, attributes: Mapping[str, Any], fixed: bool = True) -> None:
    for name, value in attributes.items():
        is_fixed = fixed and isinstance(value, str) and name not in VARIABLE_LENGTH
        owner.attrs[name] = np.bytes_(value.encode()) if is_fixed else value


def save(path: Path, content: bytes) -> Path:
    """A program that watches the folder never sees a part of the file."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not _is_ours(path):
            raise InputError(path, "exists, and lsafire did not write it", "Choose another --out")
        try:
            partial.write_bytes(content)
            return partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise InputError(path, cause, "Check --out, and the free space") from error


def _is_ours(path: Path) -> bool:
    """Our names are the official ones, so an archive of official files could be overwritten."""
    try:
        with open_hdf5(InputFile(path)) as file:
            return file.text("CENTRE").startswith(CENTRE)
    except InputError:
        return False
