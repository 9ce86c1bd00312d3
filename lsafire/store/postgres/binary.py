"""Moves whole arrays in PostgreSQL's binary formats, without a Python object for each value."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from geoalchemy2 import Geometry
from numpy.typing import NDArray
from sqlalchemy import Column, Connection, Table, types

from lsafire.model.arrays import Codes, Integers, Texts
from lsafire.store.postgres.database import driver

HEADER, TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
NULL = -1  # as a value's length
EPOCH = np.datetime64("2000-01-01", "us")
# Subclasses come before their bases.
NUMBERS = (
    (types.SmallInteger, ">i2"),
    (types.BigInteger, ">i8"),
    (types.Integer, ">i4"),
    (types.REAL, ">f4"),
    (types.Float, ">f8"),
    (types.Boolean, "?"),
)
BYTEA = 17
# By the OID of the array's type.
ARRAY_KINDS = {1000: "b1", 1005: "i2", 1007: "i4", 1016: "i8", 1021: "f4", 1022: "f8", 1009: "S1"}
# A point in extended WKB: little-endian, then its type with the flag for an SRID.
POINT = np.dtype([("order", "u1"), ("type", "<u4"), ("srid", "<u4"), ("xy", "<f8", 2)])
POINT_WITH_SRID = 0x20000001


class Joined(str):
    """A value for `read_arrays` whose length differs from row to row."""


def read_arrays(
    connection: Connection, values: Mapping[str, str], rows: str, parameters: Mapping[str, Any]
) -> dict[str, NDArray[Any]]:
    """`SELECT values FROM rows`. Each value is a number, a flag or a text; none may be null.

    Texts must have one length, and come as bytes. Of a `Joined` value, the bytes of all rows come
    as one array.
    """
    listed = ", ".join(
        f"string_agg({each}, '')" if isinstance(each, Joined) else f"array_agg({each})"
        for each in values.values()
    )
    # A prepared plan would not know the partitions.
    query = f"SELECT {listed} FROM {rows}"
    found = driver(connection).execute(query, parameters, binary=True, prepare=False).pgresult
    assert found is not None
    return {
        name: _decoded(found.ftype(index), found.get_value(0, index))
        for index, name in enumerate(values)
    }


def _decoded(oid: int, content: bytes | None) -> NDArray[Any]:
    if oid == BYTEA:
        return np.frombuffer(content or b"", np.uint8)
    if content is None:
        return np.empty(0, ARRAY_KINDS[oid])
    _, has_null, _, count, _, size = struct.unpack_from(">6i", content)
    kind = np.dtype(f"{ARRAY_KINDS[oid][0]}{size}")
    elements = np.frombuffer(
        content, [("size", ">i4"), ("value", kind.newbyteorder(">"))], count, 20
    )
    assert not has_null
    assert (elements["size"] == size).all()
    return elements["value"].astype(kind)


def encode_rows(table: Table, columns: Mapping[str, NDArray[Any]]) -> bytes:
    """As COPY takes them. Columns of objects, whose values can have any size, must come last."""
    narrow = [
        _field(table.c[name], values) for name, values in columns.items() if values.dtype != object
    ]
    count = len(next(iter(columns.values())))
    streams = [_side_by_side(len(columns), narrow, count)]
    for name, values in list(columns.items())[len(narrow) :]:
        contents = _contents(table.c[name], values)
        sizes = np.fromiter(map(len, contents), np.int64, count)
        streams += [
            (sizes.astype(">i4").view(np.uint8), np.full(count, 4)),
            (np.frombuffer(b"".join(contents), np.uint8), sizes),
        ]
    if len(streams) == 1:
        return streams[0][0].tobytes()
    # Each row takes its bytes from each stream in turn.
    numbers = np.tile(np.arange(len(streams), dtype=np.uint8), count)
    origin = np.repeat(numbers, np.column_stack([sizes for _, sizes in streams]).ravel())
    rows = np.empty(len(origin), np.uint8)
    for number, (content, _) in enumerate(streams):
        rows[origin == number] = content
    return rows.tobytes()


def _side_by_side(
    field_count: int, fields: list[tuple[NDArray[Any], Integers | None]], count: int
) -> tuple[Codes, Integers]:
    """The bytes of the rows, and each one's size.

    The rows are laid out at their full width. Then the bytes of nulls and of padding are dropped.
    """
    parts: list[Any] = [np.array(field_count, ">i2")]
    for values, length in fields:
        parts += [np.array(values.itemsize if length is None else length, ">i4"), values]
    rows = np.empty(count, [("", part.dtype) for part in parts])
    for name, part in zip(rows.dtype.names or (), parts, strict=True):
        rows[name] = part
    kept, sizes = np.ones((count, rows.itemsize), bool), np.full(count, rows.itemsize)
    end = 2
    for values, length in fields:
        size = values.itemsize
        end += 4 + size
        if length is not None:
            used = np.maximum(length, 0)
            kept[:, end - size : end] = np.tri(size + 1, size, -1, bool).take(used, axis=0)
            sizes -= size - used
    return rows.view(np.uint8)[kept.ravel()], sizes


def _contents(column: Column[Any], values: NDArray[np.object_]) -> list[bytes]:
    if isinstance(column.type, Geometry):
        return list(shapely.to_wkb(shapely.set_srid(values, column.type.srid), include_srid=True))
    return [each.encode() if isinstance(each, str) else each for each in values]


def _field(column: Column[Any], values: NDArray[Any]) -> tuple[NDArray[Any], Integers | None]:
    """The values as they are sent, and how many bytes each uses; None if all use them all."""
    wire: NDArray[Any]
    known = ~np.ma.getmaskarray(values)
    values = np.ma.getdata(values)
    if isinstance(column.type, Geometry):
        wire = np.empty(len(values), POINT)
        wire["order"], wire["type"], wire["srid"] = 1, POINT_WITH_SRID, column.type.srid
        wire["xy"] = values
    elif values.dtype.kind == "U":
        wire = _utf8(values)
        length = np.strings.str_len(wire)
        return wire, None if length.min() == wire.itemsize else np.where(length, length, NULL)
    elif values.dtype.kind == "M":
        known, wire = ~np.isnat(values), (values.astype(EPOCH.dtype) - EPOCH).astype(">i8")
    else:
        kind = np.dtype(next(code for base, code in NUMBERS if isinstance(column.type, base)))
        known &= np.isfinite(values)
        with np.errstate(invalid="ignore", over="ignore"):
            wire = values.astype(kind)
        if kind.kind == "i" and (known & (np.abs(wire - values) >= 1)).any():
            raise OverflowError(f"a value does not fit the column {column}")
    return wire, None if known.all() else np.where(known, wire.itemsize, NULL)


def _utf8(texts: Texts) -> NDArray[np.bytes_]:
    letters = np.ascontiguousarray(texts).view(np.uint32)
    if letters.max() > 127:
        return np.strings.encode(texts, "utf-8")
    return letters.astype(np.uint8).view(f"S{texts.itemsize // 4}")  # far quicker than `astype`
