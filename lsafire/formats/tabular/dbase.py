"""A shapefile's attribute table (dBASE III)."""

import struct

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.tabular.rows import LARGEST_BYTES, SPLIT, IsHeader, column_name
from lsafire.formats.tabular.table import TEXT, Table

VERSION = b"\x03"
HEADER = struct.Struct("<4xIHH20x")  # records, the header's length, a record's length
FIELD = struct.Struct("<11s5xB15x")  # name, length
END_OF_FIELDS = b"\r"
DELETED = b"*"


def read_dbase(source: InputFile, is_header: IsHeader) -> Table | None:
    """None if it is another format, or `is_header` does not accept its fields."""
    with source.open() as stream:
        if stream.read(1) != VERSION:
            return None
        count, start, length = HEADER.unpack(VERSION + source.take(stream, HEADER.size - 1))
        fields: list[tuple[str, int]] = []
        while len(field := stream.read(FIELD.size)) == FIELD.size and len(fields) < 255:
            if field.startswith(END_OF_FIELDS):
                break
            name, size = FIELD.unpack(field)
            fields.append((column_name(name.split(b"\0")[0].decode("latin-1")), size))
    names = [name for name, _ in fields]
    if not is_header(names):
        return None
    content = source.read(LARGEST_BYTES, SPLIT)
    sizes = [size for _, size in fields]
    # One byte may mark the file's end.
    is_whole = 0 <= len(content) - start - count * length <= 1 and 1 + sum(sizes) == length
    if not is_whole or 0 in sizes or len({*names, ""}) <= len(names):
        raise source.error("is truncated or damaged")
    layout = [("_state", "S1"), *((name, f"S{size}") for name, size in fields)]
    records = np.frombuffer(content, layout, count, start)
    numbers = np.flatnonzero(records["_state"] != DELETED)
    columns = {
        name: np.strings.decode(np.strings.strip(records[name][numbers], b" *"), "latin-1")
        for name in names
    }
    texts = {name: values.astype(TEXT) for name, values in columns.items()}
    return Table(
        source, texts, {name: name.upper() for name in names}, numbers + 1, row_place="in record"
    )
