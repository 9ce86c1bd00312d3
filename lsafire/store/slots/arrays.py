"""A slot's flags for every pixel, and its other arrays, each as one compressed value."""

import io
import zlib

import numpy as np
from sqlalchemy import Connection, select, tuple_
from sqlalchemy.dialects.postgresql import insert

from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot import Product, Slot
from lsafire.store.ids import slot_id
from lsafire.store.tables.slots import slot_arrays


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
    row = insert(slot_arrays).values(
        time=slot.time, slot_id=slot_id(slot, product), name=name, **content
    )
    stored, new = (
        tuple_(*(side[key] for key in content)) for side in (slot_arrays.c, row.excluded)
    )
    upsert = row.on_conflict_do_update(
        constraint=slot_arrays.primary_key,
        set_={key: row.excluded[key] for key in content},
        where=stored.is_distinct_from(new),
    )
    return connection.scalar(upsert.returning(slot_arrays.c.name)) is not None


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
