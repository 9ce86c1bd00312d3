from datetime import UTC, datetime

import numpy as np
import pytest
import shapely
import sqlalchemy as sa

from lsafire.store.postgres import arrays
from lsafire.store.postgres.arrays import copy_columns
from lsafire.store.postgres.binary import Joined, read_arrays
from lsafire.store.tables.base import lonlat

TYPES = {
    "small": sa.SmallInteger,
    "big": sa.BigInteger,
    "real": sa.REAL,
    "flag": sa.Boolean,
    "name": sa.Text,
    "time": sa.DateTime(timezone=True),
    "geom": lonlat("POINT"),
}
TABLE = sa.Table(
    "copied", sa.MetaData(), *(sa.Column(*each) for each in TYPES.items()), prefixes=["TEMP"]
)


def test_values_and_nulls_arrive_and_an_overflow_is_refused(database):
    columns = {
        "small": np.array([-32768, np.nan, 7]),
        "big": np.array([2**62 + 1, -1, 0]),
        "real": np.array([0.5, np.inf, np.nan]),
        "flag": np.array([1, 0, np.nan]),
        "name": np.array(["São Tomé\t\\N", "", "a"]),
        "time": np.array(["1999-12-31T23:59:59.5", "NaT", "2020-01-01"], "M8[ms]"),
        "geom": np.array([[1.5, 3], [-2, 4.25], [0, 0]]),
    }
    before, after = (
        datetime(1999, 12, 31, 23, 59, 59, 500000, UTC),
        datetime(2020, 1, 1, tzinfo=UTC),
    )
    with database.write() as connection:
        TABLE.create(connection)
        copy_columns(connection, TABLE, columns)
        rows = connection.execute(sa.select(*list(TABLE.c)[:-1], sa.func.ST_AsEWKT(TABLE.c.geom)))
        assert rows.all() == [
            (-32768, 2**62 + 1, 0.5, True, "São Tomé\t\\N", before, "SRID=4326;POINT(1.5 3)"),
            (None, -1, None, False, None, None, "SRID=4326;POINT(-2 4.25)"),
            (7, 0, None, None, "a", after, "SRID=4326;POINT(0 0)"),
        ]
        with pytest.raises(OverflowError, match="small"):
            copy_columns(connection, TABLE, {"small": np.array([40_000])})
        connection.rollback()


def test_values_of_any_size_arrive_beside_masked_numbers(database, monkeypatch):
    monkeypatch.setattr(arrays, "COPIED_AT_ONCE", 2)
    types = {
        "data": sa.LargeBinary,
        "key": sa.BigInteger,
        "name": sa.Text,
        "geom": lonlat("POLYGON"),
    }
    table = sa.Table(
        "sized", sa.MetaData(), *(sa.Column(*each) for each in types.items()), prefixes=["TEMP"]
    )
    data, names = [b"", b"\0\xff" * 50_000, b"x"], ["Côte d'Ivoire", "b", "c"]
    columns = {
        "data": np.array(data, object),
        "key": np.ma.masked_array([2**62 + 1, 5, 6], [False, True, False]),
        "name": np.array(names, object),
        "geom": shapely.box(0, 0, [1, 2, 3], 1),
    }
    with database.write() as connection:
        table.create(connection)
        copy_columns(connection, table, columns)
        rows = connection.execute(sa.select(*list(table.c)[:-1], sa.func.ST_Area(table.c.geom)))
        assert rows.all() == list(zip(data, [2**62 + 1, None, 6], names, [1, 2, 3], strict=True))
        connection.rollback()


def test_arrays_keep_their_types_also_when_there_is_no_row(database):
    values = {"number": "n::smallint", "flag": "n > 1", "half": "n / 2.0::float8"}
    values["bytes"] = Joined("repeat('a', n)::bytea")
    rows = "generate_series(1, %(last)s) AS n"
    with database.read() as connection:
        found, empty = (read_arrays(connection, values, rows, {"last": last}) for last in (2, 0))
        with pytest.raises(KeyError):
            read_arrays(connection, {"numeric": "n / 2.0"}, rows, {"last": 2})
    assert [each.tolist() for each in found.values()] == [[1, 2], [False, True], [0.5, 1], [97] * 3]
    assert [(len(each), each.dtype) for each in empty.values()] == [
        (0, kind) for kind in ("i2", "?", "f8", "u1")
    ]
