"""Columns of text, and their values. An error names the line, the column and the cell."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.tabular.dates import AmbiguousDateError, DateOrder, read_dates
from lsafire.model.arrays import Floats, Integers, Mask, Times

TEXT = np.dtypes.StringDType()
EMPTY = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
CORRECT = "Correct that line"
SAMPLED_ROWS = 2000
# A mark between digits that cannot be a separator of thousands.
DECIMAL = re.compile(r"[+-]?(?:\d+([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d+)")
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,\s'\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.\s'\u2019]\d{3})+(,\d*)?"),
}
# How Greek, Cyrillic or Arabic words, and Polish letters, come out in a Western code page.
NOT_WESTERN = re.compile("[À-ÿ]{4}|[£¹³¯][a-zà-ÿ]")

Value = TypeVar("Value")


def listed(headings: Iterable[str]) -> str:
    """For a message."""
    return textwrap.shorten(", ".join(headings), 200, placeholder=" ...")


def looks_garbled(text: str) -> bool:
    """Whether it has lost letters, or is in another encoding that was read as a Western one."""
    if NOT_WESTERN.search(text):
        return True
    for page in ("cp1252", "latin-1"):
        with suppress(UnicodeError):
            return text.encode(page).decode() != text or "??" in text
    return "\N{REPLACEMENT CHARACTER}" in text


@dataclass(frozen=True)
class Table:
    source: InputFile
    columns: Mapping[str, NDArray[Any]]  # trimmed text, by `column_name`
    headings: Mapping[str, str]  # as they were typed
    lines: Integers  # of each row, in the file
    separator: str = ""
    encoding: str = ""
    above: Sequence[Sequence[str]] = ()  # the rows before the header that hold something
    row_place: str = "on line"  # how a message points to one of `lines`

    def __len__(self) -> int:
        return len(self.lines)

    def first(self, names: Iterable[str]) -> str | None:
        """The first of these columns that the table has."""
        return next((name for name in names if name in self.columns), None)

    def lacks(self, heading: str, hint: str) -> InputError:
        cause = f"has no column {heading!r} among {listed(self.headings.values())}"
        return self.source.error(cause, f"Add it, or rename one; {hint}")

    def error(self, row: int, name: str, cause: str, remedy: str = CORRECT) -> InputError:
        """Reads: has 'cell' for NAME on line N, which <cause>."""
        cell = self.columns[name][row][:40]
        where = f"for {name} {self.row_place} {self.lines[row]}"
        return self.source.error(f"has {cell!r} {where}, which {cause}", remedy)

    def refuse(self, wrong: Mask, name: str, cause: str, remedy: str = CORRECT) -> None:
        if wrong.any():
            raise self.error(int(wrong.argmax()), name, cause, remedy)

    def parse(self, name: str, convert: Callable[[str], Value], expected: str) -> list[Value]:
        """Converts each distinct cell once. `convert` raises ValueError or KeyError."""
        cells, values = self._cells(name), {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except (ValueError, KeyError):
                raise self.error(cells.index(cell), name, f"is not {expected}") from None
        return [values[cell] for cell in cells]

    def numbers(
        self, name: str, low: float = -np.inf, high: float = np.inf, required: bool = True
    ) -> Floats:
        """Within the range. An empty cell is an error if they are `required`, and NaN if not."""
        expected = "a number" if self._decimal_mark else "a number with a decimal point"
        values = np.array(self.parse(name, self.number, expected), np.float64)
        if required:
            self.refuse(np.isnan(values), name, "is not a number", "Fill it in, or delete the line")
        outside = (values < low) | (values > high) | np.isinf(values)
        self.refuse(outside, name, f"is outside {low:g} to {high:g}", "Check its unit")
        return values

    def dates(self, name: str, order: DateOrder | None = None, as_typed: bool = False) -> Times:
        """To the second, in UTC unless `as_typed`; midnight where a cell has no time of day."""
        cells = self._cells(name)
        try:
            found = read_dates(list(dict.fromkeys(cells)), order, as_typed)
        except AmbiguousDateError as error:
            cause = "can be read with the day or the month first"
            remedy = "Say which with --date-order dmy or --date-order mdy"
            raise self.error(cells.index(error.cell), name, cause, remedy) from None
        return np.array(self.parse(name, found.__getitem__, "a date"), "M8[s]")

    def number(self, cell: str) -> float:
        """One cell's value, by the file's decimal mark."""
        cell = cell.replace("\N{MINUS SIGN}", "-").removeprefix("'")
        if cell.lower() in EMPTY:
            return np.nan
        mark = self._decimal_mark
        if mark and GROUPED[mark].fullmatch(cell):
            cell = re.sub(rf"[^\d{mark}+-]", "", cell)
        # Where semicolons part the cells, a comma never parts thousands.
        if mark == "," or (mark is None and self.separator == ";"):
            cell = cell.replace(",", ".")
        if not NUMBER.fullmatch(cell):
            raise ValueError(cell)
        return float(cell)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """That of most cells. With no evidence, "1,234" is refused, except between semicolons."""
        step = len(self) // SAMPLED_ROWS + 1
        found = [
            match[1] or match[2]
            for column in self.columns.values()
            for cell in column[::step].tolist()
            if (match := DECIMAL.fullmatch(cell))
        ]
        return max(".,", key=found.count) if found else None

    def _cells(self, name: str) -> list[str]:
        if name not in self.columns:
            raise self.source.error(f"lacks the column {name}", "Save it with all its columns")
        return list(self.columns[name].tolist())
