"""Writes text files, and CSV in which a spreadsheet takes no text for a formula."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from lsafire.errors import InputError
from lsafire.model.times import rfc3339

# A text that starts with one of these is given a leading apostrophe.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def write_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8, with an empty cell for None and NaN, and times in RFC 3339."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return value  # most cells, which `csv` writes faster
    if value is None or (isinstance(value, float | np.floating) and not math.isfinite(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, datetime):
        return rfc3339(value)
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return f"'{value}"
    return str(value)


def write_text(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        raise InputError(path, cause, "Name another file with --out") from None
