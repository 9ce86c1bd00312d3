"""Counts features. For pixels, the ledger of slots often has the answer."""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import BigInteger, Connection, func, literal, literal_column, select

from lsafire.model.bounds import Period
from lsafire.store.features.conditions import Sql, conditions
from lsafire.store.features.query import FeatureQuery
from lsafire.store.features.table import FeatureTable
from lsafire.store.ids import END, EPOCH
from lsafire.store.postgres.database import driver
from lsafire.store.tables.slots import slots

# Each takes a few milliseconds.
CHEAP_ROWS = 20_000
CHEAP_LEDGER_DAYS = 100
LOOK_UP = f"""
    SELECT first, last, CASE
        WHEN last - first > interval '{CHEAP_LEDGER_DAYS} days' THEN NULL
        WHEN %(most)s::bigint IS NOT NULL AND EXISTS (
            SELECT FROM (
                SELECT sum(pixel_count) OVER (ORDER BY time ROWS UNBOUNDED PRECEDING) FROM {{0}}
            ) AS running WHERE sum > %(most)s::bigint
        ) THEN NULL
        ELSE (SELECT sum(pixel_count) FROM {{0}})
    END
    FROM (
        SELECT min(time) AS first, max(time) AS last FROM lsafire.slots
        WHERE product = %(product)s AND time BETWEEN %(start)s AND %(end)s
    ) AS ends
"""
LOOKED_UP_SLOTS = "lsafire.slots WHERE product = %(product)s AND time BETWEEN first AND last"
_IN_LEDGER = ("source", "service", "satellite")


def is_in_ledger(table: FeatureTable, selection: FeatureQuery) -> bool:
    """Whether the selection consists of whole slots."""
    return table.ledger is not None and selection == _whole_slots(selection)


def count(
    connection: Connection, table: FeatureTable, selection: FeatureQuery, up_to: int | None = None
) -> int:
    """Exact, except that it may stop at `up_to`."""
    if is_in_ledger(table, selection):
        total = select(func.sum(slots.c.pixel_count)).where(*_in_ledger(table, selection))
        return connection.scalar(total) or 0
    return count_rows(connection, table, conditions(table, selection), up_to)


def count_rows(
    connection: Connection, table: FeatureTable, where: list[Sql], up_to: int | None
) -> int:
    rows: Sql = literal_column("1")
    found = select(rows).select_from(table.rows).where(*where).limit(up_to)
    return connection.scalar(select(func.count()).select_from(found.subquery())) or 0


@dataclass(frozen=True)
class InLedger:
    """What the ledger says of the slots that can hold a selection."""

    period: Period  # from the first to the last
    pixel_count: int | None  # None where it would take long to add up, or to count the rows


def look_up(
    connection: Connection, table: FeatureTable, selection: FeatureQuery
) -> InLedger | None:
    """None if there is no such slot. Plain SQL, as to build it would take as long as to run it."""
    equal = _whole_slots(selection).equal
    query = LOOK_UP.format(LOOKED_UP_SLOTS + "".join(f" AND {name} = %({name})s" for name in equal))
    values = {name: str(value) for name, value in equal.items()} | {"product": str(table.ledger)}
    period = {"start": selection.period.start or EPOCH, "end": selection.period.end or END}
    # For a part of each slot, it only matters whether there are few enough rows to count.
    most = None if is_in_ledger(table, selection) else CHEAP_ROWS
    ((first, last, total),) = driver(connection).execute(query, values | period | {"most": most})
    return InLedger(Period(first, last), total) if first else None


def cheap_count(
    connection: Connection, table: FeatureTable, selection: FeatureQuery, found: InLedger | None
) -> int | None:
    """Exact, or None where that would take long. A table with a ledger needs `found`."""
    if found:
        candidates = found.pixel_count
        if candidates is None or is_in_ledger(table, selection):
            return candidates
    else:
        around = FeatureQuery(selection.period)
        candidates = count(connection, table, around, CHEAP_ROWS + 1)
        if selection == around and candidates <= CHEAP_ROWS:
            return candidates
    return count(connection, table, selection) if candidates <= CHEAP_ROWS else None


def exceeds(
    connection: Connection, table: FeatureTable, selection: FeatureQuery, most: int
) -> bool:
    if table.ledger and count(connection, table, _whole_slots(selection)) <= most:
        return False
    return count(connection, table, selection, most + 1) > most


def find_offset(
    connection: Connection,
    table: FeatureTable,
    selection: FeatureQuery,
    offset: int,
    descending: bool,
) -> tuple[datetime, int] | None:
    """The time of the pixel at an offset into whole slots, and its offset within that time."""
    here = func.sum(slots.c.pixel_count)
    order = slots.c.time.desc() if descending else slots.c.time
    running = (
        select(
            slots.c.time, here.label("here"), func.sum(here).over(order_by=order).label("so_far")
        )
        .where(*_in_ledger(table, selection))
        .group_by(slots.c.time)
        .subquery()
    )
    in_order = running.c.time.desc() if descending else running.c.time
    row = connection.execute(
        select(running)
        .where(running.c.so_far > literal(offset, BigInteger()))
        .order_by(in_order)
        .limit(1)
    ).first()
    return None if row is None else (row.time, offset - int(row.so_far) + row.here)


def _whole_slots(selection: FeatureQuery) -> FeatureQuery:
    equal = {name: value for name, value in selection.equal.items() if name in _IN_LEDGER}
    return replace(selection, box=None, equal=equal, filter=None)


def _in_ledger(table: FeatureTable, selection: FeatureQuery) -> list[Sql]:
    return [
        slots.c.product == str(table.ledger),
        *selection.period.conditions(slots.c.time),
        *(slots.c[name] == value for name, value in selection.equal.items()),
    ]
