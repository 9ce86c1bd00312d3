"""The CF conventions, for the products that the LSA SAF issues as netCDF-4, which is HDF5."""

import re
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.model.arrays import Floats, Mask
from lsafire.model.times import as_utc

DEFAULT_FLOAT_FILL = 9.9e36  # and above
# What netCDF writes for a missing integer if the variable names no fill value. Bytes have none.
DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
SECONDS_IN = {"second": 1, "sec": 1, "minute": 60, "min": 60, "hour": 3600, "day": 86400}
TIME_UNITS = re.compile(r"(\w+?)s? +since +(\d.*?)(?: UTC)?", re.IGNORECASE)
LONE_DIGIT = re.compile(r"(?<![\d.])\d(?!\d)")


def is_fill(file: Hdf5File, name: str, stored: NDArray[Any]) -> Mask:
    is_real = stored.dtype.kind == "f"
    found = ~(abs(stored) < DEFAULT_FLOAT_FILL) if is_real else np.zeros(stored.shape, bool)
    if not file.text("_FillValue", name) and (fill := DEFAULT_FILLS.get(stored.dtype.str[1:])):
        found |= stored == fill
    for attribute in ("_FillValue", "missing_value"):
        if file.text(attribute, name) not in ("", "nan"):
            found |= stored == file.number(attribute, name)
    return found


def unpacked(file: Hdf5File, name: str) -> Floats:
    """A variable's quantity; NaN where it is missing."""
    stored = file.stored(name)
    is_missing = is_fill(file, name, stored)
    if stored.dtype.kind == "i" and file.text("_Unsigned", name).lower() == "true":
        stored = stored.astype(f"u{stored.itemsize}")
    scale, offset = file.number("scale_factor", name, 1.0), file.number("add_offset", name, 0.0)
    return np.where(is_missing, np.nan, stored.astype(np.float64) * scale + offset)


def iso_time(file: Hdf5File, attribute: str) -> datetime:
    """An attribute in ISO 8601, or as bare digits. Without a zone it is in UTC."""
    text = file.text(attribute)
    return file.time(attribute) if text.isdigit() or not text else _parsed(file, attribute, text)


def time_units(file: Hdf5File, name: str) -> tuple[float, datetime] | None:
    """The seconds in a variable's unit, and the time from which it counts, if it names one."""
    if not (found := TIME_UNITS.fullmatch(file.text("units", name))):
        return None
    if not (seconds := SECONDS_IN.get(found[1].lower())):
        raise file.source.error(f"counts {name} in {found[0]!r}", "Give the file as it was issued")
    # CF, unlike ISO 8601, allows 2026-7-5 0:0:0.
    return seconds, _parsed(file, f"units of {name}", LONE_DIGIT.sub(r"0\g<0>", found[2]))


def _parsed(file: Hdf5File, attribute: str, text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise file.damaged(f"the attribute {attribute} has the time {text!r}") from None
    return as_utc(time)
