"""Counts features. For pixels, the ledger of slots often has the answer."""

from dataclasses import dataclass, replace
from datetime import datetime

from psycopg import RawCursor
from sqlalchemy import BigInteger, Connection, Select, func, literal, literal_column, select

from lsafire.model.bounds import Period
from lsafire.store.features.conditions import Sql, described_conditions
from lsafire.store.features.query import FeatureQuery
from lsafire.store.features.statements import bound, call, written
from lsafire.store.features.table import FeatureTable
from lsafire.store.postgres.database import driver
from lsafire.store.tables.slots import slots

# Each takes a few milliseconds.
CHEAP_ROWS = 20_000
CHEAP_LEDGER_DAYS = 100
_LOOK_UP = f"""
    SELECT first, last, CASE WHEN last - first <= '{CHEAP_LEDGER_DAYS} days' THEN {{answer}} END
    FROM (SELECT min(time) AS first, max(time) AS last FROM {{slots}}) AS ends
"""
_TOTAL = "(SELECT sum(pixel_count) FROM {slots})"
_ARE_FEW = """NOT EXISTS (
    SELECT FROM (
        SELECT sum(pixel_count) OVER (ORDER BY time ROWS UNBOUNDED PRECEDING) FROM {slots}
    ) AS running WHERE sum > {most}
)"""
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
    query = call(
        _count, table, bound(up_to) if up_to else None, *described_conditions(table, selection)
    )
    ((found,),) = RawCursor(driver(connection)).execute(*written(query))
    return int(found)


def count_rows(
    connection: Connection, table: FeatureTable, where: list[Sql], up_to: int | None
) -> int:
    return connection.scalar(_count(table, up_to, *where)) or 0


def _count(table: FeatureTable, up_to: Sql | int | None, *where: Sql) -> Select[int]:
    rows: Sql = literal_column("1")
    found = select(rows).select_from(table.rows).where(*where).limit(up_to)
    return select(func.count()).select_from(found.subquery())


@dataclass(frozen=True)
class InLedger:
    """What the ledger says of the slots that can hold a selection."""

    period: Period  # from the first to the last
    matched: int | None = None  # if the selection is whole slots, and they are quickly added up
    are_few: bool = False  # otherwise: whether their pixels are few enough to count


def look_up(
    connection: Connection, table: FeatureTable, selection: FeatureQuery
) -> InLedger | None:
    """None if there is no such slot.

    Plain SQL, as to build it would take as long as to run it. Only a client's values are
    parameters: the service keeps the plan only of a statement that has none.
    """
    whole = _whole_slots(selection)
    tests = {"time >=": whole.period.start, "time <=": whole.period.end} | {
        f"{name} =": str(value) for name, value in whole.equal.items()
    }
    given = {test: value for test, value in tests.items() if value is not None}
    chosen = f"lsafire.slots WHERE product = '{table.ledger}'" + "".join(
        f" AND {test} ${number}" for number, test in enumerate(given, 1)
    )
    is_whole = selection == whole
    asked = (_TOTAL if is_whole else _ARE_FEW).format(slots=chosen, most=CHEAP_ROWS)
    query = _LOOK_UP.format(slots=chosen, answer=asked)
    ((first, last, answer),) = RawCursor(driver(connection)).execute(query, [*given.values()])
    if first is None:
        return None
    period = Period(first, last)
    return InLedger(period, matched=answer) if is_whole else InLedger(period, are_few=bool(answer))


def cheap_count(
    connection: Connection, table: FeatureTable, selection: FeatureQuery, found: InLedger | None
) -> int | None:
    """Exact, or None where that would take long. A table with a ledger needs `found`."""
    if found:
        # Without a period, a rare source's few pixels would be sought in every month.
        narrowed = replace(selection, period=found.period)
        return count(connection, table, narrowed) if found.are_few else found.matched
    around = FeatureQuery(selection.period)
    candidates = count(connection, table, around, CHEAP_ROWS + 1)
    if candidates > CHEAP_ROWS:
        return None
    return candidates if selection == around else count(connection, table, selection)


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
