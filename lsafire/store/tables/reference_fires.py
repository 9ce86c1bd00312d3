"""NASA FIRMS's detections. model/reference_fires.py gives the columns' meanings and units."""

from sqlalchemy import (
    REAL,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    Identity,
    Index,
    Table,
    Text,
)

from lsafire.store.tables.base import lonlat, metadata

reference_fires = Table(
    "reference_fires",
    metadata,
    Column("id", BigInteger, Identity(always=True), primary_key=True),
    Column("time", DateTime(timezone=True), nullable=False),
    # The position to 0.0001 degree. With the time and the satellite, it tells a detection.
    Column("place", BigInteger, nullable=False),
    Column("frp", Double),
    *(Column(name, REAL) for name in ("bt_mir", "bt_tir", "scan", "track", "confidence")),
    Column("near_real_time", Boolean, nullable=False),
    Column("satellite", Text, nullable=False),
    Column("instrument", Text, nullable=False),
    *(Column(name, Text) for name in ("confidence_class", "daynight", "type", "version")),
    Column("geom", lonlat("POINT"), nullable=False),
    Index(None, "time", "satellite", "place", unique=True),
    Index(None, "time", "id"),
    Index(None, "geom", postgresql_using="gist"),
)
