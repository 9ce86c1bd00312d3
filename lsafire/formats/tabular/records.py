"""A table as JSON: a list of records, or the properties of GeoJSON's features."""

import json
import re

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.tabular.rows import HEAD_BYTES, LARGEST_BYTES, SPLIT, IsHeader, column_name
from lsafire.formats.tabular.table import TEXT, Table

KEY = re.compile(r'"([^"]+)"\s*:')


def read_records(source: InputFile, is_header: IsHeader) -> Table | None:
    """None if it is another format, or `is_header` does not accept its first keys."""
    with source.open() as stream:
        head = stream.read(HEAD_BYTES)
    opening = head.decode(json.detect_encoding(head), "replace").lstrip()
    keys = [column_name(key) for key in KEY.findall(opening)]
    if not (opening.startswith(("[", "{")) and is_header(keys)):
        return None
    try:
        # Numbers stay as they were typed, as in CSV.
        document = json.loads(source.read(LARGEST_BYTES, SPLIT), parse_float=str, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise source.error(f"is truncated, or not valid JSON ({error})") from None
    try:
        is_list = isinstance(document, list)
        records = document if is_list else [each["properties"] for each in document["features"]]
        headings = dict.fromkeys(key for record in records for key in record.keys())  # noqa: SIM118
    except (AttributeError, KeyError, TypeError):
        raise source.error("is JSON, but not a list of records", "Download it as CSV") from None
    columns = {
        column_name(key): np.array(
            ["" if (cell := each.get(key)) is None else str(cell).strip() for each in records], TEXT
        )
        for key in headings
    }
    named = {column_name(key): key for key in headings}
    return Table(source, columns, named, np.arange(len(records)) + 1, row_place="in record")
