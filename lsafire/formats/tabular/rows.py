"""Finds the encoding, the separator and the header, and splits the rows into columns."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.tabular import sheet
from lsafire.formats.tabular.table import TEXT, Table

LARGEST_BYTES = 300 * 10**6
SEPARATORS = ",;\t|"
# The header must come this early, below any title and notes.
HEAD_BYTES = 2**16
HEAD_LINES = 60
ROWS_AT_ONCE = 20_000
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SPLIT = "Split it into shorter periods"
SAVE_AGAIN = "Correct that line, or download the file again"

IsHeader = Callable[[Sequence[str]], bool]


def read_table(
    source: InputFile, is_header: IsHeader, most_rows: int | None = None
) -> Table | None:
    """The table below the first row whose `column_name`s `is_header` accepts; None if none is."""
    with source.open() as stream:
        head = stream.read(HEAD_BYTES)
    opening = head.decode(_encoding(head), "replace")
    if sheet.MARK in opening:
        return _read_sheet(source, is_header, most_rows)
    found = _find_header(opening, is_header)
    if found is None:
        return None
    skipped, separator = found
    content = source.read(LARGEST_BYTES, SPLIT)
    encoding = _encoding(content)
    text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
    try:
        above = [row for line in islice(text, skipped) if any(row := _cells(line, separator))]
        rows = _numbered(source, text, separator, skipped)
        table = _as_columns(source, next(rows)[1], rows, most_rows)
        return replace(table, separator=separator, encoding=encoding, above=above)
    except UnicodeError:
        raise source.error(
            "is truncated, or mixes encodings", "Save it again as CSV in UTF-8"
        ) from None


def likely_headings(head: bytes) -> list[str]:
    """Of text that begins with these bytes: its first row of words as wide as the next row."""
    lines = [line for line in head.decode(_encoding(head), "replace").splitlines() if line.strip()]
    for line, below in pairwise(lines[:HEAD_LINES]):
        for separator in SEPARATORS:
            cells = _cells(line, separator)
            are_words = all(each.isprintable() for each in cells) and cells[-1][:1].isalpha()
            if are_words and len(cells) == len(_cells(below, separator)) > 1:
                return cells
    return []


def column_name(heading: str) -> str:
    """Lower case, with underscores between the words: "Wind speed (km/h)" is wind_speed_km_h."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).lower()))


def _read_sheet(source: InputFile, is_header: IsHeader, most_rows: int | None) -> Table | None:
    content = source.read(LARGEST_BYTES, SPLIT)
    text = content.decode(_encoding(content), "replace")
    if not sheet.is_whole(text):
        raise source.error("is truncated")
    rows = sheet.sheet_rows(text)
    for _, header in islice(rows, HEAD_LINES):
        if is_header([column_name(cell) for cell in header]):
            # A sheet leaves out the empty cells that end a row.
            filled = ((n, row + [""] * len(header)) for n, row in rows)
            return _as_columns(source, header, filled, most_rows)
    return None


def _encoding(content: bytes) -> str:
    for mark, name in MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) > min(len(content), 200) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        if not content.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        # Every code page spells digits and English headings alike, and this one takes any byte.
        return "latin-1"
    return "utf-8-sig"


def _find_header(head: str, is_header: IsHeader) -> tuple[int, str] | None:
    """The number of lines above it, and its separator."""
    for number, line in enumerate(islice(io.StringIO(head, newline=""), HEAD_LINES)):
        for separator in SEPARATORS:
            cells = _cells(line, separator)
            if len(cells) > 1 and is_header([column_name(cell) for cell in cells]):
                return number, separator
    return None


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _numbered(
    source: InputFile, lines: Iterator[str], separator: str, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last = skipped
    try:
        for row in reader:
            first, last = last + 1, skipped + reader.line_num
            # A lost closing quote would swallow the rows that follow it.
            if last > first and any(cell.count(separator) >= len(row) for cell in row):
                raise source.error(f"has an unclosed quote on line {first}", SAVE_AGAIN)
            if "".join(row).strip(" \t\xa0\x1a\ufeff"):
                yield first, row
    except csv.Error as error:
        raise source.error(f"is not CSV at line {last + 1} ({error})", SAVE_AGAIN) from None


def _as_columns(
    source: InputFile,
    header: list[str],
    rows: Iterator[tuple[int, list[str]]],
    most_rows: int | None,
) -> Table:
    names = [column_name(cell) for cell in header]
    while not names[-1]:
        names.pop()
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise source.error(f"has two columns named {twice[0]}", "Remove or rename one")
    width = len(names)
    lines: list[int] = []

    def checked() -> Iterator[list[str]]:
        for line, row in rows:
            is_comment = row[0].startswith("#") and not any(row[width - 1 :])
            # Files joined end to end repeat their header.
            if is_comment or row[1:] == header[1:]:
                continue
            if len(row) < width or "".join(row[width:]).strip():
                cause = f"has {len(row)} values on line {line}, but {width} columns"
                raise source.error(cause, SAVE_AGAIN)
            if len(lines) == most_rows:
                raise source.error(f"is over the limit of {most_rows:,} rows", "Give a part of it")
            lines.append(line)
            yield row[:width]

    blocks, remaining = [np.empty((0, width), TEXT)], checked()
    while block := list(islice(remaining, ROWS_AT_ONCE)):
        blocks.append(np.strings.strip(np.array(block, TEXT)))
    columns = {
        name: np.concatenate([block[:, index] for block in blocks])
        for index, name in enumerate(names)
        if name
    }
    headings = {name: cell.strip() for name, cell in zip(names, header, strict=False)}
    return Table(source, columns, headings, np.array(lines, np.int64))
