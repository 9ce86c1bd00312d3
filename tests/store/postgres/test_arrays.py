from datetime import UTC, datetime

import numpy as np
import pytest
import shapely
import sqlalchemy as sa

from lsafire.store.postgres.arrays import copy_columns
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
        "geom": shapely.points([1.5, -2, 0], [3, 4.25, 0]),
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
