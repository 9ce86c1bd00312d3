"""What surrounds a pixel: for whole images by shifting them, for a few pixels by gathering."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.grid import Window
from lsafire.model.pixels import Pixels

# A strip's intermediates stay in the processor's cache, and cost no memory to speak of.
STRIP_LINES = 64
# Columns without a wanted pixel, as on an ocean, that cost less than another patch does.
WIDEST_GAP = 200
# Spots whose windows are gathered at once.
BATCH = 8192
# The field of view spreads a fire over this square, which is therefore no background.
HOLE = 3
WIDEST_WINDOW = 31


class Spots(NamedTuple):
    """Some pixels of an image, counted from 0. `image[spots]` gives their values."""

    rows: Integers
    columns: Integers

    @classmethod
    def of(cls, mask: Mask) -> "Spots":
        return cls(*np.divmod(np.flatnonzero(mask), mask.shape[1]))

    @classmethod
    def listed(cls, pixels: Pixels, window: Window) -> "Spots":
        """Where a list's pixels lie in an image of the window."""
        return cls(pixels.grid_line - window.first_line, pixels.grid_column - window.first_column)

    @property
    def size(self) -> int:
        return len(self.rows)

    def pick(self, which: Mask | Integers) -> "Spots":
        return Spots(self.rows[which], self.columns[which])


Patch = tuple[slice, slice]


def check_window(name: str, side: int, smallest: int) -> None:
    """For settings that give the side of a window."""
    if side not in range(smallest, WIDEST_WINDOW + 1, 2):
        raise ValueError(f"{name} must be an odd number from {smallest} to {WIDEST_WINDOW}")


def strips(lines: int) -> Iterator[slice]:
    """Cuts an image's lines into strips."""
    for start in range(0, lines, STRIP_LINES):
        yield slice(start, min(start + STRIP_LINES, lines))


def patches(wanted: Mask, reach: int) -> Iterator[tuple[slice, Patch, slice]]:
    """The parts of strips that hold wanted pixels, each with a margin of `reach` pixels.

    Yields the strip's lines in the image, the patch, and the strip's lines in the patch.
    """
    for strip in strips(len(wanted)):
        top, columns = max(strip.start - reach, 0), np.flatnonzero(wanted[strip].any(axis=0))
        gaps = np.flatnonzero(np.diff(columns) > WIDEST_GAP + 2 * reach)
        for run in np.split(columns, gaps + 1) if len(columns) else ():
            across = slice(max(run[0] - reach, 0), run[-1] + reach + 1)
            patch = slice(top, strip.stop + reach), across
            yield strip, patch, slice(strip.start - top, strip.stop - top)


def over_box(combine: np.ufunc, image: NDArray[Any], reach: int) -> NDArray[Any]:
    """Combines the pixels within `reach` of each: `np.add` sums them, `np.logical_or` dilates."""
    down = image.copy()
    for step in range(1, reach + 1):
        combine(down[step:], image[:-step], out=down[step:])
        combine(down[:-step], image[step:], out=down[:-step])
    box = down.copy()
    for step in range(1, reach + 1):
        combine(box[:, step:], down[:, :-step], out=box[:, step:])
        combine(box[:, :-step], down[:, step:], out=box[:, :-step])
    return box


def only(image: Floats, usable: Mask) -> Floats:
    """0 elsewhere. Masks have long runs, for which this is faster than `np.where`."""
    kept = np.zeros_like(image)
    np.copyto(kept, image, where=usable)
    return kept


def box_mean(image: Floats, usable: Mask, reach: int) -> Floats:
    """The mean of the usable pixels within `reach` (7 at most) of each; 0 where there is none."""
    count = over_box(np.add, usable.view(np.uint8), reach)
    return np.asarray(over_box(np.add, only(image, usable), reach) / np.maximum(count, 1))


def box_variance(image: Floats, usable: Mask, reach: int) -> Floats:
    """As `box_mean`. Single precision needs values near 0."""
    return box_mean(image**2, usable, reach) - box_mean(image, usable, reach) ** 2


def _square(spots: Spots, shape: tuple[int, ...], side: int, hole: int = 1) -> tuple[Spots, Mask]:
    """A row for each spot: the square around it less the middle, and which are in the image."""
    down, across = np.mgrid[:side, :side] - side // 2
    kept = np.maximum(abs(down), abs(across)) > hole // 2
    rows, columns = spots.rows[:, None] + down[kept], spots.columns[:, None] + across[kept]
    members = Spots(rows.clip(0, shape[0] - 1), columns.clip(0, shape[1] - 1))
    return members, (members.rows == rows) & (members.columns == columns)


def count_around(mask: Mask, spots: Spots, side: int) -> Integers:
    """How many of the other pixels in the square around each spot are set."""
    counts = np.zeros(spots.size, int)
    for batch in _batches(np.arange(spots.size)):
        members, inside = _square(spots.pick(batch), mask.shape, side)
        counts[batch] = (mask[members] & inside).sum(axis=1)
    return counts


@dataclass(frozen=True)
class Summary:
    """A quantity over each spot's background; NaN where it has none."""

    mean: Floats
    spread: Floats  # the mean absolute deviation
    deviation: Floats  # the standard deviation
    highest: Floats


@dataclass(frozen=True)
class Background:
    """The valid pixels around each of some spots. `side` and `count` are 0 if too few were."""

    side: Integers
    count: Integers
    members: Spots  # of all the spots together
    owner: Integers  # the spot that each member belongs to

    @classmethod
    def find(
        cls, spots: Spots, valid: Mask, needs: Sequence[tuple[int, int]], hole: int = 1
    ) -> "Background":
        """Takes the first window that is good enough. `needs` pairs a side with a least count."""
        sides = np.zeros(spots.size, int)
        found = [np.empty((3, 0), np.int32)]
        for side, least in needs:
            for batch in _batches(np.flatnonzero(sides == 0)):
                members, inside = _square(spots.pick(batch), valid.shape, side, hole)
                good = valid[members] & inside
                enough = good.sum(axis=1) >= least
                sides[batch[enough]] = side
                good &= enough[:, None]
                owner = batch[np.nonzero(good)[0]]
                found.append(np.array([owner, *members.pick(good)], np.int32))
        owner, rows, columns = np.concatenate(found, axis=1)
        return cls(sides, np.bincount(owner, minlength=spots.size), Spots(rows, columns), owner)

    def mean(self, values: Floats) -> Floats:
        """The mean for each spot, of values at `members`."""
        total = np.bincount(self.owner, values, len(self.count))
        return total / np.where(self.count > 0, self.count, np.nan)

    def summarise(self, values: Floats) -> Summary:
        mean = self.mean(values)
        departure = values - mean[self.owner]
        highest = np.full(len(self.count), np.nan, values.dtype)
        np.fmax.at(highest, self.owner, values)
        return Summary(
            mean, self.mean(np.abs(departure)), np.sqrt(self.mean(departure**2)), highest
        )


def _batches(indices: Integers) -> Iterator[Integers]:
    for start in range(0, len(indices), BATCH):
        yield indices[start : start + BATCH]
