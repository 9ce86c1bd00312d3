"""Fire events. science/events/summary.py declares their columns."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    Index,
    LargeBinary,
    Table,
    Text,
    text,
)

from lsafire.model import columns
from lsafire.science.events.summary import Events
from lsafire.store.tables.base import lonlat, metadata, sql_columns

# Written with a slot, and removed once the events account for it: a crash between loses nothing.
unfollowed_slots = Table(
    "unfollowed_slots",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("slot_id", BigInteger, primary_key=True, autoincrement=False),
    Column("service", Text, nullable=False),
)

# What one pixel showed on one UTC day. Records find their event here, so that none is ever updated.
pixel_days = Table(
    "pixel_days",
    metadata,
    # Days since 2000, line and column, as the SQL function `pixel_day_key` packs them.
    Column("key", BigInteger, primary_key=True, autoincrement=False),
    Column("time", DateTime(timezone=True), nullable=False),  # the day's start
    Column("place", BigInteger, nullable=False),  # view, line and column
    Column("event_id", BigInteger),  # null if none of its records counts
    Column("first_pixel", BigInteger, nullable=False),
    Column("last_pixel", BigInteger, nullable=False),
    Column("frp_sum", BigInteger, nullable=False),  # kW
    Column("footprint_id", BigInteger, nullable=False),  # for its grid
    Column("listed", Boolean, nullable=False),  # near a known static source
    Column("persistent", Boolean, nullable=False),  # hot on many days
    Column("service", Text, primary_key=True),
    # A service can pass to a satellite at another longitude within a day.
    Column("satellite", Text, primary_key=True),
    Column("country", Text),
    Column("land_cover", Text),
    # Of the records that count, packed by int8send and float8send.
    Column("pixel_ids", LargeBinary, nullable=False),
    Column("frp", LargeBinary, nullable=False),
    Index(None, "place", "time"),
    Index(None, "event_id", "key"),
    Index("pixel_days_static_idx", "key", postgresql_where=text("listed OR persistent")),
)

# What one event showed on one UTC day. store/events/event_days.py has the format of the arrays.
event_days = Table(
    "event_days",
    metadata,
    Column("event_id", BigInteger, primary_key=True, autoincrement=False),
    Column("time", DateTime(timezone=True), primary_key=True),  # the day's start
    Column("last_pixel", BigInteger, nullable=False),
    Column("footprint_id", BigInteger, nullable=False),  # for the grid of that pixel
    *(Column(name, LargeBinary, nullable=False) for name in ("slots", "ground", "places")),
)

# Known flares and industry. The volcanoes are a layer of their own.
static_sources = Table(
    "static_sources",
    metadata,
    Column("origin", Text, primary_key=True),  # firms or user
    Column("lon", Double, primary_key=True),
    Column("lat", Double, primary_key=True),
)

EVENT_COLUMNS = Events.columns() | {
    "area": columns.Column(
        "The ground that its pixels cover, which is much more than the burnt area.",
        "km2",
        sql="real",
        nullable=False,
    ),
    "source": columns.Column("Who made its newest record.", sql="text", nullable=False),
    "service": columns.Column("The imaging service.", sql="text", nullable=False),
    "place": columns.Column("Where it is from the nearest town: 4 km NE of Évora.", sql="text"),
    "province": columns.Column("The name of the province there.", sql="text"),
}
fire_events = Table(
    "fire_events",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    *sql_columns(EVENT_COLUMNS),
    Column("geom", lonlat("MULTIPOLYGON"), nullable=False),
    Index(None, "start", "id"),
    Index(None, "end"),
    Index(None, "geom", postgresql_using="gist"),
    Index("fire_events_static_idx", "id", postgresql_where=text("static_source")),
    # The longest event bounds how far back a query for those alive at a time must look.
    Index("fire_events_duration_idx", text("(until - start)")),
)
