"""Moves whole arrays in PostgreSQL's binary formats, without a Python object for each value."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from geoalchemy2 import Geometry
from numpy.typing import NDArray
from sqlalchemy import Column, Connection, Table, types

from lsafire.model.arrays import Codes, Integers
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
KINDS_BY_OID = {20: "i", 21: "i", 23: "i", 25: "S", 700: "f", 701: "f"}
# A point in extended WKB: little-endian, then its type with the flag for an SRID.
POINT = np.dtype([("order", "u1"), ("type", "<u4"), ("srid", "<u4"), ("xy", "<f8", 2)])
POINT_WITH_SRID = 0x20000001


def read_arrays(
    connection: Connection, values: Mapping[str, str], rows: str, parameters: Mapping[str, Any]
) -> dict[str, NDArray[Any]]:
    """`SELECT values FROM rows`. Each value is a number or a text of one length, and never null."""
    listed = ", ".join(f"array_send(array_agg({each}))" for each in values.values())
    # A prepared plan would not know the partitions.
    query = f"SELECT {listed} FROM {rows}"
    (found,) = driver(connection).execute(query, parameters, binary=True, prepare=False)
    return dict(zip(values, map(_from_array, found), strict=True))


def _from_array(content: bytes | None) -> NDArray[Any]:
    if content is None:
        return np.empty(0)
    _, has_null, oid, count, _, size = struct.unpack_from(">6i", content)
    kind = np.dtype(f"{KINDS_BY_OID[oid]}{size}")
    elements = np.frombuffer(
        content, [("size", ">i4"), ("value", kind.newbyteorder(">"))], count, 20
    )
    assert not has_null
    assert (elements["size"] == size).all()
    return elements["value"].astype(kind)


def can_encode(column: Column[Any], values: NDArray[Any]) -> bool:
    if isinstance(column.type, Geometry):
        return column.type.geometry_type == "POINT"
    return values.dtype.kind in "biufMU"


def encode_rows(table: Table, columns: Mapping[str, NDArray[Any]]) -> bytes:
    """Lays the rows out at their full width, then drops the bytes of nulls and of padding."""
    fields = [_field(table.c[name], values) for name, values in columns.items()]
    count = len(fields[0][1])
    width = 2 + sum(4 + content.shape[1] for content, _ in fields)
    rows, kept = np.empty((count, width), np.uint8), np.ones((count, width), bool)
    rows[:, :2] = divmod(len(fields), 256)
    start = 2
    for content, length in fields:
        size = content.shape[1]
        value = slice(start + 4, start + 4 + size)
        rows[:, start : value.start], rows[:, value] = _bytes(length.astype(">i4")), content
        if length.min() < size:
            kept[:, value] = np.arange(size) < length[:, None]
        start = value.stop
    return rows[kept].tobytes()


def _field(column: Column[Any], values: NDArray[Any]) -> tuple[Codes, Integers]:
    """A row of bytes for each value, and how many of them it uses."""
    wire: NDArray[Any]
    known = np.ones(len(values), bool)
    if isinstance(column.type, Geometry):
        wire = np.empty(len(values), POINT)
        wire["order"], wire["type"], wire["srid"] = 1, POINT_WITH_SRID, column.type.srid
        wire["xy"] = shapely.get_coordinates(values)
    elif values.dtype.kind == "U":
        try:
            wire = values.astype("S")
        except UnicodeEncodeError:
            wire = np.strings.encode(values, "utf-8")
        length = np.strings.str_len(wire)
        return _bytes(wire), np.where(length, length, NULL)
    elif values.dtype.kind == "M":
        known, wire = ~np.isnat(values), (values.astype(EPOCH.dtype) - EPOCH).astype(">i8")
    else:
        kind = np.dtype(next(code for base, code in NUMBERS if isinstance(column.type, base)))
        known = np.isfinite(values)
        with np.errstate(invalid="ignore", over="ignore"):
            wire = values.astype(kind)
        if kind.kind == "i" and (known & (np.abs(wire - values) >= 1)).any():
            raise OverflowError(f"a value does not fit the column {column}")
    return _bytes(wire), np.where(known, wire.itemsize, NULL)


def _bytes(values: NDArray[Any]) -> Codes:
    return np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1)
