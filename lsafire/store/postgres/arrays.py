"""Moves columns between NumPy arrays and PostgreSQL."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from psycopg import sql
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Select,
    Table,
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

COPIED_AT_ONCE = 5000  # rows; more would not stay in the processor's cache


def copy_columns(connection: Connection, table: Table, columns: Mapping[str, NDArray[Any]]) -> None:
    """NaN, NaT, the empty text and masked numbers become null. Times are UTC.

    Points are rows of longitude and latitude. Objects are bytes, texts or Shapely's geometries.
    """
    (count,) = set(map(len, columns.values()))
    if not count:
        return
    names = sorted(columns, key=lambda name: columns[name].dtype == object)
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT BINARY)").format(
        sql.Identifier(table.schema or "pg_temp", table.name),
        sql.SQL(", ").join(map(sql.Identifier, names)),
    )
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(binary.HEADER)
        for first in range(0, count, COPIED_AT_ONCE):
            part = {name: columns[name][first:][:COPIED_AT_ONCE] for name in names}
            copy.write(binary.encode_rows(table, part))
        copy.write(binary.TRAILER)


def copy_parts(
    connection: Connection, table: Table, parts: Sequence[Mapping[str, NDArray[Any]]]
) -> None:
    """Several sets of the same columns, as one COPY."""
    if parts:
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        copy_columns(connection, table, columns)


def packed_rows(values: NDArray[Any], count: Integers) -> NDArray[np.object_]:
    """For a column of bytes, in which each row holds so many of the values."""
    packed, ends = values.tobytes(), (np.cumsum(count) * values.itemsize).tolist()
    return np.array([packed[a:b] for a, b in zip([0, *ends], ends, strict=False)], object)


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
    return cast(literal(array_text(values), kind), kind)


def array_text(values: NDArray[Any]) -> str:
    """The same, for a statement written as text."""
    listed = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return f"{{{listed[1:-1].decode()}}}"


def among(column: ColumnElement[Any], values: Sequence[int] | Integers) -> ColumnElement[bool]:
    """Like IN for whole numbers, but with one parameter for any number of them."""
    return column == any_(as_array(np.asarray(values, np.int64)))


def seconds(time: ColumnElement[Any]) -> ColumnElement[int]:
    """The time in seconds since 1970."""
    return cast(func.date_part("epoch", time), BigInteger)
