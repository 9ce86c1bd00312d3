"""Stores alerts and digests, and queues their deliveries."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Connection,
    func,
    insert,
    select,
    text,
    update,
)

from lsafire.science.alerts import (
    DIGEST_PERIOD,
    Change,
    Kind,
)
from lsafire.science.risk.danger import Danger, danger_of
from lsafire.store.tables.alerts import (
    ALERT_COLUMNS,
    alerts,
)

_QUEUE_DELIVERIES = text("""
    INSERT INTO lsafire.deliveries (subscription, receiver, alert_id)
    SELECT name, generate_subscripts(receivers, 1), id
    FROM lsafire.alerts JOIN lsafire.subscriptions ON name = subscription
    WHERE id = ANY(:ids) AND NOT in_digest
""")
Values = dict[str, Any]
alerted = alerts.c


def in_last_hour(time: datetime, exercise: bool) -> ColumnElement[bool]:
    """A slot can come late, so the hour after it counts too."""
    is_near = (alerted.time > time - DIGEST_PERIOD) & (alerted.time < time + DIGEST_PERIOD)
    return is_near & (alerted.exercise == exercise)


def bare_alert(subscription: str, kind: Kind, time: datetime) -> Values:
    return dict.fromkeys([*ALERT_COLUMNS, "geom"]) | {
        "subscription": subscription,
        "kind": kind.value,
        "time": time,
        "issued": datetime.now(UTC).replace(microsecond=0),
        **dict.fromkeys(("in_digest", "awaits_digest", "exercise"), False),
    }


def fire_alert(
    subscription: str, change: Change, time: datetime, exercise: bool, fwi: float | None
) -> Values:
    fire, seen = change.fire, change.fire.last
    copied = ("event_id", "place", "province", "country", "start")
    return bare_alert(subscription, change.kind, time) | {
        **{name: getattr(seen, name) for name in copied},
        "trend": None if change.kind is Kind.QUIET else seen.trend,
        "frp": round(change.frp, 1),
        "last_seen": fire.last_seen,
        "service": str(fire.service),
        "fwi": fwi,
        "danger": None if fwi is None else Danger(int(danger_of(np.array(fwi)))).name.lower(),
        "in_digest": change.in_digest,
        "awaits_digest": change.in_digest,
        "exercise": exercise,
        "geom": f"SRID=4326;POINT({seen.lon} {seen.lat})",
    }


def add_digests(connection: Connection, time: datetime, exercise: bool) -> None:
    """One an hour at most, for each subscription whose alerts are being held back."""
    had_one = select(alerted.subscription).where(
        in_last_hour(time, exercise), alerted.kind == Kind.DIGEST.value
    )
    is_due = alerted.subscription.not_in(had_one.correlate(None)) & (alerted.exercise == exercise)
    held = connection.execute(
        update(alerts)
        .where(alerted.awaits_digest, is_due)
        .values(awaits_digest=False)
        .returning(
            *(alerted[name] for name in ALERT_COLUMNS), func.ST_AsEWKT(alerted.geom).label("geom")
        )
    ).mappings()
    digests: dict[str, Values] = {}
    events: dict[str, set[int]] = {}
    for row in sorted(held, key=lambda each: -each["frp"]):
        name = row["subscription"]
        fresh = bare_alert(name, Kind.DIGEST, time)
        own = {key: fresh[key] for key in ("kind", "time", "issued", "in_digest", "awaits_digest")}
        events.setdefault(name, set()).add(row["event_id"])
        digests.setdefault(name, dict(row) | own)["fire_count"] = len(events[name])
    add_alerts(connection, list(digests.values()))


def add_alerts(connection: Connection, rows: Sequence[Values]) -> None:
    if rows:
        ids = connection.scalars(insert(alerts).returning(alerted.id), rows).all()
        connection.execute(_QUEUE_DELIVERIES, {"ids": list(ids)})
