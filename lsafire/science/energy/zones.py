"""The LSA SAF windows as regions that do not overlap, and the small-fire factor of each place."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import shapely

from lsafire.imagers.seviri import GRID, WINDOWS, ZERO_DEGREE
from lsafire.model.arrays import Codes, Floats
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.model.slot import Service
from lsafire.science.energy.cells import GRID_CELLS, block_sums, cell_centres, cell_numbers, globe
from lsafire.science.energy.settings import SmallFires

# Euro and NAfr each share their last line with the window to the south, which keeps it.
REGION_WINDOWS = WINDOWS | {
    name: replace(WINDOWS[name], lines=WINDOWS[name].lines - 1) for name in ("Euro", "NAfr")
}
# A zone is stored as its place here.
ZONES = ("elsewhere", "Euro", "NAfr", "SAfr", "SAme")


def region_windows(service: Service) -> Mapping[str, Window]:
    """The regions that are windows on this service's own grid."""
    return REGION_WINDOWS if service == ZERO_DEGREE else {}


def region_outline(name: str) -> shapely.MultiPolygon:
    return Footprint(GRID, (REGION_WINDOWS[name],)).outline()


@cache
def zones() -> Codes:
    """For each 5 degree cell, the window that holds most of it, if any holds a part."""
    points, grid = globe(1.0), GRID
    line, column = np.nan_to_num(np.rint(grid.line_column(*cell_centres(points)))).astype(int)
    held = [np.zeros(GRID_CELLS.shape)] + [
        block_sums(
            Footprint(grid, (WINDOWS[name],)).holds(line, column).reshape(points.shape).astype(int),
            points.rows // GRID_CELLS.rows,
        )
        for name in ZONES[1:]
    ]
    return np.asarray(np.argmax(held, axis=0), np.uint8).ravel()


def zones_at(lon: Floats, lat: Floats) -> Codes:
    return np.asarray(zones()[cell_numbers(GRID_CELLS, lon, lat)])


def zone_factors(small_fires: SmallFires, service: Service) -> Floats:
    """An imager with smaller pixels misses less, by a share that is not known."""
    if not service.imager.has_small_fire_factors:
        return np.ones(len(ZONES))
    return np.array([getattr(small_fires, name) for name in ZONES])
