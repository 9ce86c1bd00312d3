"""Who is told of which fires."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely
from geoalchemy2.shape import from_shape
from sqlalchemy import Connection, delete, exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from lsafire.errors import LsafireError
from lsafire.store.postgres.database import lock
from lsafire.store.tables.alerts import addresses, alerts, deliveries, subscriptions

ALERTS_LOCK = "alerts"


@dataclass(frozen=True)
class Subscription:
    """A subscription as users may see it: without the receivers' addresses, which are secret."""

    name: str
    area: str
    min_frp: float  # MW
    receivers: list[str]
    waiting: int = 0  # deliveries
    last_error: str | None = None

    def __str__(self) -> str:
        text = f"{self.name}: {self.area}, from {self.min_frp:g} MW, to {', '.join(self.receivers)}"
        if self.waiting:
            text += f"; {self.waiting:,} waiting"
        return f"{text} ({self.last_error})" if self.last_error else text


def add_subscription(
    connection: Connection, new: Subscription, outline: shapely.Geometry, urls: Sequence[str]
) -> None:
    row = {name: getattr(new, name) for name in ("name", "area", "min_frp", "receivers")}
    adding = insert(subscriptions).values(geom=from_shape(outline, 4326), **row)
    if not connection.scalar(adding.on_conflict_do_nothing().returning(subscriptions.c.name)):
        raise LsafireError(f"A subscription is already called {new.name!r}. Remove that one first.")
    for number, url in enumerate(urls, 1):
        connection.execute(
            insert(addresses).values(subscription=new.name, receiver=number, url=url)
        )


def remove_subscription(connection: Connection, name: str) -> None:
    """Its past alerts stay. Those that wait are not sent."""
    lock(connection, ALERTS_LOCK)
    if not connection.execute(delete(subscriptions).where(subscriptions.c.name == name)).rowcount:
        raise _unknown(name)
    held = (alerts.c.subscription == name) & alerts.c.awaits_digest
    connection.execute(update(alerts).where(held).values(awaits_digest=False))


def list_subscriptions(connection: Connection) -> list[Subscription]:
    own = subscriptions.c
    query = (
        select(own.name, own.area, own.min_frp, own.receivers)
        .add_columns(func.count(deliveries.c.alert_id), func.max(deliveries.c.error))
        .outerjoin(deliveries)
        .group_by(own.name)
        .order_by(own.name)
    )
    return [Subscription(*row) for row in connection.execute(query)]


def has_subscriptions(connection: Connection) -> bool:
    return bool(connection.scalar(select(exists(subscriptions.select()))))


def read_addresses(connection: Connection, name: str) -> list[str]:
    query = select(addresses.c.url).where(addresses.c.subscription == name)
    if urls := connection.scalars(query.order_by(addresses.c.receiver)).all():
        return list(urls)
    raise _unknown(name)


def _unknown(name: str) -> LsafireError:
    return LsafireError(f"No subscription is called {name!r}. `lsafire alerts list` shows them.")
