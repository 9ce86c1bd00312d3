"""The list of MTG's FRP-PIXEL product (LSA-509): its columns, and its CSV file."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.frp_list import ERRORS, UNCERTAINTY_TOLERANCE
from lsafire.formats.lsasaf.mtg_pixels import (
    SATELLITE,
    MisfitError,
    is_slot_start,
    mtg_part,
    pixels_at,
)
from lsafire.formats.lsasaf.netcdf import DEFAULT_FLOAT_FILL
from lsafire.formats.tabular import Table, read_table
from lsafire.imagers.fci import FCI, GRID, HIGH_RESOLUTION
from lsafire.model.arrays import Floats, Times
from lsafire.model.slot_parts import SlotPart

KELVIN = (100, 700)
ANY = (-1e6, 1e6)
# By the file's name in lower case: the name in `FrpPixels`, and the range of its values.
COLUMNS = {
    "longitude": ("lon", (-180, 180)),
    "latitude": ("lat", (-90, 90)),
    "abs_line": ("line", (0, GRID.size)),
    "abs_samp": ("column", (0, GRID.size)),
    "longitude_parallax": ("lon_terrain", (-180, 180)),
    "latitude_parallax": ("lat_terrain", (-90, 90)),
    "frp": ("frp", (0, 1e6)),
    "frp_uncertainty": ("frp_uncertainty", (0, 1e6)),
    "fire_confidence": ("confidence", (0, 100)),
    "bt_mir": ("bt_mir", KELVIN),
    "bt_tir": ("bt_tir", KELVIN),
    "bw_bt_mir": ("background_bt_mir", (0, KELVIN[1])),
    "bw_btd": ("background_bt_difference", (-300, 300)),
    "bw_size": ("background_size", (0, 1000)),
    "bw_numpix": ("background_count", (0, 30_000)),
    "rad_pix": ("radiance", ANY),
    "rad_bck": ("background_radiance", ANY),
    "std_bck": ("background_spread", ANY),
    "pixel_vza": ("view_zenith", (0, 90)),
    "pixel_sza": ("solar_zenith", (0, 180)),
    "pixel_size": ("pixel_area", (0.5, 1e4)),
    "pixel_atm_trans": ("transmittance", (0, 1)),
    "err_frp_coeff": ("error_coefficient", ANY),
    "err_atm_trans": ("error_transmittance", ANY),
    "err_radiometric": ("error_radiometric", ANY),
    "err_background": ("error_background", ANY),
    "err_vert_comp": ("error_water_vapour", ANY),
}
ESSENTIAL = ("longitude", "latitude", "frp")
TIME = "acqtime"
# The product's own is not known. These are the usual ones, and no column can really hold them.
FILL_VALUES = (-999, -8000, -9999, -32767, -32768, 32767, 65535)
# How Python writes an infinite or a masked number.
NO_NUMBER = ("inf", "-inf", "--")
RADIANCES = ("radiance", "background_radiance", "background_spread")
RADIANCE_TOLERANCE = 0.1  # the same radiance for each um, not each cm-1, is 30 % less
TIME_IN_NAME = re.compile(r"(?<!\d)(20\d{10})(?:00)?(?!\d)")
AS_ISSUED = "Give one slot's file, as the LSA SAF issued it"


def read_mtg_csv(source: InputFile) -> SlotPart | None:
    """None if the file is no such list."""
    table = read_table(source, _is_header)
    if table is None:
        return None
    columns = {
        name: _numbers(table, name)
        for name in COLUMNS
        if name in table.columns or name in ESSENTIAL
    }
    observed = _times(table) if TIME in table.columns else np.full(len(table), "NaT", "M8[s]")
    time = time_in_name(source) or _slot_of(source, observed)
    return list_part(source, time, columns, observed)


def list_part(
    source: InputFile,
    time: datetime,
    columns: Mapping[str, Floats],
    observed: Times,
    version: str = "",
) -> SlotPart:
    """From the file's `COLUMNS`, in their units."""
    values = {COLUMNS[name][0]: _checked(source, name, each) for name, each in columns.items()}
    lon, lat = values.pop("lon"), values.pop("lat")
    line, column = values.pop("line", None), values.pop("column", None)
    listed = None if line is None or column is None else (line, column)
    if "confidence" in values:
        values["confidence"] = _fraction(source, values["confidence"])
    known = {name: each for name, each in values.items() if name not in _in_other_units(values)}
    try:
        place = pixels_at(lon, lat, listed)
        return mtg_part(time, *place, {**known, "observed": observed}, (source.name,), version)
    except MisfitError as error:
        raise source.error(str(error), AS_ISSUED) from None


def time_in_name(source: InputFile) -> datetime | None:
    for digits in TIME_IN_NAME.findall(source.name):
        with suppress(ValueError):
            time = datetime.strptime(digits, "%Y%m%d%H%M").replace(tzinfo=UTC)
            if is_slot_start(time):
                return time
    return None


def _is_header(names: Sequence[str]) -> bool:
    own = {TIME, "abs_samp", "fire_confidence"} & set(names)
    return bool(own) and len(own) + len(set(ESSENTIAL) & set(names)) >= 3


def _numbers(table: Table, name: str) -> Floats:
    def number(cell: str) -> float:
        return np.nan if cell.lower() in NO_NUMBER else table.number(cell)

    return np.array(table.parse(name, number, "a number"), np.float64)


def _times(table: Table) -> Times:
    def moment(cell: str) -> datetime | None:
        number = table.number(cell)
        if np.isnan(number) or number in FILL_VALUES:
            return None
        if len(digits := f"{number:.0f}") != 14:
            raise ValueError(cell)
        return datetime.strptime(digits, "%Y%m%d%H%M%S")  # noqa: DTZ007

    return np.array(table.parse(TIME, moment, "a time with all 14 digits, YYYYMMDDhhmmss"), "M8[s]")


def _slot_of(source: InputFile, observed: Times) -> datetime:
    seconds = np.sort(observed[~np.isnat(observed)]).astype(np.int64)
    if not len(seconds):
        raise source.error(
            "does not say which slot it is for", "Give it its official name, which has the time"
        )
    middle = int(seconds[(len(seconds) - 1) // 2])
    return datetime.fromtimestamp(middle - middle % HIGH_RESOLUTION.repeat_cycle.seconds, UTC)


def _checked(source: InputFile, name: str, values: Floats) -> Floats:
    low, high = COLUMNS[name][1]
    is_fill = np.isin(values, FILL_VALUES) | (abs(values) >= DEFAULT_FLOAT_FILL)
    # Nor does any unit make a power negative, or a temperature zero. One such value of one fire
    # must not cost the slot.
    if low >= 0:
        is_fill |= (values <= 0) & (values < low)
    values = np.where(is_fill, np.nan, values)
    if (wrong := (values < low) | (values > high)).any():
        found = f"{values[wrong][0]:g} for {name.upper()} of fire {wrong.argmax() + 1}"
        raise source.error(f"has {found}, which is outside {low:g} to {high:g}", AS_ISSUED)
    if name in ("longitude", "latitude") and (lacking := np.isnan(values)).any():
        raise source.error(f"has no {name.upper()} for fire {lacking.argmax() + 1}", AS_ISSUED)
    return values


def _fraction(source: InputFile, confidence: Floats) -> Floats:
    """Lists are reported both with fractions and with per cent."""
    confidence = np.where(np.isclose(confidence, 1), 1, confidence)  # 32 bits can give 1.0000001
    above_one = np.count_nonzero(confidence > 1)
    if above_one > np.count_nonzero((confidence > 0) & (confidence <= 1)):
        return confidence / 100
    if above_one:
        raise source.error("mixes fractions and per cent in FIRE_CONFIDENCE", AS_ISSUED)
    return confidence


def _in_other_units(values: Mapping[str, Floats]) -> list[str]:
    """Details whose units are presumed, and that the other columns do not bear out."""

    def typical(ratios: Floats) -> float:
        known = ratios[np.isfinite(ratios)]
        return float(np.median(known)) if len(known) else np.nan

    def get(name: str) -> Floats:
        return values.get(name, np.full(len(values["frp"]), np.nan))

    with np.errstate(all="ignore"):
        radiance = typical(get("radiance") / FCI.sensors[SATELLITE].mir.radiance(get("bt_mir")))
        relative = np.linalg.norm([get(name) for name in ERRORS], axis=0)
        error = typical(relative * get("frp") / get("frp_uncertainty"))
    doubtful = [] if abs(radiance - 1) <= RADIANCE_TOLERANCE else list(RADIANCES)
    if not abs(error - 1) <= UNCERTAINTY_TOLERANCE:
        doubtful += [*ERRORS, "error_water_vapour"]
    return doubtful
