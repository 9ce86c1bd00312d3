"""Fire events. science/events/summary.py declares their columns."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Index,
    LargeBinary,
    Table,
    Text,
    text,
)

from lsafire.model import columns
from lsafire.science.events.summary import Events
from lsafire.store.tables.base import BY_TIME, lonlat, metadata, sql_columns

# Written with a slot, and removed once the events account for it: a crash between loses nothing.
unfollowed_slots = Table(
    "unfollowed_slots",
    metadata,
    Column("time", DateTime(timezone=True), primary_key=True),
    Column("slot_id", BigInteger, primary_key=True, autoincrement=False),
    Column("service", Text, nullable=False),
)

# With these, a fire that has burnt for months is brought up to date without reading its pixels.
burns = Table(
    "burns",
    metadata,
    Column("place", BigInteger, primary_key=True, autoincrement=False),
    Column("time", DateTime(timezone=True), primary_key=True),  # the day's start
    Column("event_id", BigInteger, nullable=False),
    Column("footprint_id", BigInteger, nullable=False),  # for its grid
    Column("static", Boolean, nullable=False),
    Column("service", Text, nullable=False),
    Column("country", Text),
    Column("land_cover", Text),
    Column("detections", LargeBinary, nullable=False),  # (pixel id, FRP) pairs
    Index(None, "time"),
    Index(None, "event_id"),
    postgresql_partition_by=BY_TIME,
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
