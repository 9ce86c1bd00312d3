"""What the cloud adjustment needs of a slot's quality flags: counts on 0.5 degree cells."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lsafire.model.arrays import Codes, Floats, Integers
from lsafire.model.grid import Grid, Window
from lsafire.model.gridded import Axes
from lsafire.model.pixels import Quality
from lsafire.science.energy.cells import CLOUD_CELLS, cell_centres, cell_numbers

# Land that the detector searched, and land that it would have searched on a better day.
# Water, shores and towns are never searched, and so are neither.
CLEAR = (
    Quality.NO_FIRE,
    Quality.FIRE,
    Quality.SATURATED_FIRE,
    Quality.GLINT_RATIO,
    Quality.NO_BACKGROUND,
    Quality.NOT_ABOVE_BACKGROUND,
)
HIDDEN = (Quality.CLOUD, Quality.CLOUD_EDGE, Quality.GLINT, Quality.BAD_INPUT)
# Power is divided by the clear fraction, but by no less than this. A fire that is seen through a
# small hole says little about the ground under the cloud.
LEAST_CLEAR = 0.1

# Only every fourth line and column is projected. Up to a view zenith angle of 80 degrees, the
# pixels between are then out by less than a twentieth of their size.
PROJECT_EVERY = 4
STRIP_LINES = 128
OFF_DISK = CLOUD_CELLS.rows * CLOUD_CELLS.columns


@dataclass(frozen=True)
class ClearSky:
    """Pixels in those of `CLOUD_CELLS` that have land, in rising order of their numbers."""

    cell: Integers
    land: Integers
    clear: Integers

    @classmethod
    def of(cls, flags: Codes, grid: Grid, window: Window) -> "ClearSky":
        """A strip at a time, so that it needs little memory beside the flags."""
        counts = np.zeros((2, OFF_DISK + 1), np.int64)
        for row in range(0, window.lines, STRIP_LINES):
            strip = flags[row : row + STRIP_LINES]
            part = Window(window.first_line + row, window.first_column, *strip.shape)
            for count, qualities in zip(counts, (CLEAR, HIDDEN), strict=True):
                found = np.zeros(strip.shape, bool)
                for quality in qualities:
                    found |= strip == quality.value
                if found.any():
                    starts, cell = _runs(grid, part)
                    in_run = np.add.reduceat(found.ravel().view(np.uint8), starts, dtype=np.uint8)
                    np.add.at(count, cell, in_run.astype(np.int64))
        clear, land = counts[0, :OFF_DISK], counts[:, :OFF_DISK].sum(axis=0)
        has_land = np.flatnonzero(land)
        return cls(has_land, land[has_land], clear[has_land])

    def pack(self) -> Codes:
        """Like bytes side by side, which then compress to about two bytes for each cell."""
        numbers = [np.diff(self.cell, prepend=0), self.land, self.land - self.clear]
        return np.array(numbers, "<u4").view(np.uint8).reshape(3, -1, 4).transpose(0, 2, 1)

    @classmethod
    def unpack(cls, packed: Codes) -> "ClearSky":
        numbers = np.ascontiguousarray(packed.transpose(0, 2, 1)).view("<u4")[..., 0]
        step, land, hidden = numbers.astype(np.int64)
        return cls(np.cumsum(step), land, land - hidden)

    def fraction_at_fires(self, cell: Integers) -> Floats:
        """What the power in these cells is divided by. A fire's own pixel is always clear land."""
        land, clear = np.ones((2, OFF_DISK))
        land[self.cell], clear[self.cell] = self.land, np.maximum(self.clear, 1)
        return np.asarray(np.maximum(clear[cell] / land[cell], LEAST_CLEAR))

    def counts_on(self, axes: Axes) -> tuple[Floats, Floats]:
        """Land and clear pixels in each of the globe's coarser cells."""
        lon, lat = _cloud_cell_centres()
        coarse = cell_numbers(axes, lon[self.cell], lat[self.cell])
        land, clear = (
            np.bincount(coarse, count, axes.rows * axes.columns).astype(float)
            for count in (self.land, self.clear)
        )
        return land, clear


@lru_cache(maxsize=1)
def _cloud_cell_centres() -> tuple[Floats, Floats]:
    return cell_centres(CLOUD_CELLS)


@lru_cache(maxsize=256)  # the strips of every service's disk
def _runs(grid: Grid, window: Window) -> tuple[Integers, Integers]:
    """Where each run of pixels in one cell starts in the flattened window, and its cell."""
    columns = np.arange(window.first_column, window.last_column + 1)
    lines = np.arange(window.first_line, window.last_line + 1)
    lon, lat = _interpolated_lonlat(grid, lines, columns)
    with np.errstate(invalid="ignore"):
        cell = np.where(np.isnan(lon), OFF_DISK, cell_numbers(CLOUD_CELLS, lon, lat)).ravel()
    is_start = np.diff(cell, prepend=-1) != 0
    is_start[::255] = True  # so that a run's count fits in a byte
    starts = np.flatnonzero(is_start)
    return starts, cell[starts]


def _interpolated_lonlat(grid: Grid, lines: Integers, columns: Integers) -> tuple[Floats, Floats]:
    def nodes(pixels: Integers) -> tuple[Integers, Integers, Floats]:
        """The projected pixels, the one before each pixel, and the way from it to the next."""
        middle = int(grid.centre)
        before, past = np.divmod(pixels - middle, PROJECT_EVERY)
        projected = middle + np.arange(before[0], before[-1] + 2) * PROJECT_EVERY
        return projected, before - before[0], (past / PROJECT_EVERY).astype(np.float32)

    (node_lines, row, down), (node_columns, column, across) = nodes(lines), nodes(columns)
    coarse = np.array(grid.lonlat(node_lines[:, None], node_columns), np.float32)
    wide = coarse.take(column, axis=2) + np.diff(coarse, axis=2).take(column, axis=2) * across
    lon, lat = wide.take(row, axis=1) + np.diff(wide, axis=1).take(row, axis=1) * down[:, None]
    return lon, lat
