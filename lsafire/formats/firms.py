"""NASA FIRMS's lists of MODIS and VIIRS detections: CSV, daily text files, JSON and shapefiles."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.tabular import DateOrder, Table, read_table
from lsafire.formats.tabular.dates import time_of_day
from lsafire.formats.tabular.dbase import read_dbase
from lsafire.formats.tabular.records import read_records
from lsafire.model.arrays import Floats, Mask, Texts, Times
from lsafire.model.reference_fires import CONFIDENCE_CLASSES, INSTRUMENTS, TYPES, ReferenceFires

SATELLITE_CODES = {
    "Terra": ("t", "terra"),
    "Aqua": ("a", "aqua"),
    "Suomi NPP": ("n", "npp", "snpp", "suominpp"),
    "NOAA-20": ("1", "n20", "j1", "noaa20"),
    "NOAA-21": ("2", "n21", "j2", "noaa21"),
}
SATELLITES = {code: name for name, codes in SATELLITE_CODES.items() for code in codes}
CLASSES = {spelling: name for name in CONFIDENCE_CLASSES for spelling in (name, name[0])}
# MODIS's classes begin at these percentages, as is usual.
CLASS_LIMITS = (30, 80)
DAYNIGHT = {"d": "D", "day": "D", "n": "N", "night": "N", "": ""}
MIR_COLUMNS = ("bright_ti4", "brightness")
TIR_COLUMNS = ("bright_ti5", "bright_t31")
KELVIN = (150, 700)
YEARS = (np.datetime64("2000"), np.datetime64("2100"))


def read_firms(source: InputFile, order: DateOrder | None = None) -> ReferenceFires | None:
    """None if the file is no FIRMS list."""
    for read in (read_dbase, read_records, read_table):
        if (table := read(source, _is_header)) is not None:
            break
    else:
        return None
    satellite = np.array(table.parse("satellite", _satellite, "a MODIS or VIIRS satellite"), str)
    instrument = np.array([INSTRUMENTS[name] for name in satellite.tolist()], str)
    confidence, confidence_class = _confidence(table, instrument == "MODIS")
    version = _texts(table, "version", _version, "a version")
    return ReferenceFires(
        time=_times(table, order),
        lon=table.numbers("longitude", -180, 180),
        lat=table.numbers("latitude", -90, 90),
        satellite=satellite,
        instrument=instrument,
        # FIRMS does list a few negative powers.
        frp=table.numbers("frp", -1000, 10**6, required=False),
        bt_mir=_optional(table, MIR_COLUMNS, *KELVIN),
        bt_tir=_optional(table, TIR_COLUMNS, *KELVIN),
        scan=_optional(table, ("scan",), 0.1, 10),
        track=_optional(table, ("track",), 0.1, 10),
        confidence=confidence,
        confidence_class=confidence_class,
        daynight=_texts(table, "daynight", lambda cell: DAYNIGHT[cell.lower()], "D or N"),
        type=_texts(table, "type", partial(_type, table), "0, 1, 2 or 3"),
        version=version,
        near_real_time=np.strings.endswith(version, "RT"),
    )


def _is_header(names: Sequence[str]) -> bool:
    return len({"latitude", "longitude", "acq_date", "acq_time", "satellite"} & set(names)) >= 4


def _satellite(cell: str) -> str:
    return SATELLITES[re.sub(r"[.,]0+$|[\s'_-]", "", cell.lower())]


def _version(cell: str) -> str:
    if not cell.isprintable():
        raise ValueError(cell)
    return cell.upper().replace(",", ".").removeprefix("'")


def _type(table: Table, cell: str) -> str:
    number = table.number(cell)
    return "" if np.isnan(number) else {float(n): name for n, name in enumerate(TYPES)}[number]


def _times(table: Table, order: DateOrder | None) -> Times:
    stamps = table.dates("acq_date", order)
    days = stamps.astype("M8[D]")
    times = days + np.array(table.parse("acq_time", time_of_day, "a time of day"), "m8[s]")
    table.refuse((stamps != days) & (stamps != times), "acq_date", "contradicts acq_time")
    table.refuse((days < YEARS[0]) | (days >= YEARS[1]), "acq_date", "is outside 2000 to 2099")
    return np.asarray(times)


def _confidence(table: Table, is_modis: Mask) -> tuple[Floats, Texts]:
    """MODIS gives a percentage, and VIIRS a class."""

    def either(cell: str) -> tuple[float, str]:
        if cell.lower() in CLASSES:
            return np.nan, CLASSES[cell.lower()]
        percent = table.number(cell.removesuffix("%").strip())
        if np.isnan(percent):
            return percent, ""
        if not 0 <= percent <= 100:
            raise ValueError(cell)
        return percent / 100, CONFIDENCE_CLASSES[sum(percent >= each for each in CLASS_LIMITS)]

    if "confidence" not in table.columns:
        return np.full(len(table), np.nan), np.full(len(table), "")
    found = table.parse("confidence", either, "a percentage, or low, nominal or high")
    fraction = np.array([each[0] for each in found], float)
    classes = np.array([each[1] for each in found], str)
    table.refuse(is_modis & np.isnan(fraction) & (classes != ""), "confidence", "is not MODIS's")
    return fraction, classes


def _optional(table: Table, names: tuple[str, ...], low: float, high: float) -> Floats:
    """From whichever of the columns has a value: a file can join both instruments' lists."""
    values = np.full(len(table), np.nan)
    for name in names:
        if name in table.columns:
            values = np.where(np.isnan(values), table.numbers(name, low, high, False), values)
    return values


def _texts(table: Table, name: str, convert: Callable[[str], str], expected: str) -> Texts:
    if name not in table.columns:
        return np.full(len(table), "")
    return np.array(table.parse(name, convert, expected), str)
