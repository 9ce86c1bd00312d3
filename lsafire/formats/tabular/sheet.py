"""Excel's XML spreadsheets, which is what the Smithsonian's ".xls" download is."""

import html
import re
from collections.abc import Iterator

MARK = "urn:schemas-microsoft-com:office:spreadsheet"
# Not an XML parser: such exports can hold a bare "<" in their text, which a parser refuses.
ROW = re.compile(r"<Row\b")
CELL = re.compile(r"<Cell\b([^<>]*)>\s*(?:<(?:ss:)?Data\b[^<>]*>([^<]*))?")
INDEX = re.compile(r'Index="(\d{1,3})"')


def is_whole(text: str) -> bool:
    return "</Workbook>" in text


def sheet_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The first sheet's rows that hold something, each with its number."""
    for number, row in enumerate(ROW.split(text.partition("</Worksheet>")[0])[1:], 1):
        cells: list[str] = []
        for attributes, content in CELL.findall(row):
            if index := INDEX.search(attributes):
                cells += [""] * (int(index[1]) - 1 - len(cells))
            cells.append(html.unescape(content))
        if any(cells):
            yield number, cells
