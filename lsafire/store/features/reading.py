"""Reads one feature, a page of them, or a whole selection in batches."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from psycopg import RawCursor, RawServerCursor
from sqlalchemy import Connection, Select, TableClause, column, select, text

from lsafire.model.bounds import Period
from lsafire.store.features import counting
from lsafire.store.features.conditions import Sql, after, described_conditions
from lsafire.store.features.query import FeatureQuery, Slice, SortKey, Value
from lsafire.store.features.rendering import Rendering, compiled, rendered
from lsafire.store.features.statements import Call, bound, call, written
from lsafire.store.features.table import FeatureTable
from lsafire.store.postgres.database import driver

Rows = Sequence[Sequence[Any]]
# Planning takes time for each partition, and most pages lie within this of their start.
FIRST_LOOK = timedelta(days=20)
INSTANT = timedelta(microseconds=1)  # the step of PostgreSQL's times
POINT_BATCH_ROWS = 4_000
OUTLINE_BATCH_ROWS = 1_000


@dataclass(frozen=True)
class Page:
    rows: Rows  # each starts with the rendering's columns
    last: tuple[Value | None, ...] | None  # the last row's keys, if more rows follow
    matched: int | None  # of the whole selection, where that is cheap to know


def total_order(table: FeatureTable, wanted: Sequence[SortKey]) -> tuple[SortKey, ...]:
    """Completes an order with the time and the id, so that nothing ties."""
    order: dict[str, SortKey] = {}
    descending = bool(wanted) and wanted[-1].descending
    for key in (*wanted, SortKey(table.time, descending), SortKey("id", descending)):
        if key.name == "id" and table.time_of_id:
            # Such ids rise with time, and the index starts with the time.
            order.setdefault(table.time, SortKey(table.time, key.descending))
        order.setdefault(key.name, key)
        if key.name == "id":
            break
    return tuple(order.values())


def read_one(
    connection: Connection, table: FeatureTable, key: int, rendering: Rendering
) -> Sequence[Any] | None:
    time = table.time_of_id(key) if table.time_of_id else None
    if table.time_of_id and time is None:
        return None
    selection = FeatureQuery(Period(time, time), equal={"id": key})
    query = _query(table, selection, Slice(()), rendering)
    return RawCursor(driver(connection)).execute(*written(query)).fetchone()


def read_page(
    connection: Connection,
    table: FeatureTable,
    selection: FeatureQuery,
    part: Slice,
    rendering: Rendering,
) -> Page:
    assert part.limit is not None
    found, period = None, selection.period
    if table.ledger:
        if not (found := counting.look_up(connection, table, selection)):
            return Page([], None, 0)
        if part.order[0].name == table.time:
            period = found.period
    longer = replace(part, limit=part.limit + 1)
    rows = _read_rows(connection, table, selection, period, longer, rendering)
    if len(rows) > part.limit:
        last = tuple(rows[part.limit - 1][-len(part.order) :])
        return Page(rows[:-1], last, counting.cheap_count(connection, table, selection, found))
    if part.after is None and (rows or not part.offset):
        return Page(rows, None, part.offset + len(rows))
    return Page(rows, None, counting.cheap_count(connection, table, selection, found))


def read_batches(
    connection: Connection,
    table: FeatureTable,
    selection: FeatureQuery,
    part: Slice,
    rendering: Rendering,
) -> Generator[Rows, None, None]:
    """Through a cursor on the server, so the time limit applies to each batch."""
    size = POINT_BATCH_ROWS if table.geometry_type == "POINT" else OUTLINE_BATCH_ROWS
    with RawServerCursor(driver(connection), "batches") as cursor:
        cursor.execute(*written(_query(table, selection, part, rendering)))
        while rows := cursor.fetchmany(size):
            yield rows


def _read_rows(
    connection: Connection,
    table: FeatureTable,
    selection: FeatureQuery,
    period: Period,
    part: Slice,
    rendering: Rendering,
) -> Rows:
    """Each ends with its keys. Pixels in the order of time are first sought near their start."""
    # Every client starts with a table's first page, so its plan is worth keeping.
    inline = selection == FeatureQuery() and not (part.after or part.offset)

    def read(period: Period, run: Slice) -> Rows:
        query = _query(table, replace(selection, period=period), run, rendering, keyed=True)
        return RawCursor(driver(connection)).execute(*written(query, inline)).fetchall()

    assert part.limit is not None
    first, limit = part.order[0], part.limit
    if not table.ledger or first.name != table.time:
        return read(period, part)
    start = part.after[0] if part.after else None
    if part.offset and not part.after and counting.is_in_ledger(table, selection):
        found = counting.find_offset(connection, table, selection, part.offset, first.descending)
        if found is None:
            return []
        start, part = found[0], replace(part, offset=found[1])
    if isinstance(start, datetime):
        period &= Period(None, start) if first.descending else Period(start, None)
    if not (period.start and period.end and period.is_longer_than(FIRST_LOOK)):
        return read(period, part)
    if first.descending:
        edge = period.end - FIRST_LOOK
        near, rest = Period(edge, period.end), Period(period.start, edge - INSTANT)
    else:
        edge = period.start + FIRST_LOOK
        near, rest = Period(period.start, edge), Period(edge + INSTANT, period.end)
    rows = read(near, part)
    if len(rows) == limit:
        return rows
    if part.offset and not rows:  # it is not known how many were skipped
        return read(period, part)
    return [*rows, *read(rest, replace(part, offset=0, limit=limit - len(rows)))]


def _query(
    table: FeatureTable,
    selection: FeatureQuery,
    part: Slice,
    rendering: Rendering,
    keyed: bool = False,
) -> Call:
    where = described_conditions(table, selection)
    if part.after:
        where.append(after(table, part.order, part.after))
    limit, offset = (bound(each) if each else None for each in (part.limit, part.offset))
    return call(_select, table, part.order, rendering, keyed, limit, offset, *where)


def _select(
    table: FeatureTable,
    order: tuple[SortKey, ...],
    rendering: Rendering,
    keyed: bool,
    limit: Sql | None,
    offset: Sql | None,
    *where: Sql,
) -> Select[Any]:
    """The rows are chosen first, so that only those that are sent are extended and rendered.

    A look-up among the inner columns would also keep PostgreSQL from sorting in parallel.
    """
    chosen = (
        select(text("*"))
        .select_from(table.rows)
        .where(*where)
        .order_by(*(_sorted(table, key, table.column(key.name)) for key in order))
        .limit(limit)
        .offset(offset)
        .cte("chosen")
    )
    if keyed and order[0].name != table.time:
        # Or PostgreSQL rebuilds each row without its unused columns, which triples a sort's time.
        chosen = chosen.prefix_with("MATERIALIZED")
    rows = chosen.name
    if table.extended and table.computed.keys() & {*rendering.properties, *(k.name for k in order)}:
        columns = TableClause(rows, *(column(each.name, each.type) for each in table.rows.c))
        rows = f"({compiled(table.extended(columns))}) AS extended"
    keys: list[Sql] = [column(key.name) for key in order]
    values = [each.label(f"value_{n}") for n, each in enumerate(rendered(table, rendering))]
    return (
        select(*values, *(keys if keyed else ()))
        .select_from(text(rows))
        .order_by(*(_sorted(table, key, name) for key, name in zip(order, keys, strict=True)))
        .add_cte(chosen)
    )


def _sorted(table: FeatureTable, key: SortKey, value: Sql) -> Sql:
    if not key.descending:
        return value
    # An index read backwards has its nulls first, and would not be used.
    return value.desc().nulls_last() if table.is_nullable(key.name) else value.desc()
