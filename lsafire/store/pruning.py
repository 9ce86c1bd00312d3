"""Removes whole months. Dropping a partition is instant, and gives its disk space back."""

import time as clock
from dataclasses import dataclass
from datetime import datetime

from psycopg import errors, sql
from sqlalchemy import Connection, delete, func, select, text

from lsafire.errors import DatabaseError
from lsafire.imagers import SERVICES
from lsafire.store.events.rebuilding import rebuild_events
from lsafire.store.ids import END
from lsafire.store.postgres.database import ALL_PIXELS, Database, driver, lock
from lsafire.store.postgres.partitions import month_of
from lsafire.store.tables import all_tables
from lsafire.store.tables.alerts import alerts
from lsafire.store.tables.base import PARTITION_SCHEMA, SCHEMA
from lsafire.store.tables.events import event_days, fire_events, pixel_days, unfollowed_slots
from lsafire.store.tables.risk import risk_maps
from lsafire.store.tables.slots import slots
from lsafire.store.tables.sources import fetched_items

LOCK_WAIT_SECONDS = 20.0
UNPARTITIONED = slots, unfollowed_slots, pixel_days, event_days, risk_maps, fetched_items, alerts
PARTITIONS = text(r"""
    SELECT relname, right(relname, 7) AS month, pg_total_relation_size(oid) AS size
    FROM pg_class
    WHERE relnamespace = CAST(:schema AS regnamespace) AND relkind = 'r' AND relispartition
        AND relname ~ '_\d{4}_\d\d$' AND right(relname, 7) < :month
    ORDER BY 2, 1
""")


@dataclass(frozen=True)
class Pruning:
    """All that lies before the start of a month."""

    before: datetime
    months: list[str]  # as 2016-06
    slots: int
    pixels: int
    events: int
    risk_maps: int
    bytes: int


def plan_pruning(connection: Connection, time: datetime) -> Pruning:
    """The month that holds `time` is kept whole."""
    before = month_of(min(time, END))[0]
    partitions = _partitions(connection, before)
    entries, pixels = connection.execute(
        select(func.count(), func.coalesce(func.sum(slots.c.pixel_count), 0)).where(
            slots.c.time < before
        )
    ).one()
    events, maps = (
        connection.execute(select(func.count()).where(column < before)).scalar_one()
        for column in (fire_events.c.end, risk_maps.c.time)
    )
    months = sorted({month.replace("_", "-") for _, month, _ in partitions})
    return Pruning(before, months, entries, pixels, events, maps, sum(p[2] for p in partitions))


def prune(database: Database, time: datetime) -> Pruning:
    """In one transaction. An event that began earlier keeps what remains of it."""
    with database.write() as connection:
        lock(connection, ALL_PIXELS)
        lock(connection, "partitions")
        _lock_partitioned_tables(database, connection)
        plan = plan_pruning(connection, time)
        for name, _, _ in _partitions(connection, plan.before):
            drop = sql.SQL("DROP TABLE {}").format(sql.Identifier(PARTITION_SCHEMA, name))
            driver(connection).execute(drop)
        for table in UNPARTITIONED:
            connection.execute(delete(table).where(table.c.time < plan.before))
        connection.execute(delete(fire_events).where(fire_events.c.end < plan.before))
        for service in SERVICES.values():
            cut = select(fire_events.c.id).where(
                fire_events.c.service == service, fire_events.c.start < plan.before
            )
            rebuild_events(connection, service, connection.scalars(cut).all())
    return plan


def _lock_partitioned_tables(database: Database, connection: Connection) -> None:
    """By short tries, since new readers queue behind a lock that is being waited for."""
    names = (
        sql.SQL("ONLY {}").format(sql.Identifier(SCHEMA, table.name))
        for table in all_tables().sorted_tables
        if table.dialect_options["postgresql"]["partition_by"]
    )
    statement = sql.SQL("SET LOCAL lock_timeout = '200ms'; LOCK {}; SET LOCAL lock_timeout = 0")
    attempt = statement.format(sql.SQL(", ").join(names))
    deadline = clock.monotonic() + LOCK_WAIT_SECONDS
    while clock.monotonic() < deadline:
        try:
            with driver(connection).transaction():
                driver(connection).execute(attempt)
                return
        except errors.LockNotAvailable:
            clock.sleep(0.5)
    raise DatabaseError(
        f"The {database} is busy with a backup, a report or a download. Nothing was removed."
        " Try again when that has ended."
    )


def _partitions(connection: Connection, before: datetime) -> list[tuple[str, str, int]]:
    parameters = {"schema": PARTITION_SCHEMA, "month": f"{before.year:04}_{before.month:02}"}
    return [(name, month, size) for name, month, size in connection.execute(PARTITIONS, parameters)]
