"""Feature ids, worked out from what a record is, so that they survive reprocessing.

Ids rise with time, and stay below 2**53 (which JavaScript holds exactly) until the year 2115.
Users keep them, so nothing here may change; a new source or service takes the next free number.
"""

from datetime import UTC, datetime, timedelta

import numpy as np

from lsafire.model.arrays import Integers, Texts, Times
from lsafire.model.slot import Product, Service, Slot, Source

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
END = datetime(2115, 1, 1, tzinfo=UTC)
TICK = timedelta(minutes=5)

SOURCES = (Source.LSASAF, Source.LSAFIRE, Source.SIMULATED)
SERVICES = (Service.ZERO_DEGREE, Service.INDIAN_OCEAN, Service.RAPID_SCAN)
PRODUCTS = (Product.FDM, Product.FRP_PIXEL)
SERVICE_BASE = 8
PRODUCT_BASE = 4
SLOTS_PER_TICK = len(SOURCES) * SERVICE_BASE
# Lines and columns of the largest grid foreseen: that of MTG's imager at 2 km.
GRID_BASE = 5568
PIXELS_PER_SLOT = GRID_BASE**2


def is_slot_time(time: datetime) -> bool:
    return EPOCH <= time < END and not (time - EPOCH) % TICK


def slot_number(slot: Slot) -> int:
    """Tells a slot from all others; its products share it."""
    if not is_slot_time(slot.time):
        raise ValueError(f"no slot starts at {slot.time.isoformat()}")
    within_tick = SOURCES.index(slot.source) * SERVICE_BASE + SERVICES.index(slot.service)
    return (slot.time - EPOCH) // TICK * SLOTS_PER_TICK + within_tick


def slot_id(slot: Slot, product: Product) -> int:
    return slot_number(slot) * PRODUCT_BASE + PRODUCTS.index(product)


def pixel_ids(slot: Slot, line: Integers, column: Integers) -> Integers:
    return pixel_id_range(slot)[0] + (line.astype(np.int64) - 1) * GRID_BASE + column - 1


def pixel_id_range(slot: Slot) -> tuple[int, int]:
    """The first and last id that a pixel of the slot can have."""
    first = slot_number(slot) * PIXELS_PER_SLOT
    return first, first + PIXELS_PER_SLOT - 1


def time_of_pixel(pixel_id: int) -> datetime | None:
    """The slot time within a pixel's id, which finds its partition; None if it is no id."""
    ticks = pixel_id // (PIXELS_PER_SLOT * SLOTS_PER_TICK)
    return EPOCH + ticks * TICK if 0 <= ticks < (END - EPOCH) // TICK else None


def times_of_pixels(keys: Integers) -> Times:
    start = np.datetime64(int(EPOCH.timestamp()), "s")
    return np.asarray(start + keys // (PIXELS_PER_SLOT * SLOTS_PER_TICK) * np.timedelta64(TICK))


def sources_of_pixels(keys: Integers) -> Texts:
    return np.array(SOURCES)[keys // PIXELS_PER_SLOT % SLOTS_PER_TICK // SERVICE_BASE]


def event_ids(first_pixels: Integers) -> Integers:
    """The id of each event's first pixel less its source, which a later source does not change."""
    source = first_pixels // PIXELS_PER_SLOT % SLOTS_PER_TICK // SERVICE_BASE
    return first_pixels - source * SERVICE_BASE * PIXELS_PER_SLOT


def origin_of_event(key: int) -> tuple[datetime, Service, int, int] | None:
    """The time, service, line and column of an event's first pixel; None if it is no id."""
    time, service = time_of_pixel(key), key // PIXELS_PER_SLOT % SLOTS_PER_TICK
    if time is None or service >= len(SERVICES):
        return None
    line, column = divmod(key % PIXELS_PER_SLOT, GRID_BASE)
    return time, SERVICES[service], line + 1, column + 1
