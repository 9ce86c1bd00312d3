"""How much of a place a slot saw, judged at sample points."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Grid
from lsafire.science.energy.cells import CLOUD_CELLS, cell_numbers
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.surface.land_cover import LandCover, LandCoverMap

SAMPLES_IN_AN_AREA = 4000
# For a thin area in a wide box.
MOST_TRIED_SAMPLES = 100_000


class Samples:
    """Points on the ground, which remember where they lie in each view."""

    def __init__(self, lon: Floats, lat: Floats) -> None:
        self.lon, self.lat = lon, lat
        self._views: dict[Grid, tuple[Integers, Integers, Floats]] = {}

    def in_view(self, grid: Grid, max_view_zenith: float) -> Mask:
        return self._view(grid)[2] <= max_view_zenith

    def seen(self, footprint: Footprint) -> Mask:
        line, column, _ = self._view(footprint.grid)
        in_view = self.in_view(footprint.grid, footprint.max_view_zenith)
        return footprint.holds(line, column) & in_view

    def _view(self, grid: Grid) -> tuple[Integers, Integers, Floats]:
        if grid not in self._views:
            pixel = np.rint(grid.line_column(self.lon, self.lat))
            line, column = np.nan_to_num(pixel).astype(np.int16)
            view_zenith = grid.view_zenith(self.lon, self.lat).astype(np.float32)
            self._views[grid] = line, column, view_zenith
        return self._views[grid]


@dataclass(frozen=True)
class ObservedFraction:
    """The share of an area's land that a slot saw."""

    of_all: float
    of_visible: float  # of that within the slot's limit on the view zenith angle


class Land:
    """An area's land, or all of it if it has none: gas flares burn at sea."""

    def __init__(self, outline: shapely.Geometry, land_cover: LandCoverMap) -> None:
        lon, lat = _points_within(outline)
        on_land = land_cover.at(lon, lat) != LandCover.WATER
        if on_land.any():
            lon, lat = lon[on_land], lat[on_land]
        self._samples, self._weight = Samples(lon, lat), np.cos(np.radians(lat))
        self._cloud_cells, of_sample = np.unique(
            cell_numbers(CLOUD_CELLS, lon, lat), return_inverse=True
        )
        self._cloud_cell_weight = np.bincount(of_sample, self._weight)

    def observed_fraction(self, footprint: Footprint) -> ObservedFraction:
        seen = self._weight[self._samples.seen(footprint)].sum()
        visible = self._samples.in_view(footprint.grid, footprint.max_view_zenith)
        if not seen:
            return ObservedFraction(0.0, 0.0)
        return ObservedFraction(seen / self._weight.sum(), seen / self._weight[visible].sum())

    def clear_share(self, sky: ClearSky | None) -> float:
        """Of the land in the cells that have flags; none is known to be clear without them."""
        if sky is None:
            return 0.0
        _, own, flagged = np.intersect1d(
            self._cloud_cells, sky.cell, assume_unique=True, return_indices=True
        )
        if not len(own):
            return 0.0
        clear = sky.clear[flagged] / sky.land[flagged]
        return float(np.average(clear, weights=self._cloud_cell_weight[own]))


@lru_cache(maxsize=32)
def _points_within(outline: shapely.Geometry) -> tuple[Floats, Floats]:
    """Evenly spread, or else a single one."""
    parts = shapely.get_parts(outline)
    boxes = shapely.area(shapely.envelope(parts)).sum()
    step = np.sqrt(max(outline.area / SAMPLES_IN_AN_AREA, boxes / MOST_TRIED_SAMPLES))
    found = [np.empty((2, 0))]
    for part in parts if step > 1e-9 else ():
        west, south, east, north = part.bounds
        x, y = (
            (np.arange(np.ceil(low / step - 0.5), high / step - 0.5)[:MOST_TRIED_SAMPLES] + 0.5)
            for low, high in ((west, east), (south, north))
        )
        tried = np.reshape(np.meshgrid(x * step, y * step), (2, -1))
        found.append(tried[:, shapely.contains_xy(part, *tried)])
    points = np.concatenate(found, axis=1)
    lon, lat = points if points.size else shapely.get_coordinates(outline.point_on_surface()).T
    return lon, lat
