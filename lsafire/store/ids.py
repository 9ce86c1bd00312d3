"""Feature ids, worked out from what a record is, so that they survive reprocessing.

Users keep ids, so no rule here may change. They rise with time, and stay below 2**53 (which
JavaScript holds exactly) until the year 2115. A pixel's id is

    ((tick * 3 + source) * 8 + block) * 5568**2 + pixel

A tick is five minutes. Each service owns one block of 5568**2 pixels, or four in a row if its grid
is larger than that. A service whose slots begin only on even ticks can also own blocks 8 to 15:
they stand for blocks 0 to 7 of the next tick, which another such service leaves empty.
"""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from lsafire.imagers import SERVICES
from lsafire.model.arrays import Integers, Texts, Times
from lsafire.model.slot import Product, Service, Slot, Source

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
END = datetime(2115, 1, 1, tzinfo=UTC)
TICK = timedelta(minutes=5)
HOUR = timedelta(hours=1)

SOURCES = (Source.LSASAF, Source.LSAFIRE, Source.SIMULATED)
PRODUCTS = (Product.FDM, Product.FRP_PIXEL)
PRODUCT_BASE = 4
BLOCK_SIDE = 5568
BLOCK_PIXELS = BLOCK_SIDE**2
BLOCKS_PER_SOURCE = 8
BLOCKS_PER_TICK = len(SOURCES) * BLOCKS_PER_SOURCE

# The id of an FRP-GRID cell is ((hour * 8 + service) * 8 + source) * 2592 + cell.
MOST_SERVICES = 8
GRID_SOURCE_BASE = 8
GRID_CELL_COUNT = 72 * 36
GRID_IDS_PER_HOUR = MOST_SERVICES * GRID_SOURCE_BASE * GRID_CELL_COUNT


def _side(service: Service) -> int:
    return BLOCK_SIDE if service.grid.size <= BLOCK_SIDE else 2 * BLOCK_SIDE


def _block_count(service: Service) -> int:
    return (_side(service) // BLOCK_SIDE) ** 2


def _first_block(service: Service) -> int:
    if service.id_block is None:
        raise ValueError(f"slots of {service} cannot be stored")
    return service.id_block


def block_owners(services: list[Service]) -> dict[int, Service]:
    """The owner of each block from 0 to 15. Refuses services whose ids could meet."""
    owners: dict[int, Service] = {}
    for service in services:
        first, count = _first_block(service), _block_count(service)
        blocks = list(range(first, first + count))
        uses_odd_ticks = bool(service.repeat_cycle % (2 * TICK))
        if uses_odd_ticks:
            blocks += [block + BLOCKS_PER_SOURCE for block in blocks]
        if (
            service.repeat_cycle % TICK
            or service.grid.size > _side(service)
            or first % count
            or not set(blocks) <= set(range(2 * BLOCKS_PER_SOURCE)) - owners.keys()
            or services.index(service) >= MOST_SERVICES
        ):
            raise ValueError(f"the ids of the service {service} do not fit at id_block {first}")
        owners |= dict.fromkeys(blocks, service)
    return owners


_OWNERS = block_owners(list(SERVICES.values()))
# For each of the 16 blocks: the ticks from the start of its owner's slot to the block's own.
_TICKS_LATE = np.array(
    [
        _first_block(_OWNERS[block]) // BLOCKS_PER_SOURCE if block in _OWNERS else 0
        for block in range(2 * BLOCKS_PER_SOURCE)
    ]
)


def service_number(service: Service) -> int:
    return list(SERVICES).index(service)


def is_slot_time(time: datetime, service: Service) -> bool:
    step = TICK if service.repeat_cycle % (2 * TICK) else 2 * TICK
    return EPOCH <= time < END and not (time - EPOCH) % step


def slot_number(slot: Slot) -> int:
    """Tells a slot from all others; its products share it."""
    if not is_slot_time(slot.time, slot.service):
        raise ValueError(f"no slot of {slot.service} starts at {slot.time.isoformat()}")
    late, block = divmod(_first_block(slot.service), BLOCKS_PER_SOURCE)
    tick = (slot.time - EPOCH) // TICK + late
    return tick * BLOCKS_PER_TICK + SOURCES.index(slot.source) * BLOCKS_PER_SOURCE + block


def slot_numbers(keys: Any, service: Service) -> Any:
    """The `slot_number` within the ids of one service's pixels: an array, or a column in SQL."""
    count = _block_count(service)
    return keys // (BLOCK_PIXELS * count) * count


def slot_id(slot: Slot, product: Product) -> int:
    return slot_number(slot) * PRODUCT_BASE + PRODUCTS.index(product)


def pixel_ids(slot: Slot, line: Integers, column: Integers) -> Integers:
    size = slot.service.grid.size
    outside = (line < 1) | (line > size) | (column < 1) | (column > size)
    if outside.any():
        raise ValueError(
            f"line {line[outside][0]}, column {column[outside][0]} lies outside the grid of"
            f" {slot.service}, which has {size} lines and columns"
        )
    pixel = (line.astype(np.int64) - 1) * _side(slot.service) + column - 1
    return pixel_id_range(slot)[0] + pixel


def pixel_id_range(slot: Slot) -> tuple[int, int]:
    """The first and last id that a pixel of the slot can have."""
    first = slot_number(slot) * BLOCK_PIXELS
    return first, first + _side(slot.service) ** 2 - 1


def _tick_and_block(keys: Any) -> tuple[Any, Any]:
    """The tick on which the slot starts, and the block from 0 to 15."""
    tick, block = divmod(keys // BLOCK_PIXELS, BLOCKS_PER_TICK)
    block = block % BLOCKS_PER_SOURCE + tick % 2 * BLOCKS_PER_SOURCE
    return tick - _TICKS_LATE[block], block


def first_pixel_id(time: datetime) -> int:
    """Parts the ids of a service's slots before that time from those of the rest."""
    return (time - EPOCH) // TICK * BLOCKS_PER_TICK * BLOCK_PIXELS


def time_of_pixel(pixel_id: int) -> datetime | None:
    """The slot time within a pixel's id, which finds its partition; None if it is no id."""
    if not 0 <= pixel_id // (BLOCK_PIXELS * BLOCKS_PER_TICK) < (END - EPOCH) // TICK:
        return None
    return EPOCH + int(_tick_and_block(pixel_id)[0]) * TICK


def times_of_pixels(keys: Integers) -> Times:
    start = np.datetime64(int(EPOCH.timestamp()), "s")
    return np.asarray(start + _tick_and_block(keys)[0] * np.timedelta64(TICK))


def seconds_of_pixels(keys: Integers) -> Integers:
    """The same times, since 1970."""
    return times_of_pixels(keys).astype("M8[s]").astype(np.int64)


def _source_numbers(keys: Any) -> Any:
    return keys // BLOCK_PIXELS % BLOCKS_PER_TICK // BLOCKS_PER_SOURCE


def sources_of_pixels(keys: Integers) -> Texts:
    return np.asarray(np.array(SOURCES)[_source_numbers(keys)])


def event_ids(first_pixels: Integers) -> Integers:
    """The id of each event's first pixel less its source, which a later source does not change."""
    source = _source_numbers(first_pixels)
    return np.asarray(first_pixels - source * BLOCKS_PER_SOURCE * BLOCK_PIXELS)


def origin_of_event(key: int) -> tuple[datetime, Service, int, int] | None:
    """The time, service, line and column of an event's first pixel; None if it is no id."""
    time = time_of_pixel(key)
    if time is None or _source_numbers(key):
        return None
    service = _OWNERS.get(_tick_and_block(key)[1])
    if service is None:
        return None
    line, column = divmod(key % _side(service) ** 2, _side(service))
    return time, service, line + 1, column + 1


def grid_cell_ids(hour: datetime, service: Service, source_number: int, cell: Integers) -> Integers:
    kind = service_number(service) * GRID_SOURCE_BASE + source_number
    first = (hour - EPOCH) // HOUR * GRID_IDS_PER_HOUR + kind * GRID_CELL_COUNT
    return first + cell.astype(np.int64)


def time_of_grid_cell(key: int) -> datetime | None:
    """The hour within a cell's id, which finds its partition; None if it is no id."""
    hours = key // GRID_IDS_PER_HOUR
    return EPOCH + hours * HOUR if 0 <= hours <= (END - EPOCH) // HOUR else None
