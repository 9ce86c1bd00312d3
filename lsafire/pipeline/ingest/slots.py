"""Adds files' parts to their slot, so that the order in which they come does not matter."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import groupby

from lsafire.formats.lsasaf.fdm import REJECTED
from lsafire.formats.lsasaf.frp_list import LISTED
from lsafire.model.pixels import Places
from lsafire.model.product import FLAGS, SlotArray, SlotProduct
from lsafire.model.slot import Product, Service, Slot, Source
from lsafire.model.slot_parts import Origin, SlotPart, add_part, unflagged_fires
from lsafire.pipeline.layers import Layers
from lsafire.pipeline.results import Notice, Result
from lsafire.pipeline.storing import write_early_flags, write_with_sums
from lsafire.store.postgres.database import Connection, Database
from lsafire.store.slots.arrays import read_array, with_array
from lsafire.store.slots.reader import read_product, stored_products
from lsafire.store.slots.writer import slot_transaction

RECORDS = {Product.FRP_PIXEL: (LISTED,), Product.FDM: tuple(REJECTED)}
# Once their arrays take more than this, slots are stored without waiting for the others.
MOST_HELD_BYTES = 100 * 10**6
Key = tuple[Slot, Product]


@dataclass(frozen=True)
class StoredFlags(Result):
    time: datetime
    product: Product
    source: Source
    service: Service
    changed: bool

    def __str__(self) -> str:
        state = "waiting for their list" + ("" if self.changed else ", unchanged")
        slot = f"{self.time:%Y-%m-%d %H:%M} {self.source} {self.service}"
        return f"{slot} {self.product}: quality flags, {state}"


def store_parts(
    database: Database, layers: Layers, groups: Sequence[Sequence[SlotPart]]
) -> list[list[Result | Notice]]:
    """Each group has parts of one product of one slot. Returns what is told of each."""
    told: list[list[Result | Notice]] = []
    while len(told) < len(groups):
        told += _store_first(database, layers, groups[len(told) :])
    return told


def _store_first(
    database: Database, layers: Layers, groups: Sequence[Sequence[SlotPart]]
) -> list[list[Result | Notice]]:
    """As many as fit in memory together with what is stored of them, in one transaction."""
    keys = [(parts[0].origin.slot, parts[0].product) for parts in groups]
    notices: list[list[Notice]] = []
    with slot_transaction(database, *(slot for slot, _ in keys)) as connection:
        known = stored_products(connection, keys) | with_array(connection, keys, FLAGS)
        wholes: dict[Key, SlotPart] = {}
        size = 0
        for key, parts in zip(keys, groups, strict=True):
            old = wholes.get(key)  # files with different names can be of one slot
            if old is None and key in known:
                old = read_part(connection, *key) or _early_flags(connection, parts[0])
            wholes[key], denied = _added(old, parts)
            notices.append([_not_flagged(key[0], denied)] if denied else [])
            if (size := size + wholes[key].nbytes) > MOST_HELD_BYTES:
                break
        results = _write(connection, layers, wholes)
    return [[results[key], *own] for key, own in zip(keys, notices, strict=False)]


def _not_flagged(slot: Slot, count: int) -> Notice:
    return Notice(
        f"In the slot {slot}, {count:,} of the fires listed are not flagged as fires."
        " Its files may be from different versions of the product."
    )


def _added(whole: SlotPart | None, parts: Sequence[SlotPart]) -> tuple[SlotPart, int]:
    """Also returns the number of listed fires that the flags or an image of classes deny."""
    dropped = 0
    # A file of the full disk has the last word over regional ones, and an image over its list.
    for part in sorted(parts, key=lambda part: (part.origin.complete, part.positions_only)):
        if whole and part.positions_only:
            dropped += unflagged_fires(replace(whole, flags=part.flags))
        whole = add_part(whole, part)
    assert whole is not None
    return whole, dropped + unflagged_fires(whole)


def _write(
    connection: Connection, layers: Layers, wholes: dict[Key, SlotPart]
) -> dict[Key, Result]:
    products = _products(wholes.values(), layers)
    results: dict[Key, Result] = {
        (product.slot, product.product): stored
        for product, stored in zip(products, write_with_sums(connection, products), strict=True)
    }
    for (slot, product), whole in wholes.items():
        if whole.pixels is None:
            assert whole.flags is not None
            changed = write_early_flags(connection, slot, product, whole.flags)
            results[slot, product] = StoredFlags(
                slot.time, product, slot.source, slot.service, changed
            )
    return results


def read_part(connection: Connection, slot: Slot, product: Product) -> SlotPart | None:
    """All that is stored of a slot's product."""
    stored = read_product(connection, slot, product)
    if stored is None:
        return None
    origin = Origin(slot, stored.satellite, stored.footprint, stored.complete, stored.provenance)
    arrays = {name: read_array(connection, slot, product, name) for name in RECORDS[product]}
    records = {name: array.values for name, array in arrays.items() if array}
    flags = read_array(connection, slot, product, FLAGS)
    return SlotPart(product, origin, stored.pixels, flags, records)


def _early_flags(connection: Connection, like: SlotPart) -> SlotPart | None:
    flags = read_array(connection, like.origin.slot, like.product, FLAGS)
    return SlotPart(like.product, like.origin, flags=flags) if flags else None


def _products(wholes: Collection[SlotPart], layers: Layers) -> list[SlotProduct]:
    """Of those that have their list."""
    products: list[SlotProduct] = []
    for grid, on_grid in groupby(wholes, lambda each: each.origin.footprint.grid):
        if listed := [(each, each.pixels) for each in on_grid if each.pixels is not None]:
            parts, lists = zip(*listed, strict=True)
            products += map(partial(_product, layers), parts, layers.places_of_all(grid, lists))
    return products


def _product(layers: Layers, whole: SlotPart, places: Places) -> SlotProduct:
    assert whole.pixels is not None
    origin = whole.origin
    provenance = origin.provenance
    if origin.slot.source is Source.LSASAF:
        provenance = replace(provenance, layers=layers.names)
    arrays = {name: SlotArray(records) for name, records in whole.records.items()}
    if whole.flags:
        arrays[FLAGS] = whole.flags
    return SlotProduct(
        origin.slot,
        origin.satellite,
        origin.footprint,
        origin.complete,
        provenance,
        whole.pixels,
        places,
        arrays,
    )
