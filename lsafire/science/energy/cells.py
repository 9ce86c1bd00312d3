"""Cells of longitude and latitude. Each holds its western and southern edge, and not the others."""

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.gridded import Axes

# The sphere with the area of the WGS 84 ellipsoid.
EARTH_RADIUS_METRES = 6371007.2


def globe(step: float) -> Axes:
    """`step` is in degrees, and divides 90."""
    return Axes(-180.0, 90.0, step, step, round(360 / step), round(180 / step))


# Cloud is adjusted for on these cells, as in Roberts et al. (2005), section 5.
CLOUD_CELLS = globe(0.5)
GRID_CELLS = globe(5.0)


def origin(axes: Axes) -> tuple[int, int]:
    """The first row and column, counted northwards and eastwards from 0 N 0 E."""
    return round(axes.north / axes.y_step) - 1, round(axes.west / axes.x_step)


def cell_numbers(axes: Axes, lon: Floats, lat: Floats) -> Integers:
    """The place of each point in the flattened axes, which must hold it."""
    first_row, first_column = origin(axes)
    row = first_row - np.floor(lat / axes.y_step).astype(np.int32)
    column = np.floor(lon / axes.x_step).astype(np.int32) - first_column
    return np.asarray(row * axes.columns + column)


def cell_centres(axes: Axes) -> tuple[Floats, Floats]:
    """Longitude and latitude, in the order of the cells' numbers."""
    lon, lat = np.meshgrid(axes.x, axes.y)
    return lon.ravel(), lat.ravel()


def cell_areas(axes: Axes) -> Floats:
    """In m2, for each row and column."""
    band = -np.diff(np.sin(np.radians(axes.y_edges)))
    area = EARTH_RADIUS_METRES**2 * np.radians(axes.x_step) * band
    return np.repeat(area[:, None], axes.columns, axis=1)


def block_sums(values: Floats | Integers, side: int) -> Floats:
    """The sums of the squares of `side` by `side` values that tile an image."""
    rows, columns = values.shape
    blocks = values.reshape(rows // side, side, columns // side, side)
    return np.asarray(blocks.sum(axis=1, dtype=np.float64).sum(axis=2))
