"""Fire Risk Maps: a ledger, the maps' tiles, and the weather that they were computed from."""

from geoalchemy2 import Raster
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    false,
    func,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from lsafire.store.tables.base import BY_TIME, metadata

risk_class_tables = Table(
    "risk_class_tables",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("definition", JSONB, nullable=False),
)

risk_maps = Table(
    "risk_maps",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("time", DateTime(timezone=True), nullable=False),  # 12 UTC of the day that it holds for
    Column("run", DateTime(timezone=True), nullable=False),
    Column("lead", SmallInteger, nullable=False),  # hours; 0 for a reanalysis
    Column("source", Text, nullable=False),
    Column("window_name", Text, nullable=False),
    # The part of the disk that has values, and the box around its pixels' centres.
    *(
        Column(name, SmallInteger, nullable=False)
        for name in ("first_line", "first_column", "lines", "columns")
    ),
    *(Column(name, Double, nullable=False) for name in ("west", "south", "east", "north")),
    Column("cold_start", Boolean, nullable=False),  # of any pixel
    Column("stale", Boolean, nullable=False),
    Column("has_five_classes", Boolean, nullable=False, server_default=false()),
    Column("class_table_id", BigInteger, ForeignKey(risk_class_tables.c.id)),
    Column("algorithm", Text, nullable=False),
    Column("version", Text, nullable=False),
    Column("inputs", ARRAY(Text), nullable=False),
    Column("settings", JSONB, nullable=False),
    Column("layers", JSONB, nullable=False),
    # Of all fields, and of the three that later days start from.
    Column("digest", LargeBinary, nullable=False),
    Column("codes_digest", LargeBinary, nullable=False),
    Column("stored", DateTime(timezone=True), nullable=False, server_default=func.now()),
    Index(None, "time", "run", "source", "window_name", unique=True),
    Index(None, "run"),
    Index("risk_maps_stale_idx", "time", postgresql_where=text("stale")),
)

# No foreign keys below: attaching a month's partition would then wait for the ledger's writers.
risk_tiles = Table(
    "risk_tiles",
    metadata,
    Column("map_id", BigInteger, primary_key=True, autoincrement=False),
    Column("tile", SmallInteger, primary_key=True, autoincrement=False),
    Column("band", Text, primary_key=True),
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("rast", Raster(spatial_index=False), nullable=False),
    postgresql_partition_by=BY_TIME,
)

# On the model's own grid, so that a map can be computed again when an earlier day changes.
risk_weather = Table(
    "risk_weather",
    metadata,
    Column("map_id", BigInteger, primary_key=True, autoincrement=False),
    Column("region", SmallInteger, primary_key=True, autoincrement=False),
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("origin", Text, nullable=False),
    Column("rast", Raster(spatial_index=False), nullable=False),
    postgresql_partition_by=BY_TIME,
)

# The first morning and the last evening of a reanalysis download, which another can complete.
risk_half_days = Table(
    "risk_half_days",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),  # 12 UTC of the day
    Column("window_name", Text, primary_key=True),
    Column("grid", Text, primary_key=True),  # the download's corner, steps and size
    Column("half", Text, primary_key=True),
    Column("model", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("rast", Raster(spatial_index=False), nullable=False),
    postgresql_partition_by=BY_TIME,
)
