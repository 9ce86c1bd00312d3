"""Makes a slot of official MTG fire pixels, whichever file or service they came from."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.formats.lsasaf.frp_list import ALGORITHM, COUNTS
from lsafire.imagers.fci import FCI, GRID, HIGH_RESOLUTION
from lsafire.model.arrays import Floats, Integers, Mask, select
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.model.pixels import FrpPixels
from lsafire.model.product import Provenance
from lsafire.model.slot import Product, Slot, Source
from lsafire.model.slot_parts import Origin, SlotPart, pixel_keys
from lsafire.science.detection.power import FrpSettings, pixel_area
from lsafire.science.sun import solar_zenith

SATELLITE = "Meteosat-12"
YEARS = range(2023, 2100)
# A scan ends within its ten minutes. The margin is for rounding.
SCAN = (np.timedelta64(-1, "m"), np.timedelta64(11, "m"))
# Real positions lie within 0.001 pixel of a centre.
CENTRE_TOLERANCE_PIXELS = 0.1
KM_PER_DEGREE = 111.7  # at most; a pixel is 1 km or more across
# The highest ground, seen from the side, would be moved by 9.
LARGEST_PARALLAX_PIXELS = 20


class MisfitError(ValueError):
    """Values that cannot be those of one MTG slot. Reads as the end of "<the file> ..."."""


def is_slot_start(time: datetime) -> bool:
    cycle = HIGH_RESOLUTION.repeat_cycle.total_seconds()
    return time.year in YEARS and not time.timestamp() % cycle


def pixels_at(
    lon: Floats, lat: Floats, listed: tuple[Floats, Floats] | None = None
) -> tuple[Integers, Integers]:
    """The line and column of the pixels whose centres, at sea level, these are.

    `listed` are a file's own lines and columns, which may count from 0 or from 1. They must agree,
    and they settle the pixel where coordinates were rounded too far to tell it.
    """
    found = np.array(GRID.line_column(lon, lat))
    _refuse(np.isnan(found).any(axis=0), lon, lat, "which MTG cannot see")
    tolerance = CENTRE_TOLERANCE_PIXELS + _rounding(lon, lat) * KM_PER_DEGREE
    if listed is None and tolerance >= 0.5 and len(lon):
        raise MisfitError("has coordinates that are too coarse to tell a 1 km pixel")
    pixels = np.rint(found)
    is_off = (abs(found - pixels) > tolerance).any(axis=0)
    _refuse(is_off, lon, lat, "which is not the centre of a pixel of MTG's 1 km grid")
    if listed is not None:
        counted = [np.rint(listed) + first for first in (1, 0)]
        misses = [~(abs(found - each) <= tolerance).all(axis=0) for each in counted]
        best = int(np.argmin(np.sum(misses, axis=1)))
        _refuse(misses[best], lon, lat, "whose line and column are those of another place")
        pixels = counted[best]
    line, column = pixels.astype(np.int64)
    return line, column


def mtg_part(
    time: datetime,
    line: Integers,
    column: Integers,
    values: Mapping[str, NDArray[Any]],
    inputs: tuple[str, ...] = (),
    version: str = "",
    windows: tuple[Window, ...] = (GRID.full_disk,),
) -> SlotPart:
    """The fires of the slot that starts at `time`. All of `windows` counts as observed.

    `values` are by the names of `FrpPixels`. Any may be left out: what follows from the place and
    the time is worked out, and the rest is unknown. Raises `MisfitError`.
    """
    if not is_slot_start(time):
        raise MisfitError(f"is dated {time:%Y-%m-%d %H:%M:%S}, when no MTG slot starts")
    slot, footprint = Slot(time, Source.LSASAF, HIGH_RESOLUTION), Footprint(GRID, windows)
    pixels = _completed(slot, line, column, values)
    pixels = select(pixels, np.argsort(pixel_keys(line, column)))
    _check(slot, footprint, pixels)
    provenance = Provenance(ALGORITHM, version, inputs)
    origin = Origin(slot, SATELLITE, footprint, GRID.full_disk in windows, provenance)
    return SlotPart(Product.FRP_PIXEL, origin, pixels)


def _completed(
    slot: Slot, line: Integers, column: Integers, values: Mapping[str, NDArray[Any]]
) -> FrpPixels:
    settings = FrpSettings.of(FCI)
    required = FrpPixels.required()
    own: dict[str, NDArray[Any]] = {
        each.name: np.full(len(line), np.nan) for each in fields(FrpPixels) if each.name in required
    }
    own |= {"observed": np.full(len(line), "NaT", "M8[us]"), **values}

    def fill(name: str, otherwise: Floats) -> None:
        own[name] = np.where(np.isnan(own[name]), otherwise, own[name])

    lon, lat = GRID.lonlat(line, column)
    planned = slot.line_times(GRID.full_disk).take(line - 1, mode="clip")
    scanned = np.where(np.isnat(own["observed"]), planned, own["observed"])
    fill("solar_zenith", solar_zenith(scanned, lon, lat).round(2))
    fill("view_zenith", GRID.view_zenith(lon, lat).round(2))
    fill("pixel_area", pixel_area(own["view_zenith"], settings).round(2))
    # All pixels share this part of their error, so without it a sum would seem too certain.
    is_less = own["frp_uncertainty"] < settings.coefficient_error * own["frp"]
    fill("error_coefficient", np.where(is_less, np.nan, settings.coefficient_error))
    own |= {name: np.nan_to_num(own[name]).astype(np.int64) for name in COUNTS}
    own |= {
        "grid_line": line,
        "grid_column": column,
        "observed": own["observed"].astype("M8[us]"),
        "saturated": own["bt_mir"] >= settings.saturation_bt,
    }
    return FrpPixels(**own)


def _check(slot: Slot, footprint: Footprint, pixels: FrpPixels) -> None:
    line, column = pixels.grid_line, pixels.grid_column
    lon, lat = GRID.lonlat(line, column)
    _refuse(np.isnan(lon) | ~footprint.holds(line, column), lon, lat, "which is outside its region")

    after = pixels.observed - np.datetime64(slot.time.replace(tzinfo=None))
    if (is_foreign := (after < SCAN[0]) | (after >= SCAN[1])).any():
        seen = pixels.observed[is_foreign][0].astype("M8[s]").item()
        raise MisfitError(f"lists a fire seen at {seen}, outside the slot {slot}")
    _refuse(np.diff(pixel_keys(line, column), prepend=0) == 0, lon, lat, "twice")

    on_terrain = GRID.line_column(pixels.lon_terrain, pixels.lat_terrain)
    moved = np.hypot(on_terrain[0] - line, on_terrain[1] - column)
    _refuse(moved > LARGEST_PARALLAX_PIXELS, lon, lat, "which its parallax moves too far")


def _rounding(lon: Floats, lat: Floats) -> float:
    """How far, in degrees, coordinates with so few decimals can be from the true ones."""
    for step in (0.01, 0.001):
        steps = np.concatenate([lon, lat]) / step
        if (abs(steps - np.rint(steps)) * step < 5e-6).all():  # as exact as 32 bits are
            return step / 2
    return 0.0


def _refuse(wrong: Mask, lon: Floats, lat: Floats, cause: str) -> None:
    if wrong.any():
        place = f"longitude {lon[wrong][0]:.4f}, latitude {lat[wrong][0]:.4f}"
        raise MisfitError(f"lists a fire at {place}, {cause}")
