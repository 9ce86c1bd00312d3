"""Reads one feature, a page of them, or a whole selection in batches."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from sqlalchemy import BigInteger, Connection, Select, TableClause, column, literal, select, text

from lsafire.model.bounds import Period
from lsafire.store.features import counting
from lsafire.store.features.conditions import Sql, after, conditions
from lsafire.store.features.query import FeatureQuery, Slice, SortKey, Value
from lsafire.store.features.rendering import Rendering, compiled, rendered
from lsafire.store.features.table import FeatureTable

Rows = Sequence[Sequence[Any]]
# Planning takes time for each partition, and most pages lie within this of their start.
FIRST_LOOK = timedelta(days=20)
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
    return connection.execute(_query(table, selection, Slice(()), rendering)).first()


def read_page(
    connection: Connection,
    table: FeatureTable,
    selection: FeatureQuery,
    part: Slice,
    rendering: Rendering,
) -> Page:
    assert part.limit is not None
    found = None
    if table.ledger:
        if not (found := counting.look_up(connection, table, selection)):
            return Page([], None, 0)
        if part.order[0].name == table.time:
            selection = replace(selection, period=found.period)
    rows: Rows = []
    for near, run in _attempts(connection, table, selection, replace(part, limit=part.limit + 1)):
        rows = connection.execute(_query(table, near, run, rendering, keyed=True)).all()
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
    query = _query(table, selection, part, rendering).execution_options(yield_per=size)
    with connection.execute(query) as result:
        yield from result.partitions()


def _attempts(
    connection: Connection, table: FeatureTable, selection: FeatureQuery, part: Slice
) -> Iterator[tuple[FeatureQuery, Slice]]:
    """Ways to read the slice. The last is complete; one before it will do if it fills the page."""
    first = part.order[0]
    if not table.ledger or first.name != table.time:
        yield selection, part
        return
    start = part.after[0] if part.after else None
    if part.offset and not part.after and counting.is_in_ledger(table, selection):
        found = counting.find_offset(connection, table, selection, part.offset, first.descending)
        if found is None:
            return
        start, part = found[0], replace(part, offset=found[1])
    period = selection.period
    if isinstance(start, datetime):
        period &= Period(None, start) if first.descending else Period(start, None)
    if period.start and period.end and period.is_longer_than(FIRST_LOOK):
        if first.descending:
            near = Period(period.end - FIRST_LOOK, period.end)
        else:
            near = Period(period.start, period.start + FIRST_LOOK)
        yield replace(selection, period=near), part
    yield replace(selection, period=period), part


def _query(
    table: FeatureTable,
    selection: FeatureQuery,
    part: Slice,
    rendering: Rendering,
    keyed: bool = False,
) -> Select[Any]:
    """The rows are chosen first, so that only those that are sent are extended and rendered.

    A look-up among the inner columns would also keep PostgreSQL from sorting in parallel.
    """
    where = conditions(table, selection)
    if part.after:
        where.append(after(table, part.order, part.after))
    inner, outer = _selects(table, part.order, rendering, keyed)
    chosen = (
        inner.where(*where)
        .limit(literal(part.limit, BigInteger()))
        .offset(literal(part.offset, BigInteger()))
        .cte("chosen")
    )
    if keyed and part.order[0].name != table.time:
        # Or PostgreSQL rebuilds each row without its unused columns, which triples a sort's time.
        chosen = chosen.prefix_with("MATERIALIZED")
    return outer.add_cte(chosen)


@lru_cache(maxsize=256)
def _selects(
    table: FeatureTable, order: tuple[SortKey, ...], rendering: Rendering, keyed: bool
) -> tuple[Select[Any], Select[Any]]:
    """The parts of `_query` that hold no client's value."""
    keys: list[Sql] = [column(key.name) for key in order]
    values = [each.label(f"value_{n}") for n, each in enumerate(rendered(table, rendering))]
    inner: Select[Any] = select(text("*")).select_from(table.rows)
    chosen = TableClause("chosen", *(column(each.name, each.type) for each in table.rows.c))
    computed = [look_up(chosen).label(name) for name, look_up in table.computed.items()]
    extended = select(text("*"), *computed).select_from(chosen)
    # As a text, which SQLAlchemy does not have to walk through for each request.
    outer = select(*values, *(keys if keyed else ())).select_from(
        text(f"({compiled(extended)}) AS extended")
    )
    return (
        inner.order_by(*(_sorted(table, key, table.column(key.name)) for key in order)),
        outer.order_by(*(_sorted(table, key, name) for key, name in zip(order, keys, strict=True))),
    )


def _sorted(table: FeatureTable, key: SortKey, value: Sql) -> Sql:
    if not key.descending:
        return value
    # An index read backwards has its nulls first, and would not be used.
    return value.desc().nulls_last() if table.is_nullable(key.name) else value.desc()
