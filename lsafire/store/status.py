"""What the ledger holds, and where it has gaps."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, func, select

from lsafire.imagers import SERVICES
from lsafire.store.tables.energy import frp_grid, regions
from lsafire.store.tables.events import unfollowed_slots
from lsafire.store.tables.reference_fires import reference_fires
from lsafire.store.tables.slots import slots
from lsafire.store.tables.static_layers import static_layers
from lsafire.store.tables.work import watched_files

REFUSALS_SHOWN = 10


@dataclass(frozen=True)
class Gap:
    """A run of missing slots, from the first to the last of them."""

    first: datetime
    last: datetime
    slots: int


@dataclass(frozen=True)
class Holding:
    """One product of one source and service."""

    product: str
    source: str
    service: str
    first: datetime
    last: datetime
    slots: int
    incomplete_slots: int
    missing_slots: int  # between the first and the last
    pixel_count: int


@dataclass(frozen=True)
class OtherHoldings:
    reference_fires: int
    slots_awaiting_events: int
    has_frp_grid: bool
    layers: dict[str, str]  # those loaded in place of the built-in ones
    regions: int
    refused_files: list[str]  # the watcher's newest errors


def other_holdings(connection: Connection) -> OtherHoldings:
    reference, awaiting, own_regions = (
        connection.execute(select(func.count()).select_from(table)).scalar_one()
        for table in (reference_fires, unfollowed_slots, regions)
    )
    watched = watched_files.c
    errors = select(watched.error).where(watched.error.is_not(None))
    newest = errors.order_by(watched.handled.desc()).limit(REFUSALS_SHOWN)
    layers = connection.execute(select(static_layers.c.layer, static_layers.c.name))
    return OtherHoldings(
        reference,
        awaiting,
        connection.execute(select(select(frp_grid.c.id).exists())).scalar_one(),
        {row.layer: row.name for row in layers},
        own_regions,
        list(dict.fromkeys(connection.scalars(newest))),
    )


def holdings(connection: Connection, since: datetime | None = None) -> list[Holding]:
    column = slots.c
    stream = column.product, column.source, column.service
    query = select(
        *stream,
        func.min(column.time),
        func.max(column.time),
        func.count(),
        func.count().filter(~column.complete),
        func.sum(column.pixel_count),
    )
    if since is not None:
        query = query.where(column.time >= since)
    found = []
    for product, source, service, first, last, count, incomplete, pixels in connection.execute(
        query.group_by(*stream).order_by(*stream)
    ):
        missing = max((last - first) // SERVICES[service].repeat_cycle + 1 - count, 0)
        found.append(
            Holding(product, source, service, first, last, count, incomplete, missing, pixels)
        )
    return found


def newest_gaps(connection: Connection, holding: Holding, limit: int) -> list[Gap]:
    """The newest first."""
    cycle = SERVICES[holding.service].repeat_cycle
    column = slots.c
    pairs = (
        select(func.lag(column.time).over(order_by=column.time).label("before"), column.time)
        .filter_by(product=holding.product, source=holding.source, service=holding.service)
        .where(column.time >= holding.first)
        .subquery()
    )
    query = select(pairs).where(pairs.c.time - pairs.c.before >= 2 * cycle)
    return [
        Gap(before + cycle, after - cycle, (after - before) // cycle - 1)
        for before, after in connection.execute(query.order_by(pairs.c.time.desc()).limit(limit))
    ]
