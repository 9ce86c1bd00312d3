"""Reads the result of a query as NumPy arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ColumnElement, Connection, Select, cast, func, select


def read_columns(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[NDArray[Any]]:
    """A null number becomes NaN. One row of arrays travels far faster than many rows."""
    rows = query.subquery()
    lists = connection.execute(select(*map(func.array_agg, rows.c))).one()
    kinds = [column.type.python_type for column in rows.c]
    return [
        np.array(values or [], float if kind is int and None in (values or ()) else kind)
        for values, kind in zip(lists, kinds, strict=True)
    ]


def seconds(time: ColumnElement[Any]) -> ColumnElement[int]:
    """Since 1970."""
    return cast(func.date_part("epoch", time), BigInteger)
