"""The queue of alerts that have yet to reach their receivers."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, Subquery, and_, delete, exists, func, select, tuple_, update

from lsafire.store.postgres.database import Database
from lsafire.store.tables.alerts import ALERT_COLUMNS, addresses, alerts, deliveries, subscriptions

FIRST_PAUSE_SECONDS = 5  # after a failure; it doubles with each further one
LONGEST_PAUSE_SECONDS = 300
GIVE_UP_AFTER = timedelta(days=7)
Receiver = tuple[str, int]  # a subscription's name, and the address's number in it
waiting = deliveries.c


@dataclass(frozen=True)
class Delivery:
    receiver: Receiver
    channel: str  # such as mailto
    url: str | None = field(repr=False)  # None if this role may not read it
    failures: int
    alert: dict[str, Any]  # its id, lon, lat and properties


@contextmanager
def as_sender(database: Database) -> Iterator[Connection]:
    """A connection for `claim_sending`. The claim ends with it, also if the process is killed."""
    with database.explaining_failures(), database.engine.connect() as connection:
        try:
            yield connection.execution_options(isolation_level="AUTOCOMMIT")
        finally:
            connection.invalidate()


def claim_sending(connection: Connection) -> bool:
    """Whether this is the one connection that sends, so that no two send the same alert."""
    key = func.hashtextextended("lsafire sending", 0)
    return bool(connection.scalar(select(func.pg_try_advisory_lock(key))))


def has_due(connection: Connection) -> bool:
    return bool(connection.scalar(select(exists().where(_first_due().c.alert_id.is_not(None)))))


def _first_due() -> Subquery:
    """Each receiver's oldest alert, unless it has to wait: a receiver gets its alerts in order."""
    receiver = waiting.subscription, waiting.receiver
    oldest = select(*receiver, func.min(waiting.alert_id)).group_by(*receiver).correlate(None)
    is_oldest = tuple_(*receiver, waiting.alert_id).in_(oldest)
    return select(deliveries).where(is_oldest, waiting.due <= func.now()).subquery()


def due_deliveries(connection: Connection, busy: Collection[Receiver]) -> list[Delivery]:
    """Those that have failed least come first."""
    due = _first_due()
    same_receiver = and_(
        addresses.c.subscription == due.c.subscription, addresses.c.receiver == due.c.receiver
    )
    rows = connection.execute(
        select(due.c.receiver, subscriptions.c.receivers[due.c.receiver], addresses.c.url)
        .add_columns(due.c.failures, alerts.c.id, *(alerts.c[name] for name in ALERT_COLUMNS))
        .add_columns(func.ST_X(alerts.c.geom).label("lon"), func.ST_Y(alerts.c.geom).label("lat"))
        .select_from(due)
        .join(alerts, alerts.c.id == due.c.alert_id)
        .join(subscriptions, subscriptions.c.name == due.c.subscription)
        .outerjoin(addresses, same_receiver)
        .order_by(due.c.failures, due.c.alert_id)
    )
    return [
        Delivery(
            (row.subscription, row[0]),
            row[1],
            row.url,
            row.failures,
            dict(zip(row._fields[4:], row[4:], strict=True)),
        )
        for row in rows
        if (row.subscription, row[0]) not in busy
    ]


def record_outcomes(connection: Connection, done: Sequence[tuple[Delivery, str | None]]) -> None:
    """Removes the deliveries that succeeded (their error is None), and postpones the others."""
    key = tuple_(waiting.subscription, waiting.receiver, waiting.alert_id)
    if taken := [(*each.receiver, each.alert["id"]) for each, error in done if not error]:
        connection.execute(delete(deliveries).where(key.in_(taken)))
    for each, error in done:
        if error:
            pause = min(FIRST_PAUSE_SECONDS * 2 ** min(each.failures, 20), LONGEST_PAUSE_SECONDS)
            connection.execute(
                update(deliveries)
                .where(key.in_([(*each.receiver, each.alert["id"])]))
                .values(
                    failures=each.failures + 1,
                    error=error,
                    due=func.now() + timedelta(seconds=pause),
                )
            )


def give_up(connection: Connection) -> int:
    """Removes the deliveries of alerts that are too old to be of use, and counts them."""
    is_old = (alerts.c.id == waiting.alert_id) & (alerts.c.issued < func.now() - GIVE_UP_AFTER)
    return connection.execute(delete(deliveries).where(is_old)).rowcount


def retry_now(connection: Connection) -> None:
    connection.execute(update(deliveries).values(due=func.now()))
