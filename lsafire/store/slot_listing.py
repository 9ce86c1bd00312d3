"""Finds the slots of a period in the ledger."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC

from sqlalchemy import Connection, select

from lsafire.science.footprint import Footprint
from lsafire.science.slot import Product, Service, Slot, Source
from lsafire.store.bounds import Period
from lsafire.store.footprints import read_footprints
from lsafire.store.ids import SOURCES
from lsafire.store.tables.slots import slots


@dataclass(frozen=True)
class ListedSlot:
    slot: Slot
    footprint: Footprint


def list_slots(
    connection: Connection,
    product: Product,
    period: Period,
    services: Iterable[Service],
    source: Source | None = None,
) -> list[ListedSlot]:
    """In time order. Without a `source`, each slot comes from the one that counts."""
    column = slots.c
    query = select(column.time, column.source, column.service, column.footprint_id).where(
        column.product == product.value,
        column.service.in_([service.value for service in services]),
        column.source.in_([each.value for each in ([source] if source else SOURCES)]),
    )
    if period.start:
        query = query.where(column.time >= period.start)
    if period.end:
        query = query.where(column.time <= period.end)
    # Within one time, ids rise in the order in which the sources count.
    chosen = query.distinct(column.time, column.service).order_by(
        column.time, column.service, column.id
    )
    rows = connection.execute(chosen).all()
    footprints = read_footprints(connection, {row.footprint_id for row in rows})
    return [
        ListedSlot(
            Slot(row.time.astimezone(UTC), Source(row.source), Service(row.service)),
            footprints[row.footprint_id],
        )
        for row in rows
    ]
