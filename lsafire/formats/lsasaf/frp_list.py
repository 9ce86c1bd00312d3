"""FRP-PIXEL's list product: 25 datasets, with one element for each fire pixel."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.formats.lsasaf.header import check_no_fire, named_window, read_origin
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File, checked_positions
from lsafire.formats.lsasaf.slot_files import SlotFormat, region_of
from lsafire.imagers.seviri import FULL_DISK, SATURATION_BT
from lsafire.model.arrays import Floats, Times
from lsafire.model.grid import Grid
from lsafire.model.pixels import FrpPixels
from lsafire.model.slot import Product
from lsafire.model.slot_parts import Origin, SlotPart, pixel_keys
from lsafire.science.sun import solar_zenith

ALGORITHM = "FTA"
LIST_FILE = SlotFormat("FRP-PIXEL-ListProduct", "FRPPixel", "LSAFRP")
RADIANCE = "mW/(m^2 sr cm^-1)"
KELVIN = (100, 500)

# By the names of `FrpPixels`, where it has them.
DATASETS = {
    "grid_line": Dataset("ABS_LINE"),
    "grid_column": Dataset("ABS_PIXEL"),
    "clock": Dataset("ACQTIME", valid=(0, 2459)),
    "bt_mir": Dataset("BT_MIR", 10, "K", KELVIN),
    "bt_tir": Dataset("BT_TIR", 10, "K", KELVIN),
    "background_bt_difference": Dataset("BW_BTD", 100, "K"),
    "background_bt_mir": Dataset("BW_BT_MIR", 10, "K", KELVIN),
    "background_count": Dataset("BW_NUMPIX", valid=(0, 10_000)),
    "background_size": Dataset("BW_SIZE", valid=(0, 100)),
    "error_transmittance": Dataset("ERR_ATM_TRANS", 100_000),
    "error_background": Dataset("ERR_BACKGROUND", 10_000),
    "error_coefficient": Dataset("ERR_FRP_COEFF", 10_000),
    "error_radiometric": Dataset("ERR_RADIOMETRIC", 10_000),
    "error_water_vapour": Dataset("ERR_VERT_COMP", 100_000),
    "confidence": Dataset("FIRE_CONFIDENCE", 100, valid=(0, 1)),
    "frp": Dataset("FRP", 10, "MW", (0, 10**6), "<i4"),
    "frp_uncertainty": Dataset("FRP_UNCERTAINTY", 100, "MW"),
    "lat": Dataset("LATITUDE", 100, "Degree", (-90, 90), missing=19_000),
    "lon": Dataset("LONGITUDE", 100, "Degree", (-180, 180), missing=19_000),
    "transmittance": Dataset("PIXEL_ATM_TRANS", 10_000, valid=(0, 1)),
    "pixel_area": Dataset("PIXEL_SIZE", 100, "Km"),
    "view_zenith": Dataset("PIXEL_VZA", 100, "Degree", (0, 90)),
    "background_radiance": Dataset("RAD_BCK", 10_000, RADIANCE),
    "radiance": Dataset("RAD_PIX", 1000, RADIANCE),
    "background_spread": Dataset("STD_BCK", 10_000, RADIANCE),
}
# A regional list also counts lines and columns within its region.
REL_LINE, REL_PIXEL = Dataset("REL_LINE"), Dataset("REL_PIXEL")
ERRORS = ("error_coefficient", "error_transmittance", "error_radiometric", "error_background")
# A list of another version may lack the others.
ESSENTIAL = ("grid_line", "grid_column", "lat", "lon", "frp", "bt_mir")
# Never below 0, and able to outgrow 16 bits: RAD_BCK does above a background of about 333 K.
POSITIVE = (*ERRORS, "error_water_vapour", "background_radiance", "background_spread", "pixel_area")
# Real lists' uncertainties follow from their relative errors to 0.15 MW, or 0.1 % once wrapped.
UNCERTAINTY_TOLERANCE = 0.02
COUNTS = ("background_count", "background_size")  # 0 where they are missing

# LATITUDE and LONGITUDE follow from line and column only to 0.015 degree. They are kept as listed,
# in records of this name, so that an export gives them back.
LISTED = "listed_positions"
LISTED_FIELDS = [("grid_line", "i2"), ("grid_column", "i2"), ("lon", "f4"), ("lat", "f4")]
FURTHEST_PIXELS = 2.0
HALF_DAY = np.timedelta64(12, "h")


def is_frp_list(file: Hdf5File) -> bool:
    if file.names:
        return "FRP" in file.names and not file.names.isdisjoint({"ABS_LINE", "LATITUDE"})
    return file.text("PRODUCT") == LIST_FILE.product


def read_frp_list(file: Hdf5File) -> SlotPart:
    origin = read_origin(file, ALGORITHM, named_window(file))
    columns: dict[str, NDArray[Any]] = dict(_columns(file))
    line, column = checked_positions(
        file, origin.footprint, columns["grid_line"], columns["grid_column"]
    )
    order = np.lexsort((column, line))
    columns |= {"grid_line": line, "grid_column": column}
    columns = {name: values[order] for name, values in columns.items()}
    listed = np.empty(len(order), LISTED_FIELDS)
    for name, _ in LISTED_FIELDS:
        listed[name] = columns[name]
    _check_places(file, origin.footprint.grid, listed)
    return SlotPart(Product.FRP_PIXEL, origin, _pixels(origin, columns), records={LISTED: listed})


def write_frp_list(folder: Path, part: SlotPart) -> Path:
    """As in the official files, a slot with no fire has no datasets."""
    pixels = part.pixels
    assert isinstance(pixels, FrpPixels)
    minutes = (pixels.observed - pixels.observed.astype("M8[D]")) / np.timedelta64(1, "m") // 1
    columns = vars(pixels) | _listed_places(part, pixels)
    columns |= {name: np.where(columns[name] > 0, columns[name], np.nan) for name in COUNTS}
    columns["clock"] = minutes // 60 * 100 + minutes % 60
    # Readers tell saturation from the temperature, so rounding must not carry it over the limit.
    limit = SATURATION_BT
    is_below = ~pixels.saturated & (pixels.bt_mir < limit)
    columns["bt_mir"] = np.where(is_below, np.minimum(pixels.bt_mir, limit - 0.1), pixels.bt_mir)
    datasets = {dataset: dataset.pack(columns[name]) for name, dataset in DATASETS.items()}
    if (window := region_of(part)[1]) != FULL_DISK:
        datasets[REL_LINE] = REL_LINE.pack(pixels.grid_line - window.first_line + 1)
        datasets[REL_PIXEL] = REL_PIXEL.pack(pixels.grid_column - window.first_column + 1)
    return LIST_FILE.write(folder, part, datasets if len(pixels) else {})


def too_large(pixels: FrpPixels) -> dict[str, int]:
    """How many values each dataset cannot hold, where there are any."""
    counts = {
        dataset.name: dataset.count_too_large(getattr(pixels, name))
        for name, dataset in DATASETS.items()
        if hasattr(pixels, name)
    }
    return {name: count for name, count in counts.items() if count}


def _listed_places(part: SlotPart, pixels: FrpPixels) -> dict[str, Floats]:
    listed = part.records.get(LISTED)
    if listed is not None and np.array_equal(
        pixel_keys(listed["grid_line"], listed["grid_column"]),
        pixel_keys(pixels.grid_line, pixels.grid_column),
    ):
        return {"lon": listed["lon"], "lat": listed["lat"]}
    lon, lat = part.origin.footprint.grid.lonlat(pixels.grid_line, pixels.grid_column)
    return {"lon": lon, "lat": lat}


def _columns(file: Hdf5File) -> dict[str, Floats]:
    if not file.names:
        check_no_fire(file)
        count = file.number("NL", default=0)
        if count > 1 and count != named_window(file).lines:
            raise file.damaged(f"it counts {count:g} fires, but has no datasets")
        return {name: np.empty(0) for name in DATASETS}
    known = {each.name for each in (*DATASETS.values(), REL_LINE, REL_PIXEL)}
    is_whole = file.names <= known and file.number("NB_PARAMETERS", default=0) == len(file.names)
    read = {
        name: file.values(dataset).ravel()
        for name, dataset in DATASETS.items()
        if dataset.name in file.names or name in ESSENTIAL or not is_whole
    }
    if len({len(values) for values in read.values()}) > 1:
        raise file.damaged("its datasets differ in length")
    columns = {name: read.get(name, np.full(len(read["frp"]), np.nan)) for name in DATASETS}
    for name in POSITIVE:
        if (wrapped := columns[name] < 0).any():
            columns[name] = columns[name] + wrapped * file.turn(DATASETS[name])
    columns["frp_uncertainty"] = _uncertainty(file, columns)
    return columns


def _check_places(file: Hdf5File, grid: Grid, listed: NDArray[Any]) -> None:
    """A wrong projection would put every fire in the wrong country."""
    line, column = grid.line_column(listed["lon"], listed["lat"])
    apart = np.hypot(line - listed["grid_line"], column - listed["grid_column"])
    if (np.isfinite(listed["lon"] + listed["lat"]) & ~(apart <= FURTHEST_PIXELS)).any():
        raise file.damaged(
            f"its latitudes and longitudes do not fit its pixels, seen from {grid.longitude} E"
        )


def _pixels(origin: Origin, columns: Mapping[str, NDArray[Any]]) -> FrpPixels:
    own = {name: values for name, values in columns.items() if name not in ("clock", "lon", "lat")}
    own |= {name: np.nan_to_num(own[name]).astype(np.int64) for name in COUNTS}
    observed = _observed(origin.slot.time, columns["clock"])
    lon, lat = origin.footprint.grid.lonlat(own["grid_line"], own["grid_column"])
    return FrpPixels(
        **own,
        observed=observed,
        solar_zenith=solar_zenith(observed, lon, lat).round(2),
        saturated=own["bt_mir"] >= SATURATION_BT,
    )


def _uncertainty(file: Hdf5File, columns: Mapping[str, Floats]) -> Floats:
    """Official files wrap above 327.67 MW. The relative errors tell how many times they did."""
    stored = columns["frp_uncertainty"]
    expected = columns["frp"] * np.linalg.norm([columns[name] for name in ERRORS], axis=0)
    dataset = DATASETS["frp_uncertainty"]
    if dataset.name in file.names and (turn := file.turn(dataset)):
        unwrapped = stored + turn * np.rint((expected - stored) / turn)
        # Where the errors do not bear it out, they mean something else, and the stored value stays.
        fits = np.abs(unwrapped - expected) <= UNCERTAINTY_TOLERANCE * expected
        stored = np.where(fits, unwrapped, stored)
    found = np.where(np.isnan(stored), expected, stored)
    return np.where(found >= 0, found.round(2), np.nan)


def _observed(slot_time: datetime, clock: Floats) -> Times:
    """From HHMM, on the day that puts it nearest to the slot."""
    start = np.datetime64(slot_time.replace(tzinfo=None), "us")
    minutes = np.nan_to_num(clock // 100 * 60 + clock % 100).astype("m8[m]")
    after = (start.astype("M8[D]") + minutes - start + HALF_DAY) % (2 * HALF_DAY)
    return np.where(np.isnan(clock), np.datetime64("NaT", "s"), start + after - HALF_DAY)
