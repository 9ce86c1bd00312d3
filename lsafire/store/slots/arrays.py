"""A slot's flags for every pixel, and its other arrays, each as one compressed value."""

import io
import zlib
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, Row, select

from lsafire.model.arrays import Codes, Integers
from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot import Product, Slot
from lsafire.store.ids import slot_id
from lsafire.store.postgres.database import driver
from lsafire.store.tables.slots import slot_arrays

PIECE_BYTES = 2**22
WRITE = """
    INSERT INTO lsafire.slot_arrays AS stored (time, slot_id, name, first_line, first_column, data)
    SELECT * FROM unnest(
        %b::timestamptz[], %b::bigint[], %b::text[], %b::smallint[], %b::smallint[], %b::bytea[]
    )
    ON CONFLICT (time, slot_id, name) DO UPDATE
    SET first_line = excluded.first_line, first_column = excluded.first_column, data = excluded.data
    WHERE (stored.first_line, stored.first_column, stored.data)
        IS DISTINCT FROM (excluded.first_line, excluded.first_column, excluded.data)
    RETURNING slot_id
"""


def write_arrays(
    connection: Connection, arrays: Mapping[tuple[Slot, Product, str], SlotArray]
) -> set[int]:
    """Returns the `slot_id` of each that differs from what was stored."""
    rows = [
        (
            slot.time,
            slot_id(slot, product),
            name,
            array.window and int(array.window.first_line),
            array.window and int(array.window.first_column),
            _packed(array.values),
        )
        for (slot, product, name), array in arrays.items()
    ]
    columns = list(map(list, zip(*rows, strict=True)))
    return {key for (key,) in driver(connection).execute(WRITE, columns)} if rows else set()


def _packed(values: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(values), allow_pickle=False)
    # Flags come in long runs, which run-length matching packs as well, and several times faster.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return packer.compress(file.getbuffer()) + packer.flush()


def with_array(
    connection: Connection, products: Collection[tuple[Slot, Product]], name: str
) -> set[tuple[Slot, Product]]:
    """Those of the products that have an array of this name."""
    if not products:
        return set()
    column, times = slot_arrays.c, [slot.time for slot, _ in products]
    query = select(column.slot_id).where(column.time.between(min(times), max(times)))
    found = set(connection.scalars(query.where(column.name == name)))
    return {each for each in products if slot_id(*each) in found}


def read_array(connection: Connection, slot: Slot, product: Product, name: str) -> SlotArray | None:
    if (row := _stored(connection, slot, product, name)) is None:
        return None
    values = np.load(io.BytesIO(zlib.decompress(row.data)), allow_pickle=False)
    if row.first_line is None:
        return SlotArray(values)
    return SlotArray(values, Window(row.first_line, row.first_column, *values.shape))


def sample_array(
    connection: Connection,
    slot: Slot,
    product: Product,
    name: str,
    line: Integers,
    column: Integers,
    missing: int,
) -> Codes:
    """An image of bytes, at pixels of the full disk; `missing` where it does not reach.

    It is unpacked a piece at a time, and only as far as needed: FCI's whole disk has 124 MB.
    """
    found = np.full(line.shape, missing, np.uint8)
    if (row := _stored(connection, slot, product, name)) is None:
        return found
    pieces = _unpacked(row.data)
    file = io.BytesIO(next(pieces))
    np.lib.format.read_magic(file)
    (lines, columns), _, _ = np.lib.format.read_array_header_1_0(file)
    down, across = line - (row.first_line or 1), column - (row.first_column or 1)
    inside = np.flatnonzero((down >= 0) & (down < lines) & (across >= 0) & (across < columns))
    places = down[inside].astype(np.int64) * columns + across[inside]
    order = np.argsort(places)
    inside, places, start = inside[order], places[order], 0
    for piece in chain([file.read()], pieces):
        first, last = np.searchsorted(places, [start, start + len(piece)])
        found[inside[first:last]] = np.frombuffer(piece, np.uint8)[places[first:last] - start]
        start += len(piece)
        if last == len(places):
            break
    return found


def _unpacked(data: bytes) -> Iterator[bytes]:
    unpacker = zlib.decompressobj()
    while piece := unpacker.decompress(data, PIECE_BYTES):
        yield piece
        data = unpacker.unconsumed_tail


def _stored(
    connection: Connection, slot: Slot, product: Product, name: str
) -> Row[*tuple[Any, ...]] | None:
    column = slot_arrays.c
    return connection.execute(
        select(column.first_line, column.first_column, column.data).where(
            column.time == slot.time, column.slot_id == slot_id(slot, product), column.name == name
        )
    ).first()
