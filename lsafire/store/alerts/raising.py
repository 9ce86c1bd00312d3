"""Makes the alerts of the slots that wait.

One transaction takes a slot from the queue, updates what each subscription remembers, and queues
the deliveries. So no alert is lost, or made twice.
"""

from collections.abc import Sequence
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
import shapely
from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Text,
    any_,
    bindparam,
    delete,
    exists,
    func,
    insert,
    literal,
    select,
    text,
    update,
)
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.imagers import SERVICES
from lsafire.model.slot import Product, Source
from lsafire.places import terrain
from lsafire.science.alerts import (
    DIGEST_PERIOD,
    MOST_VIEW_ZENITH,
    SAME_FIRE_PAUSE,
    AlertSettings,
    Change,
    Kind,
    KnownFire,
    Sighting,
    Subscriber,
    follow_slot,
)
from lsafire.science.risk.danger import Danger, danger_of
from lsafire.store.alerts.subscriptions import ALERTS_LOCK
from lsafire.store.events.reading import with_events
from lsafire.store.postgres.database import Database, lock, pixels_of_day
from lsafire.store.risk.reader import fwi_at
from lsafire.store.tables.alerts import (
    ALERT_COLUMNS,
    alerts,
    known_fires,
    subscriptions,
    unalerted_slots,
)
from lsafire.store.tables.events import fire_events, unfollowed_slots
from lsafire.store.tables.pixels import frp_pixels
from lsafire.store.tables.slots import outlined_slots

# An event can go on after a longer pause than a day, if the data have a gap.
FORGET_AFTER = 3 * SAME_FIRE_PAUSE
_OF_SIGHTING = [each.name for each in fields(Sighting) if each.name != "outline"]
_OF_FIRE = [each.name for each in fields(KnownFire) if each.name != "last"]
_QUEUE_DELIVERIES = text("""
    INSERT INTO lsafire.deliveries (subscription, receiver, alert_id)
    SELECT name, generate_subscripts(receivers, 1), id
    FROM lsafire.alerts JOIN lsafire.subscriptions ON name = subscription
    WHERE id = ANY(:ids) AND NOT in_digest
""")
Values = dict[str, Any]
AnyRow = Row[*tuple[Any, ...]]
queued, subscribed, alerted = unalerted_slots.c, subscriptions.c, alerts.c
# A slot's fires are known once its events are.
_IS_TRACKED = ~exists().where(
    unfollowed_slots.c.time == queued.time, unfollowed_slots.c.service == queued.service
)


def raise_next(database: Database, settings: AlertSettings) -> bool:
    """Deals with the oldest slot that is ready. False if there is none."""
    with database.write() as connection:
        is_backlog = queued.stored - queued.time > timedelta(minutes=settings.max_age_minutes)
        oldest = select(unalerted_slots).where(_IS_TRACKED).order_by(queued.time, queued.service)
        if not connection.execute(oldest.limit(1)).first():
            return False
        lock(connection, ALERTS_LOCK)
        connection.execute(delete(unalerted_slots).where(is_backlog))
        if next_up := connection.execute(oldest.limit(1)).first():
            # Keeps the events of that day still.
            lock(connection, pixels_of_day(next_up.time), shared=True)
            this = (queued.time == next_up.time) & (queued.service == next_up.service)
            claim = delete(unalerted_slots).where(this, _IS_TRACKED).returning(unalerted_slots)
            if entry := connection.execute(claim).first():
                _raise(connection, entry, settings)
        return True


def raise_feed_alerts(connection: Connection, settings: AlertSettings) -> None:
    """Tells each subscriber once that no slot has covered its area for too long."""
    lock(connection, ALERTS_LOCK)
    is_late = subscribed.last_data < func.now() - timedelta(minutes=settings.feed_stopped_minutes)
    stopping = update(subscriptions).where(is_late, ~subscribed.feed_stopped)
    rows = connection.execute(
        stopping.values(feed_stopped=True).returning(subscribed.name, subscribed.last_data)
    )
    _add_alerts(connection, [_alert(name, Kind.FEED_STOPPED, time) for name, time in rows])


def _raise(connection: Connection, entry: AnyRow, settings: AlertSettings) -> None:
    time, service, ledger = entry.time.astimezone(UTC), entry.service, outlined_slots.c
    is_this = (ledger.time == time) & (ledger.service == service)
    # Within one time, ids rise in the order in which the sources count.
    slot = connection.execute(
        select(ledger.source, func.ST_AsBinary(ledger.geom).label("outline"))
        .where(is_this, ledger.product == Product.FRP_PIXEL.value)
        .order_by(ledger.id)
    ).first()
    if not slot:  # it has been pruned
        return
    exercise, observed = slot.source == Source.SIMULATED, shapely.from_wkb(slot.outline)
    shapely.prepare(observed)
    is_covered = func.ST_Intersects(subscribed.geom, func.ST_GeomFromWKB(slot.outline, 4326))
    concerned = is_covered & (subscribed.created <= entry.stored)
    made = [] if exercise else _note_data(connection, concerned, entry.stored, time)
    subscribers = _read_subscribers(connection, concerned, time, service, exercise)

    @cache
    def fwi(seen: Sighting) -> float | None:
        return fwi_at(connection, time.date(), seen.lon, seen.lat)

    for name, subscriber in subscribers.items():
        before = {each: dict(vars(each)) for each in subscriber.known}
        changes = follow_slot(subscriber, service, time, observed, settings.max_fires_per_hour)
        made += [_fire_alert(name, each, time, exercise, fwi(each.fire.last)) for each in changes]
        subscriber.known = [each for each in subscriber.known if vars(each) != before.get(each)]
    _write_known(connection, subscribers, time, exercise)
    _add_alerts(connection, made)
    _add_digests(connection, time, exercise)


def _note_data(
    connection: Connection, concerned: ColumnElement[bool], stored: datetime, time: datetime
) -> list[Values]:
    resumed = connection.scalars(select(subscribed.name).where(concerned, subscribed.feed_stopped))
    made = [_alert(name, Kind.FEED_RESUMED, time) for name in resumed]
    newest = func.greatest(subscribed.last_data, stored)
    connection.execute(
        update(subscriptions).where(concerned).values(last_data=newest, feed_stopped=False)
    )
    return made


def _read_subscribers(
    connection: Connection,
    concerned: ColumnElement[bool],
    time: datetime,
    service: str,
    exercise: bool,
) -> dict[str, Subscriber]:
    found = {
        name: Subscriber(min_frp)
        for name, min_frp in connection.execute(
            select(subscribed.name, subscribed.min_frp).where(concerned)
        )
    }
    if not found:
        return found
    names = literal(list(found), ARRAY(Text))
    for seen, touched in _read_sightings(connection, time, service):
        for name in found.keys() & touched:
            found[name].sightings.append(seen)

    known = known_fires.c
    # Subscriptions that share a fire share its sighting, and what is looked up for it.
    sighting = cache(lambda outline, **row: Sighting(outline=shapely.from_wkb(outline), **row))
    for row in connection.execute(
        select(*(each for each in known if each.name != "geom"))
        .add_columns(func.ST_AsBinary(known.geom).label("outline"))
        .where(known.subscription == any_(names), known.exercise == exercise)
        .order_by(known.id)
    ).mappings():
        last = sighting(row["outline"], **{name: row[name] for name in _OF_SIGHTING})
        fire = KnownFire(last=last, **{name: row[name] for name in _OF_FIRE})
        found[row["subscription"]].known.append(fire)

    for name, frp in connection.execute(
        select(alerted.subscription, alerted.frp).where(
            _in_last_hour(time, exercise),
            alerted.subscription == any_(names),
            alerted.kind.in_([Kind.NEW.value, Kind.GROWING.value]),
            ~alerted.in_digest,
        )
    ):
        found[name].told_frp.append(frp)
    return found


def _in_last_hour(time: datetime, exercise: bool) -> ColumnElement[bool]:
    return (alerted.time > time - DIGEST_PERIOD) & (alerted.exercise == exercise)


def _read_sightings(
    connection: Connection, time: datetime, service: str
) -> list[tuple[Sighting, list[str]]]:
    """The slot's fires that touch a subscription's area, each with the names of those."""
    pixel, event = with_events(frp_pixels).c, fire_events.c
    trusted = (
        select(pixel.event_id, pixel.frp, pixel.geom)
        .where(pixel.time == time, pixel.service == service, ~pixel.provisional)
        .where(func.coalesce(pixel.view_zenith, 0) <= MOST_VIEW_ZENITH)
        .offset(0)  # so that each pixel's event is looked up once
        .subquery()
    )
    weight = func.greatest(trusted.c.frp, 0.001)
    sums = (
        select(
            trusted.c.event_id,
            func.coalesce(func.sum(trusted.c.frp), 0.0).label("frp"),
            (func.sum(func.ST_X(trusted.c.geom) * weight) / func.sum(weight)).label("lon"),
            (func.sum(func.ST_Y(trusted.c.geom) * weight) / func.sum(weight)).label("lat"),
        )
        .group_by(trusted.c.event_id)
        .subquery()
    )
    touched = select(subscribed.name).where(func.ST_Intersects(subscribed.geom, event.geom))
    rows = connection.execute(
        select(
            sums, event.start, event.end, event.place, event.province, event.country, event.trend
        )
        .add_columns(func.ST_AsBinary(event.geom).label("outline"))
        .add_columns(func.array(touched.scalar_subquery()).label("names"))
        .join(fire_events, event.id == sums.c.event_id)
        .where(~event.static_source)
    ).mappings()
    found = []
    for row in (row for row in rows if row["names"]):
        nominal = np.array([row["lon"]]), np.array([row["lat"]])
        lon, lat = (
            round(each.item(), 4) for each in terrain().corrected(SERVICES[service].grid, *nominal)
        )
        own: Values = {name: row[name] for name in _OF_SIGHTING} | {"lon": lon, "lat": lat}
        if row["end"] != time:  # an event's trend is that of its last slot
            own["trend"] = None
        found.append((Sighting(outline=shapely.from_wkb(row["outline"]), **own), row["names"]))
    return found


def _write_known(
    connection: Connection, subscribers: dict[str, Subscriber], time: datetime, exercise: bool
) -> None:
    rows = [
        {"subscription": name, "exercise": exercise, "outline": fire.last.outline.wkb}
        | {key: getattr(fire.last, key) for key in _OF_SIGHTING}
        | {key: getattr(fire, key) for key in _OF_FIRE}
        for name, subscriber in subscribers.items()
        for fire in subscriber.known
    ]
    known, replaced = known_fires.c, [row.pop("id") for row in rows]
    is_old = (known.last_seen < time - FORGET_AFTER) & (known.exercise == exercise)
    is_replaced = known.id == any_(literal(list(filter(None, replaced)), ARRAY(known.id.type)))
    connection.execute(delete(known_fires).where(is_replaced | is_old))
    if rows:
        outline = func.ST_GeomFromWKB(bindparam("outline"), 4326)
        connection.execute(insert(known_fires).values(geom=outline), rows)


def _alert(subscription: str, kind: Kind, time: datetime) -> Values:
    return dict.fromkeys([*ALERT_COLUMNS, "geom"]) | {
        "subscription": subscription,
        "kind": kind.value,
        "time": time,
        "issued": datetime.now(UTC).replace(microsecond=0),
        **dict.fromkeys(("in_digest", "awaits_digest", "exercise"), False),
    }


def _fire_alert(
    subscription: str, change: Change, time: datetime, exercise: bool, fwi: float | None
) -> Values:
    fire, seen = change.fire, change.fire.last
    copied = ("event_id", "place", "province", "country", "start")
    return _alert(subscription, change.kind, time) | {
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


def _add_digests(connection: Connection, time: datetime, exercise: bool) -> None:
    """One an hour at most, for each subscription whose alerts are being held back."""
    had_one = select(alerted.subscription).where(
        _in_last_hour(time, exercise), alerted.kind == Kind.DIGEST.value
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
        fresh = _alert(name, Kind.DIGEST, time)
        own = {key: fresh[key] for key in ("kind", "time", "issued", "in_digest", "awaits_digest")}
        events.setdefault(name, set()).add(row["event_id"])
        digests.setdefault(name, dict(row) | own)["fire_count"] = len(events[name])
    _add_alerts(connection, list(digests.values()))


def _add_alerts(connection: Connection, rows: Sequence[Values]) -> None:
    if rows:
        ids = connection.scalars(insert(alerts).returning(alerted.id), rows).all()
        connection.execute(_QUEUE_DELIVERIES, {"ids": list(ids)})
