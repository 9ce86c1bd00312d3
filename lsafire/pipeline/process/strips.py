"""Cuts a slot into strips, so that memory does not grow with the size of the grid.

A strip is computed with a margin, and only its own lines are kept. The margin is wider than the
detectors look, so the result is that of the whole image. Strips have fixed places on their grid,
whatever part of the disk a slot covers: what is kept between slots can be kept by strip.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import NDArray

from lsafire.model.arrays import select
from lsafire.model.grid import Window
from lsafire.model.pixels import Pixels
from lsafire.science.detection.detectors import Detector, ImagerSettings
from lsafire.science.detection.neighbours import WIDEST_WINDOW

LINES = 464  # the grids of SEVIRI and of FCI have 8, 12 and 24 such strips
# Half of the widest background, and 8 lines for the filters that choose its pixels.
MARGIN = WIDEST_WINDOW // 2 + 8

SomePixels = TypeVar("SomePixels", bound=Pixels)


@dataclass(frozen=True)
class Strip:
    own: Window
    padded: Window  # with the margins, as far as the image goes

    @property
    def number(self) -> int:
        """Its place on the grid, from 0 in the north."""
        return (self.own.first_line - 1) // LINES

    @property
    def lines(self) -> slice:
        """Its own, among those of `padded`."""
        return self.own.slices_in(self.padded)[0]

    def own_lines(self, image: NDArray[Any]) -> NDArray[Any]:
        """From an array whose first axis is the lines of `padded`."""
        return image[self.lines]

    def own_pixels(self, pixels: SomePixels) -> SomePixels:
        line = pixels.grid_line
        return select(pixels, (line >= self.own.first_line) & (line <= self.own.last_line))


def cut_into_strips(window: Window, settings: ImagerSettings, detector: Detector) -> list[Strip]:
    """From north to south."""
    margin = MARGIN + max(settings.fta.cloud_edge, settings.fta.water_edge)
    margin += detector.lookback.margin if detector.lookback else 0

    def part(first_line: int, lines: int) -> Window:
        return window.overlap(Window(first_line, window.first_column, lines, window.columns))

    first = window.first_line - (window.first_line - 1) % LINES
    return [
        Strip(part(line, LINES), part(line - margin, LINES + 2 * margin))
        for line in range(first, window.last_line + 1, LINES)
    ]
