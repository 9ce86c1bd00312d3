"""Adds files' parts to their slot, so that the order in which they come does not matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from lsafire.formats.lsasaf.fdm import REJECTED
from lsafire.formats.lsasaf.frp_list import LISTED
from lsafire.model.product import FLAGS, SlotArray, SlotProduct
from lsafire.model.slot import Product, Service, Slot, Source
from lsafire.model.slot_parts import Origin, SlotPart, add_part, unflagged_fires
from lsafire.pipeline.layers import Layers
from lsafire.pipeline.results import Notice, Result
from lsafire.pipeline.storing import StoredProduct, refresh_grid, write_early_flags, write_with_sums
from lsafire.store.postgres.database import Connection, Database
from lsafire.store.slots.arrays import read_array
from lsafire.store.slots.reader import read_product
from lsafire.store.slots.writer import slot_transaction

RECORDS = {Product.FRP_PIXEL: (LISTED,), Product.FDM: tuple(REJECTED)}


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
    """Stores all in one transaction. Each group has parts of one product of one slot."""
    if not groups:
        return []
    with slot_transaction(database, *(parts[0].origin.slot for parts in groups)) as connection:
        told = [list(_write_parts(connection, layers, parts)) for parts in groups]
        stored = [step for steps in told for step in steps if isinstance(step, StoredProduct)]
        refresh_grid(connection, stored)
    return told


def _write_parts(
    connection: Connection, layers: Layers, parts: Sequence[SlotPart]
) -> Iterator[Result | Notice]:
    slot, product = parts[0].origin.slot, parts[0].product
    # A file of the full disk has the last word over regional ones, and an image over its list.
    parts = sorted(parts, key=lambda part: (part.origin.complete, part.positions_only))
    dropped = 0  # listed fires that an image of classes denies
    whole = read_part(connection, slot, product) or _early_flags(connection, parts[0])
    for part in parts:
        if whole and part.positions_only:
            dropped += unflagged_fires(replace(whole, flags=part.flags))
        whole = add_part(whole, part)
    assert whole is not None
    if whole.pixels is not None:
        yield write_with_sums(connection, _product(whole, layers))
    else:
        assert whole.flags is not None
        changed = write_early_flags(connection, slot, product, whole.flags)
        yield StoredFlags(slot.time, product, slot.source, slot.service, changed)
    if count := dropped + unflagged_fires(whole):
        yield Notice(
            f"In the slot {slot}, {count:,} of the fires listed are not flagged as fires."
            " Its files may be from different versions of the product."
        )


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


def _product(whole: SlotPart, layers: Layers) -> SlotProduct:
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
        layers.places(origin.footprint.grid, whole.pixels),
        arrays,
    )
