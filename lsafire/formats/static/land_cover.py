"""Land cover as GeoTIFF in any projection, or as HDF5 on the MSG grid."""

import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio.vrt import WarpedVRT

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN, InputFile
from lsafire.formats.lsasaf.header import image_window
from lsafire.formats.lsasaf.reading import is_hdf5, open_hdf5
from lsafire.imagers.seviri import FULL_DISK, GRID
from lsafire.model.arrays import Codes
from lsafire.model.grid import Grid
from lsafire.science.surface.disk_land_cover import GRIDS, most_frequent
from lsafire.science.surface.land_cover import KM_PER_DEGREE
from lsafire.science.surface.legends import ESA_CCI_OWN_CODES, LEGENDS, fitting_legends

NO_DATA = 255
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MOST_CELLS = 10**10  # ESA CCI's globe has 8.4 billion
SAMPLES = 5  # along a pixel's side, 600 m apart at nadir
STRIP_LINES = 232
STRIPS = len(GRIDS) * FULL_DISK.lines // STRIP_LINES
NAME_HINTS = {
    "glc2000": "(?<![a-z])glc(?![a-z])|glc2k",
    "modis": "modis|mcd12|igbp",
    "esa-cci": "(?<![a-z])(esa)?cci|c3s",
}
# These use the same numbers for other classes. MODIS's files hold several legends besides IGBP.
OTHER_PRODUCTS = "type.?[2-5]|prop.?[1-3]|glc.?(nmo|fcs|share)|globcover|worldcover|cgls|lc100"
UNPACKED = "Give a GeoTIFF, unpacked, or HDF5 on the MSG grid"


def read_strips(path: Path) -> Iterator[Codes]:
    """The file's own codes on each disk of `GRIDS` in turn, `STRIP_LINES` lines at a time."""
    source = InputFile(path)
    if source.signature().startswith(TIFF_SIGNATURES):
        yield from _resampled(source)
    elif is_hdf5(source):
        disks = np.full((len(GRIDS), *FULL_DISK.shape), NO_DATA, np.uint8)
        _read_hdf5(source, disks[0])
        yield from disks.reshape(STRIPS, STRIP_LINES, -1)
    else:
        raise source.error("is not a land cover map", UNPACKED)


def choose_legend(
    path: Path, disks: Codes, asked: str | None, has_its_water: Callable[[str], bool]
) -> str:
    """The one asked for, or the one in the file's name, or the only one that fits the codes.

    Many legends count in ones or tens, so a fit needs a second sign: a code that is peculiar to
    the legend, or water where there is water.
    """
    codes = set(np.unique(disks).tolist()) - {NO_DATA}
    if not codes:
        raise InputError(path, "has no data where Meteosat looks", "Check its georeferencing")
    fitting = fitting_legends(codes)
    if not fitting or (asked and asked not in fitting):
        nearest = asked or max(LEGENDS, key=lambda name: len(codes & LEGENDS[name].keys()))
        cause = f"holds the class {min(codes - LEGENDS[nearest].keys())}, which {nearest} lacks"
        raise InputError(path, cause, f"Give a map in one of the legends {', '.join(LEGENDS)}")
    if asked:
        return asked
    if not re.search(OTHER_PRODUCTS, path.name, re.IGNORECASE):
        named = [name for name in fitting if re.search(NAME_HINTS[name], path.name, re.IGNORECASE)]
        if len(named) == 1:
            return named[0]
        if len(fitting) == 1 and (codes & ESA_CCI_OWN_CODES or has_its_water(fitting[0])):
            return fitting[0]
    raise InputError(
        path,
        "has classes that do not tell its legend",
        f"If it is {' or '.join(fitting)}, say so with --legend. If not,"
        " reclassify it as docs/reference/static-layers.md shows",
    )


def _read_hdf5(source: InputFile, disk: Codes) -> None:
    with open_hdf5(source) as file:
        names = sorted(file.names - {"PALETTE"})
        if len(names) != 1 or names[0] in ("CF", "QUALITYFLAG"):
            raise source.error("is not HDF5 with one image of land cover", UNPACKED)
        stored = file.stored(names[0])
        window = FULL_DISK if stored.shape == FULL_DISK.shape else image_window(file, stored.shape)
        if not re.fullmatch(r"(\D*0+\.?0*\D*)?", file.text("PROJECTION_NAME")):
            raise source.error("is not on the grid of the 0 degree service", UNPACKED)
        missing = (stored == file.number("MISSING_VALUE", names[0], NO_DATA)) | (stored < 0)
    disk[window.slices_in(FULL_DISK)] = _as_codes(
        source, np.where(missing, np.uint8(NO_DATA), stored)
    )


def _resampled(source: InputFile) -> Iterator[Codes]:
    try:
        with warnings.catch_warnings(action="ignore"):
            raster = rasterio.open(source.path.resolve(), driver="GTiff")
        with raster:
            crs = _checked_crs(source, raster)
            metres = KM_PER_DEGREE * 1000 if crs.is_geographic else crs.linear_units_factor[1]
            # With cells much larger than a pixel, the one at its centre will do.
            is_fine = min(raster.res) * metres < 1.5 * GRID.step
            for grid, _ in GRIDS:
                with (
                    _on_disk(raster, crs, grid, 1) as centres,
                    _on_disk(raster, crs, grid, SAMPLES) as samples,
                ):
                    for line in range(0, FULL_DISK.lines, STRIP_LINES):
                        yield _strip(source, centres, samples if is_fine else None, line)
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError, ValueError) as error:
        cause = f"is truncated or damaged ({error.__cause__ or error})"
        raise source.error(cause, FETCH_AGAIN) from error


def _on_disk(raster: rasterio.DatasetReader, crs: rasterio.CRS, grid: Grid, side: int) -> WarpedVRT:
    """The map at `side` by `side` points within each pixel."""
    west, step, _, north, *_ = grid.geotransform(FULL_DISK)
    return WarpedVRT(
        raster,
        src_crs=crs,
        crs=grid.proj,
        transform=Affine(step / side, 0, west, 0, -step / side, north),
        width=FULL_DISK.columns * side,
        height=FULL_DISK.lines * side,
        nodata=NO_DATA,
        dtype="uint8" if raster.dtypes[0] == "uint8" else "float32",
        tolerance=0.01 * side,
    )


def _strip(source: InputFile, centres: WarpedVRT, samples: WarpedVRT | None, line: int) -> Codes:
    """GDAL's own mode is not used: it also counts cells that lie beside a slanted pixel."""
    codes = _as_codes(
        source, centres.read(1, window=((line, line + STRIP_LINES), (0, FULL_DISK.columns)))
    )
    rows, columns = np.nonzero(codes != NO_DATA)
    if samples is not None and rows.size:
        top, bottom, left, right = rows.min(), rows.max() + 1, columns.min(), columns.max() + 1
        window = SAMPLES * np.array([(line + top, line + bottom), (left, right)])
        fine = _as_codes(source, samples.read(1, window=tuple(window.tolist())))
        codes[top:bottom, left:right] = most_frequent(fine, SAMPLES, NO_DATA)
    return codes


def _checked_crs(source: InputFile, raster: rasterio.DatasetReader) -> rasterio.CRS:
    if raster.count != 1:
        raise source.error(f"has {raster.count} bands", "Give the map of classes, with one band")
    if raster.width * raster.height > MOST_CELLS:
        raise source.error(f"has over {MOST_CELLS:,} cells", "Cut or coarsen it first")
    west, south, east, north = raster.bounds
    is_degrees = max(abs(west), abs(east)) <= 181 and max(abs(south), abs(north)) <= 91
    # A file that has lost its tie point starts at 0, 0.
    if raster.transform.is_identity or not (raster.crs or (is_degrees and (west or north))):
        raise source.error(
            "is truncated, or not georeferenced", "Give it a CRS, or keep its .tfw beside it"
        )
    # GLC2000 is issued with a world file, and no CRS.
    return raster.crs or rasterio.CRS.from_epsg(4326)


def _as_codes(source: InputFile, values: NDArray[np.number]) -> Codes:
    if values.dtype == np.uint8:
        return values.view(np.uint8)
    values = np.nan_to_num(values, nan=NO_DATA)
    codes: Codes = values.clip(0, NO_DATA).astype(np.uint8)
    if (wrong := values[codes != values]).size:
        remedy = "Give a map of classes. If that is a fill value, mark it as no data"
        raise source.error(f"holds the value {wrong[0]:g}, which is no class", remedy)
    return codes
