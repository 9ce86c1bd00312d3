"""Moves columns between NumPy arrays and PostgreSQL."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import UTC
from typing import Any

import numpy as np
import orjson
import shapely
from geoalchemy2 import Geometry
from numpy.typing import NDArray
from psycopg import sql
from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    LargeBinary,
    Select,
    Table,
    Text,
    any_,
    cast,
    func,
    literal,
    select,
)
from sqlalchemy.types import UserDefinedType

from lsafire.model.arrays import Integers
from lsafire.model.columns import ColumnArrays
from lsafire.store.postgres import binary
from lsafire.store.postgres.database import driver

COPIED_AT_ONCE = 20_000  # rows


def copy_columns(connection: Connection, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    """NaN, NaT and the empty text become null. Times are UTC; geometries are Shapely's."""
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier(table.schema or "pg_temp", table.name),
        sql.SQL(", ").join(map(sql.Identifier, columns)),
    )
    (count,) = set(map(len, columns.values()))
    if not count:
        return
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        if all(binary.can_encode(table.c[name], array) for name, array in columns.items()):
            copy.write(binary.HEADER)
            for first in range(0, count, COPIED_AT_ONCE):
                part = {name: each[first:][:COPIED_AT_ONCE] for name, each in columns.items()}
                copy.write(binary.encode_rows(table, part))
            copy.write(binary.TRAILER)
        else:
            copy.set_types([_wire_type(connection, table.c[name]) for name in columns])
            values = [_as_python(table.c[name], array) for name, array in columns.items()]
            for row in zip(*values, strict=True):
                copy.write_row(row)


def _wire_type(connection: Connection, column: Column[Any]) -> str:
    if isinstance(column.type, Geometry):
        return "bytea"  # a geometry's binary form is its EWKB
    return column.type.compile(connection.dialect).lower()


def _as_python(column: Column[Any], array: NDArray[Any]) -> list[Any]:
    if isinstance(column.type, Geometry):
        return list(shapely.to_wkb(shapely.set_srid(array, column.type.srid), include_srid=True))
    if array.dtype.kind == "M":
        return [time and time.replace(tzinfo=UTC) for time in array.astype("M8[us]").tolist()]
    values = array.astype(object)
    if array.dtype.kind == "f":
        known = np.isfinite(array)
        values[~known] = None
        if column.type.python_type in (int, bool):  # held as floats, so that it can be unknown
            values[known] = array[known].astype(column.type.python_type)
    elif array.dtype.kind == "U":
        values[array == ""] = None
    return list(values)


def select_fields(table: Table, *kinds: type[ColumnArrays]) -> Select[*tuple[Any, ...]]:
    """All that `read_values` and `ColumnArrays.from_values` need to make these."""
    place = {"lon": func.ST_X(table.c.geom), "lat": func.ST_Y(table.c.geom)}
    names = [field.name for kind in kinds for field in fields(kind)]
    return select(*(place[name].label(name) if name in place else table.c[name] for name in names))


def read_values(
    connection: Connection, query: Select[*tuple[Any, ...]]
) -> dict[str, Sequence[Any]]:
    """By column name, in the query's order."""
    result = connection.execute(query)
    rows = result.all()
    return {name: [row[index] for row in rows] for index, name in enumerate(result.keys())}


def read_columns(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[NDArray[Any]]:
    """A null number becomes NaN. One row of arrays travels far faster than many rows."""
    rows = query.subquery()
    lists = connection.execute(select(*map(func.array_agg, rows.c))).one()
    kinds = [column.type.python_type for column in rows.c]
    return [
        np.array(values or [], float if kind is int and None in (values or ()) else kind)
        for values, kind in zip(lists, kinds, strict=True)
    ]


def read_packed(connection: Connection, query: Select[*tuple[Any, ...]]) -> dict[str, NDArray[Any]]:
    """Reads whole numbers, flags, texts and bytes as arrays, by column name.

    The bytes of all rows are joined. Only a text may be null, and it becomes empty.
    """
    rows = query.subquery()

    def gathered(column: ColumnElement[Any]) -> ColumnElement[Any]:
        kind = column.type.python_type
        if kind is str:
            return func.string_agg(func.coalesce(column, ""), "\n", type_=Text)
        packed = {int: func.int8send, bool: func.boolsend}.get(kind, lambda each: each)(column)
        return func.string_agg(packed, b"", type_=LargeBinary)

    def unpacked(column: ColumnElement[Any], value: Any) -> NDArray[Any]:
        kind = column.type.python_type
        if kind is str:
            return np.array([] if value is None else value.split("\n"), str)
        if kind is int:
            return np.frombuffer(value or b"", ">i8").astype(np.int64)
        return np.frombuffer(value or b"", bool if kind is bool else np.uint8)

    values = connection.execute(select(*map(gathered, rows.c))).one()
    return {each.name: unpacked(each, value) for each, value in zip(rows.c, values, strict=True)}


class _ArrayText(UserDefinedType[str]):
    """Sent without a type, it is parsed once. A cast from text can be repeated for each row."""

    cache_ok = True

    def __init__(self, element: str) -> None:
        self.element = element

    def get_col_spec(self, **_: Any) -> str:
        return f"{self.element}[]"


def as_array(values: NDArray[Any]) -> ColumnElement[Any]:
    """Finite numbers as one parameter. The driver would convert them one by one."""
    kind = _ArrayText("float8" if values.dtype.kind == "f" else "bigint")
    listed = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return cast(literal(f"{{{listed[1:-1].decode()}}}", kind), kind)


def among(column: ColumnElement[Any], values: Sequence[int] | Integers) -> ColumnElement[bool]:
    """Like IN for whole numbers, but with one parameter for any number of them."""
    return column == any_(as_array(np.asarray(values, np.int64)))


def seconds(time: ColumnElement[Any]) -> ColumnElement[int]:
    """The time in seconds since 1970."""
    return cast(func.date_part("epoch", time), BigInteger)
