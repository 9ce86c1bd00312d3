"""Finds the slots of a period in the ledger, and their fires."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC
from itertools import groupby

from sqlalchemy import Connection, func, literal, select

from lsafire.science.footprint import Footprint
from lsafire.science.slot import Product, Service, Slot, Source
from lsafire.science.validation.slots import SlotFires
from lsafire.store.bounds import Period
from lsafire.store.energy.columns import read_columns
from lsafire.store.footprints import read_footprints
from lsafire.store.ids import SOURCES, pixel_id_range
from lsafire.store.tables.pixels import PIXEL_TABLES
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
        *period.conditions(column.time),
    )
    # Within one time, ids rise in the order in which the sources count.
    found = connection.execute(query.order_by(column.time, column.service, column.id))
    rows = [next(same) for _, same in groupby(found, lambda row: (row.time, row.service))]
    footprints = read_footprints(connection, {row.footprint_id for row in rows})
    return [
        ListedSlot(
            Slot(row.time.astimezone(UTC), Source(row.source), Service(row.service)),
            footprints[row.footprint_id],
        )
        for row in rows
    ]


def read_slot_fires(connection: Connection, product: Product, listed: ListedSlot) -> SlotFires:
    slot, column = listed.slot, PIXEL_TABLES[product].c
    power = func.coalesce(column.frp, 0.0) if product is Product.FRP_PIXEL else literal(0.0)
    query = select(column.grid_line, column.grid_column, power).where(
        column.time == slot.time, column.id.between(*pixel_id_range(slot))
    )
    return SlotFires(slot, listed.footprint, *read_columns(connection, query))
