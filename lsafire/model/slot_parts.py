"""A slot's product can arrive as several files: a list and its flags, for each of four regions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Integers, Mask, joined, select
from lsafire.model.footprint import Footprint
from lsafire.model.grid import MAX_GRID_SIZE, Window
from lsafire.model.pixels import FdmClass, FirePixels, FrpPixels, Pixels, Quality
from lsafire.model.product import Provenance, SlotArray
from lsafire.model.slot import Product, Slot

# In both products' flags: off the disk, or in a region whose file has not come.
NO_FLAG = 255
# The version of a slot that came through EUMETView, with fewer details than its own list has.
EXTRACT = "EUMETView"
FIRE_FLAGS = {
    Product.FDM: (FdmClass.FIRE,),
    Product.FRP_PIXEL: (Quality.FIRE, Quality.SATURATED_FIRE),
}


@dataclass(frozen=True)
class Origin:
    """What a file says about its slot."""

    slot: Slot
    satellite: str
    footprint: Footprint
    complete: bool
    provenance: Provenance


@dataclass(frozen=True)
class SlotPart:
    """What one file holds, or several together."""

    product: Product
    origin: Origin
    pixels: FirePixels | FrpPixels | None = None
    flags: SlotArray | None = None
    # Structured arrays that go with the pixels. Each has a `grid_line` and a `grid_column`.
    records: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    # An image of classes says where the fires are. Their values come from their list.
    positions_only: bool = False

    @property
    def nbytes(self) -> int:
        columns = vars(self.pixels).values() if self.pixels else ()
        flags = [self.flags.values] if self.flags else []
        return sum(each.nbytes for each in (*columns, *flags, *self.records.values()))


def pixel_keys(line: Integers, column: Integers) -> Integers:
    """One number for each pixel, rising by line and then by column."""
    return line.astype(np.int64) * MAX_GRID_SIZE + column


def as_records(pixels: Pixels) -> NDArray[Any]:
    """Only the required fields, so that a new column does not change the stored arrays."""
    columns = {name: getattr(pixels, name) for name in pixels.required()}
    records = np.empty(len(pixels), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        records[name] = values
    return records


def add_part(old: SlotPart | None, new: SlotPart) -> SlotPart:
    """The slot with `new` in the place of what it covers."""
    if old is None or old.origin.footprint.grid != new.origin.footprint.grid:
        return new
    flags = _pasted(old.flags, new.flags) if old.flags and new.flags else old.flags or new.flags
    if new.pixels is None:
        return replace(old, flags=flags)
    if old.pixels is None:
        return replace(new, flags=flags)
    if new.origin.provenance.version == EXTRACT != old.origin.provenance.version:
        return old
    if new.positions_only:
        new = _with_values(new, old)

    before, added = old.origin.footprint, new.origin.footprint
    others = tuple(each for each in before.windows if not _within(each, added.windows))
    if not others:
        return replace(new, flags=flags)
    # Neighbouring regions share a line. A fire on it counts once, whichever of them saw it.
    neighbours = tuple(
        each for each in others if not all(_within(own, (each,)) for own in added.windows)
    )

    def outlives(line: Integers, column: Integers, new_keys: Integers) -> Mask:
        shared = replace(before, windows=neighbours).holds(line, column)
        return (shared | ~added.holds(line, column)) & ~np.isin(pixel_keys(line, column), new_keys)

    assert new.pixels is not None
    keys = pixel_keys(new.pixels.grid_line, new.pixels.grid_column)
    kept = select(old.pixels, outlives(old.pixels.grid_line, old.pixels.grid_column, keys))
    records = dict(new.records)
    for name, stored in old.records.items():
        fresh = new.records.get(name, stored[:0])
        stored = stored.astype(fresh.dtype)
        keys = pixel_keys(fresh["grid_line"], fresh["grid_column"])
        stay = stored[outlives(stored["grid_line"], stored["grid_column"], keys)]
        records[name] = np.sort(np.concatenate([stay, fresh]), order=["grid_line", "grid_column"])
    origin = _shared_origin(old.origin, new.origin, others)
    return SlotPart(new.product, origin, joined([kept, new.pixels]), flags, records)


def unflagged_fires(part: SlotPart) -> int:
    """How many of the listed pixels the flags contradict."""
    if part.pixels is None or part.flags is None:
        return 0
    line, column = part.pixels.grid_line, part.pixels.grid_column
    window = part.flags.extent
    held = replace(part.origin.footprint, windows=(window,)).holds(line, column)
    flags = part.flags.values[line[held] - window.first_line, column[held] - window.first_column]
    return int(np.count_nonzero(~np.isin(flags, (*FIRE_FLAGS[part.product], NO_FLAG))))


def _with_values(new: SlotPart, old: SlotPart) -> SlotPart:
    """`new`, with what `old` knows of the same pixels."""
    assert new.pixels is not None
    assert old.pixels is not None
    _, here, there = np.intersect1d(
        pixel_keys(new.pixels.grid_line, new.pixels.grid_column),
        pixel_keys(old.pixels.grid_line, old.pixels.grid_column),
        return_indices=True,
    )
    # Joined first, so that a text is not cut to the length of the new ones.
    index = np.arange(len(new.pixels))
    index[here] = len(new.pixels) + there
    pixels = select(joined([new.pixels, old.pixels]), index)
    origin = new.origin
    if all(_within(each, old.origin.footprint.windows) for each in origin.footprint.windows):
        origin = replace(origin, provenance=old.origin.provenance)
    return replace(new, origin=origin, pixels=pixels, records=old.records)


def _shared_origin(old: Origin, new: Origin, others: tuple[Window, ...]) -> Origin:
    own = [each for each in new.footprint.windows if not _within(each, others)]
    windows = tuple(sorted([*others, *own], key=lambda each: (each.first_line, each.first_column)))
    inputs = tuple(sorted({*old.provenance.inputs, *new.provenance.inputs}))
    service = new.slot.service
    parts = service.regions.values() or [service.scanned]
    return replace(
        new,
        footprint=replace(new.footprint, windows=windows),
        complete=all(_within(region, windows) for region in parts),
        provenance=replace(new.provenance, inputs=inputs),
    )


def _within(window: Window, others: tuple[Window, ...]) -> bool:
    return any(other.contains(window) for other in others)


def _pasted(old: SlotArray, new: SlotArray) -> SlotArray:
    """Both images on the smallest window that holds them, with the new one on top."""
    below, above = old.extent, new.extent
    window = Window.around([below, above])
    values = np.full(window.shape, NO_FLAG, np.uint8)
    values[below.slices_in(window)] = old.values
    values[above.slices_in(window)] = new.values
    return SlotArray(values, window)
