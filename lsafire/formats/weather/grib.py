"""GRIB editions 1 and 2, through ecCodes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import eccodes
import numpy as np

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN
from lsafire.formats.weather.fields import (
    ASK_FOR_REGULAR_GRID,
    Field,
    Variable,
    check_one_member,
    check_size,
    grid_between,
)
from lsafire.model.arrays import Floats
from lsafire.science.interpolation import LonLatGrid

VARIABLES = {variable.value.grib_name: variable for variable in Variable}
MISSING = 1e30
# Centres, by their WMO numbers.
ECMWF, NCEP, DWD, NO_CENTRE = 98, 7, 78, (0, 255, 65535)
ECMWF_CLASSES = {"od": "IFS", "ai": "AIFS", "ea": "ERA5", "l5": "ERA5-Land"}
NCEP_PROCESSES = {81: "GFS", 96: "GFS", 107: "GEFS"}


def scan_grib(path: Path, name: str) -> list[Field]:
    """The file's fields of the variables that lsafire uses."""
    fields, end = [], 0
    with _reading(path, name) as stream:
        while (message := eccodes.codes_grib_new_from_file(stream)) is not None:
            try:
                offset = eccodes.codes_get(message, "offset", int)
                _check_padding(path, name, end, offset)
                end = offset + eccodes.codes_get(message, "totalLength", int)
                if variable := VARIABLES.get(eccodes.codes_get(message, "shortName")):
                    fields.append(_field(message, variable, path, name, offset))
            finally:
                eccodes.codes_release(message)
        _check_padding(path, name, end, path.stat().st_size)
    check_one_member(fields)
    return fields


def _field(message: Any, variable: Variable, path: Path, name: str, offset: int) -> Field:
    get = partial(eccodes.codes_get, message)
    run = _time(get("dataDate"), get("dataTime"))
    eccodes.codes_set(message, "stepUnits", "m")
    start, end = (timedelta(minutes=get(key, int)) for key in ("startStep", "endStep"))
    return Field(
        name,
        variable,
        get("units"),
        run + end,
        _grid(message, name),
        partial(_values, path, name, offset),
        run,
        # Older forecasts label their accumulations with the last step alone.
        run + start if start < end else run,
        _optional(message, "marsClass"),
        _optional(message, "number") or 0,
        _model(message),
    )


def _model(message: Any) -> str:
    centre = eccodes.codes_get(message, "centre", int)
    process = _optional(message, "generatingProcessIdentifier")
    if centre == ECMWF or centre in NO_CENTRE:
        is_aifs = str(_optional(message, "modelName")).upper().startswith("AIFS")
        return "AIFS" if is_aifs else ECMWF_CLASSES.get(_optional(message, "marsClass"), "")
    if centre == DWD:
        return "ICON"
    if centre == NCEP and process in NCEP_PROCESSES:
        return NCEP_PROCESSES[process]
    return f"model {process} of {eccodes.codes_get(message, 'centreDescription')}"


def _grid(message: Any, name: str) -> LonLatGrid:
    get = partial(eccodes.codes_get, message)
    if get("gridType") != "regular_ll":
        raise InputError(name, f"is on a grid of type {get('gridType')}", ASK_FOR_REGULAR_GRID)
    if _optional(message, "alternativeRowScanning"):
        cause = "has alternate rows that run in opposite directions (alternativeRowScanning)"
        raise InputError(name, cause, "Ask for GRIB whose rows all run the same way")
    rows, columns = get("Nj"), get("Ni")
    check_size(name, rows, columns)
    if get("numberOfDataPoints") != rows * columns or get("numberOfValues") > rows * columns:
        raise ValueError("its grid and its values differ in size")
    lon, lat = (
        [get(f"{axis}Of{end}GridPointInDegrees") for end in ("First", "Last")]
        for axis in ("longitude", "latitude")
    )
    west, east = reversed(lon) if get("iScansNegatively") else lon
    south, north = lat if get("jScansPositively") else reversed(lat)
    return grid_between(name, west, south, east, north, rows, columns)


def _values(path: Path, name: str, offset: int) -> Floats:
    with _reading(path, name) as stream:
        stream.seek(offset)
        message = eccodes.codes_grib_new_from_file(stream)
        if message is None:
            raise ValueError("it changed while it was being read")
        try:
            get = partial(eccodes.codes_get, message)
            eccodes.codes_set(message, "missingValue", MISSING)
            values = eccodes.codes_get_values(message).reshape(
                get("Nj"), get("Ni"), order="F" if get("jPointsAreConsecutive") else "C"
            )
            values = values[:: -1 if get("jScansPositively") else 1]
            values = values[:, :: -1 if get("iScansNegatively") else 1]
        finally:
            eccodes.codes_release(message)
    return np.where(values == MISSING, np.nan, values)


def _check_padding(path: Path, name: str, start: int, end: int) -> None:
    """ecCodes passes in silence over a message whose first bytes are damaged."""
    if end > start:
        with path.open("rb") as stream:
            stream.seek(start)
            if stream.read(min(end - start, 4096)).strip(b"\0 \r\n"):
                raise InputError(name, f"is damaged or cut short at byte {start}", FETCH_AGAIN)


@contextmanager
def _reading(path: Path, name: str) -> Iterator[BinaryIO]:
    _silence_eccodes()
    try:
        with path.open("rb", buffering=0) as stream:
            yield stream
    except (eccodes.CodesInternalError, ValueError, OverflowError) as error:
        raise InputError(name, f"is damaged or cut short ({error})", FETCH_AGAIN) from error


@cache
def _silence_eccodes() -> TextIO:
    """It prints each error as well as raising it. The cache keeps the sink open."""
    sink = Path(os.devnull).open("w")  # noqa: SIM115
    eccodes.codes_context_set_logging(sink)
    return sink


def _optional(message: Any, key: str) -> Any:
    return eccodes.codes_get(message, key) if eccodes.codes_is_defined(message, key) else None


def _time(day: int, clock: int) -> datetime:
    return datetime(day // 10000, day // 100 % 100, day % 100, *divmod(clock, 100), tzinfo=UTC)
