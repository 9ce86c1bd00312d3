"""What all tables share."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from geoalchemy2 import Geometry
from sqlalchemy import MetaData

from lsafire.model.columns import Column, SqlType

SCHEMA = "lsafire"
# Hundreds of partitions would bury the tables in a GIS client's list.
PARTITION_SCHEMA = "lsafire_partitions"
BY_TIME = "RANGE (time)"

metadata = MetaData(
    schema=SCHEMA,
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
    },
)

_TYPES: dict[SqlType | None, sa.types.TypeEngine[Any]] = {
    "real": sa.REAL(),
    "double precision": sa.Double(),
    "smallint": sa.SmallInteger(),
    "integer": sa.Integer(),
    "bigint": sa.BigInteger(),
    "boolean": sa.Boolean(),
    "text": sa.Text(),
    "timestamptz": sa.DateTime(timezone=True),
}


def sql_columns(declared: Mapping[str, Column]) -> list[sa.Column[Any]]:
    return [
        sa.Column(name, _TYPES[column.sql], nullable=column.nullable, autoincrement=False)
        for name, column in declared.items()
    ]


def lonlat(kind: str) -> Geometry:
    """A geometry in longitude and latitude. Each table declares its own indexes."""
    return Geometry(kind, srid=4326, spatial_index=False)
