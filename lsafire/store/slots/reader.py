"""Finds slots in the ledger, and reads their products and fires back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC
from itertools import groupby

import numpy as np
from sqlalchemy import Connection, func, literal, select, tuple_

from lsafire.imagers import SERVICES
from lsafire.model.arrays import Integers
from lsafire.model.bounds import Period
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.model.pixels import FirePixels, FrpPixels, Places
from lsafire.model.product import Provenance, SlotProduct
from lsafire.model.slot import Product, Service, Slot, Source
from lsafire.science.validation.comparison import SlotFires
from lsafire.store import ids
from lsafire.store.ids import SOURCES, pixel_id_range
from lsafire.store.postgres.arrays import among, read_columns, read_values, select_fields
from lsafire.store.slots.footprints import read_footprints
from lsafire.store.tables.pixels import PIXEL_TABLES
from lsafire.store.tables.slots import slots


def read_product(connection: Connection, slot: Slot, product: Product) -> SlotProduct | None:
    """All but its arrays, which `slot_arrays.read_array` gives."""
    entry = connection.execute(
        select(slots).where(slots.c.id == ids.slot_id(slot, product))
    ).first()
    if entry is None:
        return None
    table = PIXEL_TABLES[product]
    kind = FrpPixels if product is Product.FRP_PIXEL else FirePixels
    query = select_fields(table, kind, Places).where(
        table.c.time == slot.time, table.c.id.between(*ids.pixel_id_range(slot))
    )
    values = read_values(connection, query.order_by(table.c.id))
    return SlotProduct(
        slot,
        entry.satellite,
        read_footprints(connection, [entry.footprint_id])[entry.footprint_id],
        entry.complete,
        Provenance(
            entry.algorithm, entry.version, tuple(entry.inputs), entry.settings, entry.layers
        ),
        kind.from_values(values),
        Places.from_values(values),
    )


def stored_products(
    connection: Connection, products: Sequence[tuple[Slot, Product]]
) -> set[tuple[Slot, Product]]:
    """Those of the products that the ledger has."""
    by_id = {ids.slot_id(*each): each for each in products}
    found = connection.scalars(select(slots.c.id).where(among(slots.c.id, list(by_id))))
    return {by_id[key] for key in found}


@dataclass(frozen=True)
class Coverage:
    """How much of a slot is stored."""

    footprint: Footprint
    complete: bool
    version: str


def read_coverage(connection: Connection, slot: Slot, product: Product) -> Coverage | None:
    column = slots.c
    query = select(column.footprint_id, column.complete, column.version)
    entry = connection.execute(query.where(column.id == ids.slot_id(slot, product))).one_or_none()
    if entry is None:
        return None
    footprint = read_footprints(connection, [entry.footprint_id])[entry.footprint_id]
    return Coverage(footprint, entry.complete, entry.version)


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
        column.service.in_(list(services)),
        column.source.in_([each.value for each in ([source] if source else SOURCES)]),
        *period.conditions(column.time),
    )
    # Within one time, ids rise in the order in which the sources count.
    found = connection.execute(query.order_by(column.time, column.service, column.id))
    rows = [next(same) for _, same in groupby(found, lambda row: (row.time, row.service))]
    footprints = read_footprints(connection, {row.footprint_id for row in rows})
    return [
        ListedSlot(
            Slot(row.time.astimezone(UTC), Source(row.source), SERVICES[row.service]),
            footprints[row.footprint_id],
        )
        for row in rows
    ]


def last_slot(
    connection: Connection, product: Product, period: Period, service: Service
) -> ListedSlot | None:
    time = connection.scalar(
        select(func.max(slots.c.time)).where(
            slots.c.product == product.value,
            slots.c.service == service,
            *period.conditions(slots.c.time),
        )
    )
    return list_slots(connection, product, Period(time, time), [service])[0] if time else None


def read_slot_fires(connection: Connection, product: Product, listed: ListedSlot) -> SlotFires:
    slot, column = listed.slot, PIXEL_TABLES[product].c
    power = func.coalesce(column.frp, 0.0) if product is Product.FRP_PIXEL else literal(0.0)
    query = select(column.grid_line, column.grid_column, power).where(
        column.time == slot.time, column.id.between(*pixel_id_range(slot))
    )
    return SlotFires(slot, listed.footprint, *read_columns(connection, query))


def count_fires(
    connection: Connection, product: Product, slots: Sequence[Slot], area: Window
) -> Integers:
    """For each pixel of the area, in how many of the slots it held a fire. They are in order."""
    pixel = PIXEL_TABLES[product].c
    keys = [(slot.time, slot.source.value, slot.service) for slot in slots]
    query = (
        select(pixel.grid_line, pixel.grid_column, func.count())
        .where(
            pixel.time.between(slots[0].time, slots[-1].time),
            tuple_(pixel.time, pixel.source, pixel.service).in_(keys),
            pixel.grid_line.between(area.first_line, area.last_line),
            pixel.grid_column.between(area.first_column, area.last_column),
        )
        .group_by(pixel.grid_line, pixel.grid_column)
    )
    counts = np.zeros(area.shape, np.int32)
    for line, column, count in connection.execute(query):
        counts[line - area.first_line, column - area.first_column] = count
    return counts
