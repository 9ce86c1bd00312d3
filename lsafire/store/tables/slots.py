"""The ledger of slots: it tells "no fire" from "not observed" without touching the pixels."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    func,
    select,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from lsafire.store.tables.base import BY_TIME, lonlat, metadata

# Years of slots share a handful of footprints, so each is stored once.
footprints = Table(
    "footprints",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("grid", JSONB, nullable=False),
    Column("windows", JSONB, nullable=False),
    Column("max_view_zenith", Double, nullable=False),
    Column("geom", lonlat("MULTIPOLYGON"), nullable=False),
)

slots = Table(
    "slots",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("time", DateTime(timezone=True), nullable=False),
    Column("product", Text, nullable=False),
    Column("source", Text, nullable=False),
    Column("service", Text, nullable=False),
    Column("satellite", Text, nullable=False),
    Column("pixel_count", Integer, nullable=False),
    Column("frp", Double),  # MW; null for FD&M
    Column("complete", Boolean, nullable=False),
    Column("footprint_id", BigInteger, ForeignKey(footprints.c.id), nullable=False),
    Column("algorithm", Text, nullable=False),
    Column("version", Text, nullable=False),
    Column("inputs", ARRAY(Text), nullable=False),
    Column("settings", JSONB, nullable=False),
    Column("layers", JSONB, nullable=False),
    # Of the content, so that storing the same again changes nothing.
    Column("digest", LargeBinary, nullable=False),
    Column("stored", DateTime(timezone=True), nullable=False, server_default=func.now()),
    Index(None, "time", "id"),
    Index(None, "product", "time"),
)

# No foreign key: an official quality file can arrive before its list.
slot_arrays = Table(
    "slot_arrays",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("slot_id", BigInteger, primary_key=True, autoincrement=False),
    Column("name", Text, primary_key=True),
    Column("first_line", SmallInteger),
    Column("first_column", SmallInteger),
    Column("data", LargeBinary, nullable=False),  # a .npy file, deflated by zlib
    postgresql_partition_by=BY_TIME,
)


outlined_slots = select(slots, footprints.c.geom).join(footprints).subquery("outlined_slots")
