"""Tells flares, industry and volcanoes from vegetation fires: by a list, or by persistence."""

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.model.grid import Grid
from lsafire.science import clusters

# A vegetation fire passes through a pixel in days. A place that is hot on this many days within
# the window is a static source on each of them.
STATIC_DAYS = 14
STATIC_WINDOW_DAYS = 30
# How far from its listed position a source can be seen. A volcano has flanks, and parallax.
SITE_RADIUS_METRES = 1000.0
VOLCANO_RADIUS_METRES = 3000.0

_DAYS = 2**16  # more than there are since 1970


def find_persistent(place: Integers, day: Times) -> Mask:
    """Which of the (place, day) pairs belong to a place that stays hot."""
    keys, pair = np.unique(
        place * _DAYS + day.astype("M8[D]").astype(np.int64), return_inverse=True
    )
    # The windows worth trying are those that open on a hot day.
    beyond = np.searchsorted(keys, keys + STATIC_WINDOW_DAYS)
    index = np.arange(len(keys))
    covered_until = np.maximum.accumulate(np.where(beyond - index >= STATIC_DAYS, beyond, 0))
    return np.asarray((index < covered_until)[pair])


def pixels_around(grid: Grid, lon: Floats, lat: Floats, metres: float) -> Integers:
    """The places, in image 0, that can show heat from within that distance of these points.

    An imager spreads a point's light to about a pixel from its centre.
    """
    radius = 1 + metres / grid.step
    points = np.array(grid.line_column(lon, lat))
    line, column = points[:, np.isfinite(points[0]), None, None]
    steps = np.arange(-round(radius), round(radius) + 1)
    lines, columns = np.rint(line) + steps[:, None], np.rint(column) + steps
    is_near = (lines - line) ** 2 + (columns - column) ** 2 <= radius**2
    return np.unique(clusters.places(0, lines.astype(int), columns.astype(int))[is_near])
