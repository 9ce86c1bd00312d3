"""Writes a slot's products. A reader sees the old slot or the new one, never a part."""

import hashlib
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Table, bindparam, delete, select, text, tuple_

from lsafire.model.pixels import FrpPixels
from lsafire.model.product import SlotProduct
from lsafire.model.slot import Product, Slot
from lsafire.science.energy.frp_grid import hour_of
from lsafire.store import ids
from lsafire.store.postgres.arrays import among, copy_parts
from lsafire.store.postgres.database import ALL_PIXELS, Database, lock, pixels_of_day
from lsafire.store.postgres.partitions import ensure_partitions, month_of
from lsafire.store.slots.arrays import write_arrays
from lsafire.store.slots.footprints import read_footprints, write_footprint
from lsafire.store.tables.energy import fire_cells, frp_grid, region_sums
from lsafire.store.tables.pixels import PIXEL_TABLES
from lsafire.store.tables.slots import slot_arrays, slots

BESIDE_PIXELS = (slot_arrays, fire_cells, region_sums)
# As text, since SQLAlchemy compiles an ON CONFLICT anew each time.
_GIVEN = [column for column in slots.c if column.name != "stored"]
ENTER = text(f"""
    INSERT INTO lsafire.slots ({", ".join(each.name for each in _GIVEN)})
    VALUES ({", ".join(f":{each.name}" for each in _GIVEN)})
    ON CONFLICT (id) DO UPDATE
    SET {", ".join(f"{each.name} = excluded.{each.name}" for each in slots.c if each.name != "id")}
""").bindparams(*(bindparam(each.name, type_=each.type) for each in _GIVEN))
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
    lock(connection, ALL_PIXELS, *sorted({pixels_of_day(slot.time) for slot in held}), shared=True)
    lock(connection, *(f"slot {number}" for number in sorted(set(map(ids.slot_number, held)))))


def would_shrink(connection: Connection, product: SlotProduct) -> bool:
    """Whether the product is incomplete, and lacks pixels that the stored one has."""
    key = ids.slot_id(product.slot, product.product)
    stored = connection.scalar(select(slots.c.footprint_id).where(slots.c.id == key))
    if product.complete or stored is None:
        return False
    before = read_footprints(connection, [stored])[stored]
    return not product.footprint.rectangles().covers(before.rectangles())


def write_products(connection: Connection, products: Sequence[SlotProduct]) -> list[bool]:
    """Replaces the products within a `slot_transaction`. Returns whether each has changed."""
    keys = [ids.slot_id(each.slot, each.product) for each in products]
    # Rows are locked in a fixed order, so that two writers never wait for each other.
    footprints = sorted({each.footprint for each in products}, key=repr)
    footprint_ids = {each: write_footprint(connection, each) for each in footprints}
    known = select(slots.c.id, slots.c.digest).where(among(slots.c.id, keys))
    digests = {row.id: row.digest for row in connection.execute(known)}
    entries, pixels = [], defaultdict(list)
    for key, product in zip(keys, products, strict=True):
        columns = _pixel_columns(product)
        entry = _ledger_entry(product, footprint_ids[product.footprint])
        if (digest := _digest(entry, columns)) != digests.get(key):
            entries.append(entry | {"id": key, "time": product.slot.time, "digest": digest})
            pixels[PIXEL_TABLES[product.product]].append((product, columns))
    if entries:
        connection.execute(ENTER, sorted(entries, key=itemgetter("id")))
    for table, own in pixels.items():
        # Also those whose entry a user has removed.
        delete_slots(connection, table, [product.slot for product, _ in own])
        copy_parts(connection, table, [_rows(*each) for each in own])
    arrays = {
        (each.slot, each.product, name): array
        for each in products
        for name, array in each.arrays.items()
    }
    changed = {entry["id"] for entry in entries} | write_arrays(connection, arrays)
    waiting = [
        {"time": each.slot.time, "slot_id": key, "service": each.slot.service}
        for key, each in zip(keys, products, strict=True)
        if key in changed and each.product is Product.FRP_PIXEL
    ]
    if waiting:
        connection.execute(QUEUE, waiting)
    return [key in changed for key in keys]


def delete_slots(connection: Connection, table: Table, chosen: Sequence[Slot]) -> None:
    """From a table with the columns `time`, `source` and `service`."""
    column, times = table.c, [slot.time for slot in chosen]
    keys = [(slot.time, slot.source.value, slot.service) for slot in chosen]
    connection.execute(
        delete(table).where(
            column.time.between(min(times), max(times)),  # for the index
            tuple_(column.time, column.source, column.service).in_(keys),
        )
    )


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


def _rows(product: SlotProduct, columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    rows = columns | slot_columns(product.slot, len(product.pixels))
    rows["satellite"] = np.full(len(product.pixels), product.satellite)
    rows["geom"] = np.column_stack([rows.pop("lon"), rows.pop("lat")])
    return rows


def slot_columns(slot: Slot, count: int) -> dict[str, NDArray[Any]]:
    """`time`, `source` and `service` for so many rows."""
    return {
        "time": np.full(count, int(slot.time.timestamp()), "M8[s]"),
        "source": np.full(count, slot.source.value),
        "service": np.full(count, slot.service),
    }
