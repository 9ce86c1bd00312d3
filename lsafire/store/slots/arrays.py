"""A slot's flags for every pixel, and its other arrays, each as one compressed value."""

import io
import zlib

import numpy as np
from sqlalchemy import Connection, select, text

from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot import Product, Slot
from lsafire.store.ids import slot_id
from lsafire.store.tables.slots import slot_arrays

WRITE = text("""
    INSERT INTO lsafire.slot_arrays AS stored (time, slot_id, name, first_line, first_column, data)
    VALUES (:time, :slot_id, :name, :first_line, :first_column, :data)
    ON CONFLICT (time, slot_id, name) DO UPDATE
    SET first_line = excluded.first_line, first_column = excluded.first_column, data = excluded.data
    WHERE (stored.first_line, stored.first_column, stored.data)
        IS DISTINCT FROM (excluded.first_line, excluded.first_column, excluded.data)
    RETURNING name
""")


def write_array(
    connection: Connection, slot: Slot, product: Product, name: str, array: SlotArray
) -> bool:
    """Returns whether it differs from what was stored."""
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(array.values), allow_pickle=False)
    # Flags come in long runs, which run-length matching packs as well, and several times faster.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    content = {
        "first_line": array.window and int(array.window.first_line),
        "first_column": array.window and int(array.window.first_column),
        "data": packer.compress(file.getbuffer()) + packer.flush(),
    }
    key = {"time": slot.time, "slot_id": slot_id(slot, product), "name": name}
    return connection.scalar(WRITE, key | content) is not None


def read_array(connection: Connection, slot: Slot, product: Product, name: str) -> SlotArray | None:
    column = slot_arrays.c
    row = connection.execute(
        select(column.first_line, column.first_column, column.data).where(
            column.time == slot.time, column.slot_id == slot_id(slot, product), column.name == name
        )
    ).first()
    if row is None:
        return None
    values = np.load(io.BytesIO(zlib.decompress(row.data)), allow_pickle=False)
    if row.first_line is None:
        return SlotArray(values)
    return SlotArray(values, Window(row.first_line, row.first_column, *values.shape))
