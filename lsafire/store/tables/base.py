"""What all tables share."""

from geoalchemy2 import Geometry
from sqlalchemy import MetaData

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


def lonlat(kind: str) -> Geometry:
    """A geometry in longitude and latitude. Each table declares its own indexes."""
    return Geometry(kind, srid=4326, spatial_index=False)
