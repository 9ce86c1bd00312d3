"""Shares out the detections among mapped burnt areas (Roberts et al. 2005, table 4)."""

from collections.abc import Sequence

import numpy as np
import pyproj
import shapely

from lsafire.model.arrays import select
from lsafire.model.grid import Grid
from lsafire.science.regime.counts import COVER_CODES, Detections, each_detection, empty_totals

# A fire's radiance spreads into the next pixel, and a small burnt area holds no pixel's centre.
REACH_PIXELS = 1.0


class BurntAreaCounts:
    """A detection counts for the nearest outline within reach, and so never for two."""

    def __init__(self, outlines: Sequence[shapely.Geometry], grid: Grid) -> None:
        self._grid = grid
        self._tree = shapely.STRtree([_on_image(each, grid) for each in outlines])
        self.totals = empty_totals(len(outlines))
        self.frp_by_land_cover = np.zeros((len(outlines), COVER_CODES))

    def add(self, found: Detections) -> None:
        points = shapely.points(*self._grid.line_column(found.lon, found.lat))
        detection, outline = self._tree.query_nearest(points, REACH_PIXELS, all_matches=False)
        near = select(found, detection)
        values = each_detection(near)
        np.add.at(self.totals.T, outline, values.T)
        np.add.at(self.frp_by_land_cover, (outline, near.land_cover), values[1])


def _on_image(outline: shapely.Geometry, grid: Grid) -> shapely.Geometry:
    """In lines and columns; empty if it is not wholly in view."""
    moved = np.column_stack(grid.line_column(*shapely.get_coordinates(outline).T))
    if not np.isfinite(moved).all():
        return shapely.Polygon()
    return shapely.transform(outline, lambda _: moved)


def square_metres(outline: shapely.Geometry) -> float:
    """On the ellipsoid."""
    oriented = shapely.orient_polygons(outline)
    return float(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(oriented)[0])
