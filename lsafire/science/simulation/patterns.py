"""Smooth random patterns that are fixed to the disk, so that any window or time shows the same."""

import numpy as np

from lsafire.model.arrays import Floats
from lsafire.model.grid import Grid, Window

# Standard pixels: their size in metres, and the number of that below the satellite.
STANDARD_STEP, STANDARD_CENTRE = 3000.4032786, 1857
LATTICE = 256  # values along each side, before a pattern repeats
# Interpolation between independent values leaves this much of their spread.
SMOOTHED_SPREAD = 26 / 35


def pattern(
    window: Window,
    seed: tuple[int, ...],
    sizes: tuple[float, ...],
    drift: tuple[float, float] = (0.0, 0.0),
    grid: Grid | None = None,
) -> Floats:
    """A field of mean 0 and spread 1, with features of the given sizes, in pixels.

    Larger features are stronger. `drift` moves it by lines to the south and columns to the east.
    With the window's `grid`, pixels are the standard ones, so that every grid shows the same field.
    """
    field = np.zeros(window.shape, np.float32)
    weights = np.array(sizes) ** 0.6
    weights /= np.linalg.norm(weights) * SMOOTHED_SPREAD
    lines = np.arange(window.first_line, window.last_line + 1.0)
    columns = np.arange(window.first_column, window.last_column + 1.0)
    if grid:
        scale = grid.step / STANDARD_STEP
        lines, columns = (STANDARD_CENTRE + (at - grid.centre) * scale for at in (lines, columns))
    lines, columns = lines - drift[0], columns - drift[1]
    for octave, (size, weight) in enumerate(zip(sizes, weights.tolist(), strict=True)):
        random = np.random.default_rng((*seed, octave))
        lattice = weight * random.standard_normal((LATTICE, LATTICE), np.float32)
        down, across = random.random(2)
        strips = _between(lattice.T, columns / size + across).T
        field += _between(np.ascontiguousarray(strips), lines / size + down)
    return field


def ramp(values: Floats) -> Floats:
    """Rises smoothly from 0 at 0 to 1 at 1."""
    part = np.clip(values, 0, 1)
    return part * part * (3 - 2 * part)


def _between(rows: Floats, positions: Floats) -> Floats:
    before = np.floor(positions).astype(np.int64)
    part = ramp(positions - before).astype(np.float32)[:, None]
    return np.asarray(rows[before % LATTICE] * (1 - part) + rows[(before + 1) % LATTICE] * part)
