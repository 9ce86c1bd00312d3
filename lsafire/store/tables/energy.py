"""What is derived from each slot's FRP records, and the user's regions. Powers are in MW."""

from sqlalchemy import (
    REAL,
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    DateTime,
    Double,
    Index,
    Integer,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    cast,
    literal_column,
)

from lsafire.science.energy.clear_sky import LEAST_CLEAR
from lsafire.store.tables.base import BY_TIME, lonlat, metadata

# The 0.5 degree cells that have a fire, in the slots that have quality flags.
fire_cells = Table(
    "fire_cells",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("slot_number", BigInteger, primary_key=True, autoincrement=False),
    Column("cell", Integer, primary_key=True, autoincrement=False),
    Column("clear_fraction", REAL, nullable=False),  # at least `LEAST_CLEAR`
    postgresql_partition_by=BY_TIME,
)


def is_capped(clear_fraction: ColumnElement[float]) -> ColumnElement[bool]:
    """Whether a value of `fire_cells` caps the adjustment. A literal lets its index be used."""
    return clear_fraction <= cast(literal_column(str(LEAST_CLEAR)), REAL)


Index(None, fire_cells.c.time, postgresql_where=is_capped(fire_cells.c.clear_fraction))

# For each country and window with a fire. science/energy/sums.py explains the columns.
region_sums = Table(
    "region_sums",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("frp", Double, nullable=False),
    Column("frp_clear_sky", Double),
    Column("shared_error", Double, nullable=False),
    Column("own_variance", Double, nullable=False),
    Column("pixel_count", Integer, nullable=False),
    Column("zone", SmallInteger, primary_key=True, autoincrement=False),
    Column("region", Text, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("service", Text, primary_key=True),
    Index(None, "region", "time"),
    postgresql_partition_by=BY_TIME,
)

# A place is a pixel of the grid, with so many `records`. A record's id is that of its `slot`'s
# first pixel, plus `id_in_slot`.
OF_PLACE = ("lon", "lat", "grid_line", "grid_column", "country", "id_in_slot", "records")
OF_RECORD = (
    *("slot", "frp", "frp_uncertainty", "error_coefficient"),
    *("confidence", "view_zenith", "clear_fraction"),
)
# The part of a day's records that lies in one box. store/energy/packed_pixels.py has the format.
packed_pixels = Table(
    "packed_pixels",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),  # the day's start
    Column("service", Text, primary_key=True),
    Column("part", Integer, primary_key=True, autoincrement=False),
    *(Column(edge, Double, nullable=False) for edge in ("west", "south", "east", "north")),
    *(Column(name, LargeBinary, nullable=False) for name in (*OF_PLACE, *OF_RECORD, "sums")),
    postgresql_partition_by=BY_TIME,
)

# A day's counted records in one map tile. store/energy/tile_sums.py has the format.
tile_sums = Table(
    "tile_sums",
    metadata,
    Column("zoom", SmallInteger, primary_key=True, autoincrement=False),
    Column("tile", Integer, primary_key=True, autoincrement=False),  # numbered row by row
    Column("time", DateTime(timezone=True), primary_key=True),  # the day's start
    Column("service", Text, primary_key=True),
    Column("cells", LargeBinary, nullable=False),
    Index(None, "time"),
    postgresql_partition_by=BY_TIME,
)

# science/energy/frp_grid.py explains the columns.
frp_grid = Table(
    "frp_grid",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("frp_observed", Double),
    # The small-fire factor of `zone` is a setting, and so is applied to these two when they are
    # read. An official grid has its factors in already, and no zone.
    Column("base_frp", Double),
    Column("base_frp_uncertainty", Double),
    Column("frp_observed_uncertainty", REAL),
    Column("frp_range", REAL),
    Column("clear_fraction", REAL),
    Column("observed_fraction", REAL),
    Column("transmittance", REAL),
    Column("pixel_count", Integer),
    Column("saturated_count", Integer),
    Column("land_pixels", Integer),
    Column("slots_observed", SmallInteger),
    Column("cell", SmallInteger, nullable=False),
    Column("zone", SmallInteger),
    # Set for one source in each hour and service, so that sums count no fire twice.
    Column("counted", Boolean, nullable=False),
    Column("source", Text, nullable=False),
    Column("service", Text, nullable=False),
    postgresql_partition_by=BY_TIME,
)

regions = Table(
    "regions",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("geom", lonlat("MULTIPOLYGON"), nullable=False),
)
