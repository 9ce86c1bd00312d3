"""Stores a slot's products, and keeps the sums and the events up to date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache
from itertools import compress

import numpy as np

from lsafire import builtin
from lsafire.errors import LsafireError
from lsafire.model.pixels import FrpPixels, Quality
from lsafire.model.product import FLAGS, SlotArray, SlotProduct
from lsafire.model.slot import Product, Service, Slot, Source
from lsafire.pipeline.results import Job, Result
from lsafire.science.energy.frp_grid import GridHour, GridLand
from lsafire.store.changed_days import track_day, untracked_days
from lsafire.store.energy.grid_writer import refresh_grid_hours, write_official_hour
from lsafire.store.energy.slot_sums import write_slot_sums
from lsafire.store.postgres.database import Connection, Database
from lsafire.store.postgres.partitions import ensure_partitions
from lsafire.store.slots.arrays import read_array, write_arrays
from lsafire.store.slots.writer import slot_transaction, would_shrink, write_products
from lsafire.store.tables.energy import frp_grid

UNSEEN = (Quality.BAD_INPUT, Quality.NOT_PROCESSED, Quality.WATER, Quality.OFF_DISK)


@dataclass(frozen=True)
class StoredProduct(Result):
    time: datetime
    product: Product
    source: Source
    service: Service
    satellite: str
    pixel_count: int
    frp: float | None  # MW
    complete: bool
    changed: bool

    @classmethod
    def of(cls, product: SlotProduct, changed: bool) -> "StoredProduct":
        slot, pixels = product.slot, product.pixels
        return cls(
            slot.time,
            product.product,
            slot.source,
            slot.service,
            product.satellite,
            len(pixels),
            round(float(np.nansum(pixels.frp, dtype=float)), 3)
            if isinstance(pixels, FrpPixels)
            else None,
            bool(product.complete),
            changed,
        )

    def __str__(self) -> str:
        parts = [f"{self.pixel_count:,} pixel{'' if self.pixel_count == 1 else 's'}"]
        if self.frp is not None:
            parts.append(f"{self.frp:,.1f} MW")
        if not self.complete:
            parts.append("incomplete")
        if not self.changed:
            parts.append("unchanged")
        slot = f"{self.time:%Y-%m-%d %H:%M} {self.source} {self.service}"
        return f"{slot} {self.product}: {', '.join(parts)}"


class WouldShrinkError(LsafireError):
    """The stored slot observed ground that its replacement did not."""


def store_products(
    database: Database,
    products: Sequence[SlotProduct],
    *,
    may_shrink: bool = True,
    as_complete: bool = False,
) -> list[StoredProduct]:
    """Stores the products of one slot in one transaction.

    `as_complete` records a part of the disk as complete. It still replaces no larger part.
    """
    with slot_transaction(database, products[0].slot) as connection:
        if not may_shrink and any(_would_lose(connection, each) for each in products):
            raise WouldShrinkError(
                f"The stored slot {products[0].slot} covers more than these files do, and is kept."
                " Add the missing segments, or replace it with --force."
            )
        if as_complete:
            products = [replace(each, complete=True) for each in products]
        return write_with_sums(connection, products)


def _would_lose(connection: Connection, product: SlotProduct) -> bool:
    """Whether the stored product has lines that this one lacks, or input for more of their land.

    Without a visible segment, lines keep their night side and lose their day side.
    """
    if would_shrink(connection, product):
        return True
    if product.complete or product.product is not Product.FRP_PIXEL:
        return False
    old, new = read_array(connection, product.slot, product.product, FLAGS), product.arrays[FLAGS]
    if not (old and old.window and new.window):
        return False
    both = old.window.overlap(new.window)
    is_bad = new.values[both.slices_in(new.window)] == Quality.BAD_INPUT.value
    return not np.isin(old.values[both.slices_in(old.window)][is_bad], UNSEEN).all()


def write_with_sums(connection: Connection, products: Sequence[SlotProduct]) -> list[StoredProduct]:
    """Every change to a slot's pixels or flags comes by here, once in a `slot_transaction`."""
    changed = write_products(connection, products)
    summed = [each for each in compress(products, changed) if each.product is Product.FRP_PIXEL]
    write_slot_sums(connection, summed)
    if summed:
        refresh_grid_hours(connection, [each.slot for each in summed], _grid_land())
    return list(map(StoredProduct.of, products, changed))


def write_early_flags(
    connection: Connection, slot: Slot, product: Product, flags: SlotArray
) -> bool:
    """Keeps flags whose list has not come. Nothing derives from them until it brings them along."""
    return bool(write_arrays(connection, {(slot, product, FLAGS): flags}))


def store_official_grid(database: Database, hour: GridHour) -> None:
    ensure_partitions(database, [frp_grid], hour.time)
    with database.write() as connection:
        write_official_hour(connection, hour)


@cache
def _grid_land() -> GridLand:
    return GridLand(builtin.land_cover())


def track_events(database: Database, before: date = date.max) -> None:
    """Brings the events and the packed records up to date, also after an interrupted run."""
    for day, service in untracked_days(database):
        if day.date() < before:
            track_day(database, day, service, builtin.volcanoes())


def with_events(database: Database, job: Job) -> Job:
    """A job that stores slots, with the events kept in step."""
    day = None
    for step in job:
        yield step
        # Jobs go through time, so a day is tracked once, when the next has begun.
        if isinstance(step, StoredProduct) and step.changed and step.time.date() != day:
            track_events(database, before=(day := step.time.date()))
    track_events(database)
