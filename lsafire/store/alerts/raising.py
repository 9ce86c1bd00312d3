"""Makes the alerts of the slots that wait.

One transaction takes a slot from the queue, updates what each subscription remembers, and queues
the deliveries. So no alert is lost, or made twice.
"""

from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import shapely
from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    delete,
    exists,
    func,
    select,
    update,
)

from lsafire.errors import DatabaseError, LsafireError
from lsafire.imagers import SERVICES
from lsafire.model.slot import Product, Slot, Source
from lsafire.science.alerts import (
    AlertSettings,
    Kind,
    Sighting,
    follow_slot,
)
from lsafire.store.alerts.subscribers import read_subscribers, write_known
from lsafire.store.alerts.subscriptions import ALERTS_LOCK
from lsafire.store.alerts.writer import Values, add_alerts, add_digests, bare_alert, fire_alert
from lsafire.store.postgres.database import Database, lock
from lsafire.store.risk.reader import fwi_at
from lsafire.store.slots.writer import lock_slots
from lsafire.store.tables.alerts import (
    subscriptions,
    unalerted_slots,
)
from lsafire.store.tables.events import unfollowed_slots
from lsafire.store.tables.slots import outlined_slots

AnyRow = Row[*tuple[Any, ...]]
queued, subscribed = unalerted_slots.c, subscriptions.c
# A slot's fires are known once its events are.
_IS_TRACKED = ~exists().where(
    unfollowed_slots.c.time == queued.time, unfollowed_slots.c.service == queued.service
)


class SlotFaultError(LsafireError):
    """A slot's alerts could not be made."""


def raise_next(database: Database, settings: AlertSettings) -> bool:
    """Deals with the oldest slot that is ready. False if there is none.

    A slot that meets a fault leaves the queue too, so that it does not hold up all later ones.
    """
    is_backlog = queued.stored - queued.time > timedelta(minutes=settings.max_age_minutes)
    oldest = select(queued.time, queued.service, is_backlog.label("is_backlog")).where(_IS_TRACKED)
    oldest = oldest.order_by(queued.time, queued.service).limit(1)
    fault = None
    with database.write() as connection:
        if not connection.execute(oldest).first():
            return False
        lock(connection, ALERTS_LOCK)
        if not (next_up := connection.execute(oldest).first()):
            return False
        if next_up.is_backlog:
            connection.execute(delete(unalerted_slots).where(is_backlog))
            return True
        # Keeps the events still, and waits for a writer that is replacing this slot: it has found
        # the slot in the queue, and does not put it there again.
        time, service = next_up.time.astimezone(UTC), SERVICES[next_up.service]
        lock_slots(connection, [Slot(time, source, service) for source in Source])
        this = (queued.time == time) & (queued.service == next_up.service)
        claim = delete(unalerted_slots).where(this, _IS_TRACKED).returning(unalerted_slots)
        if entry := connection.execute(claim).first():
            try:
                with database.explaining_failures(), connection.begin_nested():
                    _raise(connection, entry, settings)
            except DatabaseError:
                raise
            except Exception as error:
                fault = error
    if fault:
        raise SlotFaultError(
            f"The slot {time:%Y-%m-%d %H:%M} {service} gave no alerts ({type(fault).__name__})."
            " Report this as a fault in lsafire."
        ) from fault
    return True


def raise_feed_alerts(connection: Connection, settings: AlertSettings) -> None:
    """Tells each subscriber once that no slot has covered its area for too long."""
    lock(connection, ALERTS_LOCK)
    is_late = subscribed.last_data < func.now() - timedelta(minutes=settings.feed_stopped_minutes)
    stopping = update(subscriptions).where(is_late, ~subscribed.feed_stopped)
    rows = connection.execute(
        stopping.values(feed_stopped=True).returning(subscribed.name, subscribed.last_data)
    )
    add_alerts(connection, [bare_alert(name, Kind.FEED_STOPPED, time) for name, time in rows])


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
    subscribers = read_subscribers(connection, concerned, time, service, exercise)

    @cache
    def fwi(seen: Sighting) -> float | None:
        return fwi_at(connection, time.date(), seen.lon, seen.lat)

    for name, subscriber in subscribers.items():
        before = {each: dict(vars(each)) for each in subscriber.known}
        changes = follow_slot(subscriber, service, time, observed, settings.max_fires_per_hour)
        made += [fire_alert(name, each, time, exercise, fwi(each.fire.last)) for each in changes]
        subscriber.known = [each for each in subscriber.known if vars(each) != before.get(each)]
    write_known(connection, subscribers, time, exercise)
    add_alerts(connection, made)
    add_digests(connection, time, exercise)


def _note_data(
    connection: Connection, concerned: ColumnElement[bool], stored: datetime, time: datetime
) -> list[Values]:
    resumed = connection.scalars(select(subscribed.name).where(concerned, subscribed.feed_stopped))
    made = [bare_alert(name, Kind.FEED_RESUMED, time) for name in resumed]
    newest = func.greatest(subscribed.last_data, stored)
    connection.execute(
        update(subscriptions).where(concerned).values(last_data=newest, feed_stopped=False)
    )
    return made
