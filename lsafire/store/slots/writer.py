"""Writes a slot's products. A reader sees the old slot or the new one, never a part."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection, Table, delete, func, insert, select, text, update

from lsafire.model.pixels import FrpPixels
from lsafire.model.product import SlotProduct
from lsafire.model.slot import Product, Slot
from lsafire.science.energy.frp_grid import hour_of
from lsafire.store import ids
from lsafire.store.postgres.arrays import copy_columns
from lsafire.store.postgres.database import ALL_PIXELS, Database, lock, pixels_of_day
from lsafire.store.postgres.partitions import ensure_partitions, month_of
from lsafire.store.slots.arrays import write_array
from lsafire.store.slots.footprints import read_footprints, write_footprint
from lsafire.store.tables.energy import fire_cells, frp_grid, region_sums
from lsafire.store.tables.pixels import PIXEL_TABLES
from lsafire.store.tables.slots import slot_arrays, slots

BESIDE_PIXELS = (slot_arrays, fire_cells, region_sums)
# As text, since SQLAlchemy compiles an ON CONFLICT anew each time.
QUEUE = text("""
    WITH for_alerts AS (
        INSERT INTO lsafire.unalerted_slots (time, service)
        SELECT :time, :service WHERE EXISTS (SELECT FROM lsafire.subscriptions)
        ON CONFLICT DO NOTHING
    )
    INSERT INTO lsafire.unfollowed_slots (time, slot_id, service) VALUES (:time, :slot_id, :service)
    ON CONFLICT DO NOTHING
""")


@contextmanager
def slot_transaction(database: Database, *written: Slot) -> Iterator[Connection]:
    """A transaction in which no other writer touches the slots."""
    tables: dict[datetime, set[Table]] = defaultdict(set)
    for slot in written:
        tables[month_of(slot.time)[0]] |= {*PIXEL_TABLES.values(), *BESIDE_PIXELS}
        tables[month_of(hour_of(slot.time))[0]].add(frp_grid)  # which can be in the next month
    for month, its_tables in tables.items():
        ensure_partitions(database, sorted(its_tables, key=str), month)
    with database.write() as connection:
        lock_slots(connection, written)
        yield connection


def lock_slots(connection: Connection, held: Sequence[Slot]) -> None:
    """Always in this order, so that two writers never wait for each other."""
    lock(connection, ALL_PIXELS, shared=True)
    for day in sorted({pixels_of_day(slot.time) for slot in held}):
        lock(connection, day, shared=True)
    for number in sorted(set(map(ids.slot_number, held))):
        lock(connection, f"slot {number}")


def would_shrink(connection: Connection, product: SlotProduct) -> bool:
    """Whether the product is incomplete, and lacks pixels that the stored one has."""
    key = ids.slot_id(product.slot, product.product)
    stored = connection.scalar(select(slots.c.footprint_id).where(slots.c.id == key))
    if product.complete or stored is None:
        return False
    before = read_footprints(connection, [stored])[stored]
    return not product.footprint.rectangles().covers(before.rectangles())


def write_product(connection: Connection, product: SlotProduct) -> bool:
    """Replaces the product within a `slot_transaction`. Returns whether anything changed."""
    slot, key = product.slot, ids.slot_id(product.slot, product.product)
    columns = _pixel_columns(product)
    entry = _ledger_entry(product, write_footprint(connection, product.footprint))
    digest = _digest(entry, columns)
    stored = connection.scalar(select(slots.c.digest).where(slots.c.id == key))
    changed: bool = stored != digest
    if changed:
        entry["digest"] = digest
        _delete_pixels(connection, product)  # also those whose entry a user has removed
        if stored is None:
            connection.execute(insert(slots), {"id": key, "time": slot.time, **entry})
        else:
            connection.execute(
                update(slots).where(slots.c.id == key).values(stored=func.now()), entry
            )
        _insert_pixels(connection, product, columns)
    for name, array in product.arrays.items():
        changed |= write_array(connection, slot, product.product, name, array)
    if changed and product.product is Product.FRP_PIXEL:
        connection.execute(QUEUE, {"time": slot.time, "slot_id": key, "service": slot.service})
    return changed


def _pixel_columns(product: SlotProduct) -> dict[str, NDArray[Any]]:
    """In the order of the ids, which is the order of pages."""
    pixels = product.pixels
    key = ids.pixel_ids(product.slot, pixels.grid_line, pixels.grid_column)
    order = np.argsort(key)
    columns = {"id": key} | vars(pixels) | vars(product.places)
    return {name: values[order] for name, values in columns.items()}


def _ledger_entry(product: SlotProduct, footprint_id: int) -> dict[str, Any]:
    pixels = product.pixels
    frp = math.fsum(np.nan_to_num(pixels.frp)) if isinstance(pixels, FrpPixels) else None
    return asdict(product.provenance) | {
        "inputs": list(product.provenance.inputs),
        "product": product.product.value,
        "source": product.slot.source.value,
        "service": product.slot.service,
        "satellite": product.satellite,
        "pixel_count": len(pixels),
        "frp": frp,
        "complete": bool(product.complete),
        "footprint_id": footprint_id,
    }


def _digest(entry: dict[str, Any], columns: dict[str, NDArray[Any]]) -> bytes:
    digest = hashlib.sha256(json.dumps(entry, sort_keys=True).encode())
    for values in columns.values():
        digest.update(values.tobytes())
    return digest.digest()[:16]


def _delete_pixels(connection: Connection, product: SlotProduct) -> None:
    slot, table = product.slot, PIXEL_TABLES[product.product]
    connection.execute(
        delete(table).where(
            table.c.time == slot.time, table.c.id.between(*ids.pixel_id_range(slot))
        )
    )


def _insert_pixels(
    connection: Connection, product: SlotProduct, columns: dict[str, NDArray[Any]]
) -> None:
    slot, table, count = product.slot, PIXEL_TABLES[product.product], len(product.pixels)
    rows = columns | {
        "time": np.full(count, np.datetime64(int(slot.time.timestamp()), "s")),
        "source": np.full(count, slot.source.value),
        "service": np.full(count, slot.service),
        "satellite": np.full(count, product.satellite),
    }
    rows["geom"] = shapely.points(rows.pop("lon"), rows.pop("lat"))
    copy_columns(connection, table, rows)
