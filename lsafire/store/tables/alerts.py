"""Subscriptions, what they remember, their alerts, and the deliveries that wait."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    SmallInteger,
    Table,
    Text,
    func,
    select,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.model import columns
from lsafire.science.alerts import Kind
from lsafire.science.events.summary import TRENDS
from lsafire.science.risk.danger import Danger
from lsafire.store.tables.base import lonlat, metadata, sql_columns

_TIME = DateTime(timezone=True)

subscriptions = Table(
    "subscriptions",
    metadata,
    Column("name", Text, primary_key=True),
    Column("area", Text, nullable=False),  # in words
    Column("min_frp", Double, nullable=False),  # MW
    Column("receivers", ARRAY(Text), nullable=False),  # the kind of each, such as mailto
    Column("created", _TIME, nullable=False, server_default=func.now()),
    Column("last_data", _TIME, nullable=False, server_default=func.now()),  # by the clock
    Column("feed_stopped", Boolean, nullable=False, server_default="false"),
    Column("geom", lonlat("GEOMETRY"), nullable=False),
    Index(None, "geom", postgresql_using="gist"),
)


def _subscription(primary_key: bool = False) -> Column[str]:
    parent = ForeignKey(subscriptions.c.name, ondelete="CASCADE")
    return Column("subscription", Text, parent, nullable=False, primary_key=primary_key)


# These hold secrets. Row security shows them to the table's owner alone, whatever is granted.
addresses = Table(
    "addresses",
    metadata,
    _subscription(primary_key=True),
    Column("receiver", SmallInteger, primary_key=True, autoincrement=False),  # from 1
    Column("url", Text, nullable=False),
)

# Written with a slot, if there are subscriptions, and removed as its alerts are made.
unalerted_slots = Table(
    "unalerted_slots",
    metadata,
    Column("time", _TIME, primary_key=True),
    Column("service", Text, primary_key=True),
    Column("stored", _TIME, nullable=False, server_default=func.now()),
)

# The fields of `KnownFire` and of its last `Sighting`.
known_fires = Table(
    "known_fires",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    _subscription(),
    Column("exercise", Boolean, nullable=False),
    Column("service", Text, nullable=False),
    Column("event_id", BigInteger, nullable=False),
    *(Column(name, _TIME, nullable=False) for name in ("start", "last_seen", "reported")),
    *(Column(name, Double, nullable=False) for name in ("lon", "lat", "frp", "reported_frp")),
    *(Column(name, Boolean, nullable=False) for name in ("is_quiet", "is_told")),
    *(Column(name, Text) for name in ("place", "province", "country", "trend")),
    Column("geom", lonlat("MULTIPOLYGON"), nullable=False),
    Index(None, "subscription"),
)

FIRE_KINDS = (Kind.NEW, Kind.GROWING, Kind.QUIET, Kind.DIGEST)
ALERT_COLUMNS = {
    "time": columns.Column(
        "The slot that it tells of: the start of the scan.", sql="timestamptz", nullable=False
    ),
    "kind": columns.Column(
        "What happened. A digest tells of its strongest fire, and counts the others.",
        sql="text",
        nullable=False,
        choices=tuple(map(str, FIRE_KINDS)),
    ),
    "event_id": columns.Column("The fire, in fire-events.", sql="bigint"),
    "place": columns.Column("Where the fire is from the nearest town.", sql="text"),
    "frp": columns.Column(
        "The fire's power; for a quiet fire, as last seen.", "MW", sql="double precision"
    ),
    "subscription": columns.Column("The subscription's name.", sql="text", nullable=False),
    "province": columns.Column("The fire's province.", sql="text"),
    "country": columns.Column(
        "Its country, in ISO 3166 alpha-3.", sql="text", pattern=columns.COUNTRY_CODE
    ),
    "trend": columns.Column("As in fire-events.", sql="text", choices=TRENDS),
    "start": columns.Column("When the fire was first seen.", sql="timestamptz"),
    "last_seen": columns.Column("When it was last seen.", sql="timestamptz"),
    "service": columns.Column("The imaging service that saw it.", sql="text"),
    "fwi": columns.Column("The day's Fire Weather Index there, if known.", "1", sql="real"),
    "danger": columns.Column(
        "EFFIS's class for that index.",
        sql="text",
        choices=tuple(each.name.lower() for each in Danger),
    ),
    "fire_count": columns.Column("The number of fires in a digest.", sql="integer"),
    "in_digest": columns.Column(
        "Whether it was sent only as a part of a digest.", sql="boolean", nullable=False
    ),
    "exercise": columns.Column("Whether the fire is simulated.", sql="boolean", nullable=False),
    "issued": columns.Column("When the alert was made.", sql="timestamptz", nullable=False),
}
alerts = Table(
    "alerts",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    *sql_columns(ALERT_COLUMNS),
    Column("awaits_digest", Boolean, nullable=False),
    Column("geom", lonlat("POINT")),  # null if it tells of the feed
    Index(None, "time", "id"),
    Index(None, "geom", postgresql_using="gist"),
    Index("alerts_awaiting_idx", "subscription", postgresql_where=text("awaits_digest")),
)

fire_alerts = select(alerts).where(alerts.c.geom.is_not(None)).subquery("fire_alerts")

# Removed once the receiver has taken the alert.
deliveries = Table(
    "deliveries",
    metadata,
    _subscription(primary_key=True),
    Column("receiver", SmallInteger, primary_key=True, autoincrement=False),
    Column("alert_id", BigInteger, ForeignKey(alerts.c.id, ondelete="CASCADE"), primary_key=True),
    Column("failures", Integer, nullable=False, server_default="0"),
    Column("due", _TIME, nullable=False, server_default=func.now()),
    Column("error", Text),
)
