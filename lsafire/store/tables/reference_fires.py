"""NASA FIRMS's detections. model/reference_fires.py declares the columns."""

from sqlalchemy import BigInteger, Column, Identity, Index, Table

from lsafire.model.reference_fires import ReferenceFires
from lsafire.store.tables.base import lonlat, metadata, sql_columns

reference_fires = Table(
    "reference_fires",
    metadata,
    Column("id", BigInteger, Identity(always=True), primary_key=True),
    # The position to 0.0001 degree. With the time and the satellite, it tells a detection.
    Column("place", BigInteger, nullable=False),
    *sql_columns(ReferenceFires.columns()),
    Column("geom", lonlat("POINT"), nullable=False),
    Index(None, "time", "satellite", "place", unique=True),
    Index(None, "time", "id"),
    Index(None, "geom", postgresql_using="gist"),
)
