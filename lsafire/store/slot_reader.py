"""Reads a stored product back, for export and for adding a region to it."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Boolean, ColumnElement, Connection, DateTime, Integer, Text, func, select

from lsafire.science.pixels import FirePixels, FrpPixels, Places
from lsafire.science.slot import Product, Slot
from lsafire.science.slot_product import Provenance, SlotProduct
from lsafire.store import ids
from lsafire.store.footprints import read_footprints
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
    own = [table.c[field.name] for field in fields(kind)]
    where = [func.ST_X(table.c.geom), func.ST_Y(table.c.geom), table.c.land_cover, table.c.country]
    rows = connection.execute(
        select(*own, *where)
        .where(table.c.time == slot.time, table.c.id.between(*ids.pixel_id_range(slot)))
        .order_by(table.c.id)
    ).all()
    arrays = [
        as_array(column, [row[index] for row in rows]) for index, column in enumerate(own + where)
    ]
    return SlotProduct(
        slot,
        entry.satellite,
        read_footprints(connection, [entry.footprint_id])[entry.footprint_id],
        entry.complete,
        Provenance(
            entry.algorithm, entry.version, tuple(entry.inputs), entry.settings, entry.layers
        ),
        kind(*arrays[: len(own)]),
        Places(*arrays[len(own) :]),
    )


def as_array(column: ColumnElement[Any], values: list[Any]) -> NDArray[Any]:
    match column.type:
        case DateTime():
            return np.array([time and time.replace(tzinfo=None) for time in values], "M8[us]")
        case Text():
            return np.array([text or "" for text in values], str)
        case Boolean():
            return np.array(values, bool)
        case Integer():
            return np.array(values, np.int64)
        case _:
            return np.array(values, np.float64)
