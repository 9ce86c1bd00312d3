"""The ground that an event's pixels cover."""

from collections.abc import Mapping

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Grid
from lsafire.science import clusters

Shapes = NDArray[np.object_]

# Anticlockwise on the ground, from the north-west.
CORNER_LINES = np.array([-0.5, 0.5, 0.5, -0.5])
CORNER_COLUMNS = np.array([-0.5, -0.5, 0.5, 0.5])
DECIMALS = 5  # about a metre


def event_outlines(
    event: Integers, place: Integers, grid_key: Integers, grids: Mapping[int, Grid]
) -> Shapes:
    """A multipolygon in longitude and latitude for each event, given each burn's event and grid."""
    distinct = sorted(set(grids.values()), key=repr)
    number = {key: distinct.index(grid) for key, grid in grids.items()}
    burns = np.stack([event, place, [number[key] for key in grid_key.tolist()]])
    event, place, grid_number = np.unique(burns, axis=1)

    pixels = np.empty(len(event), object)
    for index, grid in enumerate(distinct):
        on_grid = grid_number == index
        pixels[on_grid] = pixel_outlines(grid, *clusters.lines_and_columns(place[on_grid]))
    merged = [
        each[0] if len(each) == 1 else shapely.union_all(each)
        for each in np.split(pixels, np.flatnonzero(np.diff(event)) + 1)
    ]
    parts, owner = shapely.get_parts(shapely.orient_polygons(merged), return_index=True)
    return np.asarray(shapely.multipolygons(parts, indices=owner))


def areas_km2(outlines: Shapes) -> Floats:
    def equal_area(points: Floats) -> Floats:
        return np.column_stack(pyproj.Proj("+proj=cea +ellps=WGS84 +units=km")(*points.T))

    return np.asarray(shapely.area(shapely.transform(outlines, equal_area)))


def pixel_outlines(grid: Grid, line: Integers, column: Integers) -> Shapes:
    lon, lat = _on_the_disk(grid, line[:, None] + CORNER_LINES, column[:, None] + CORNER_COLUMNS)
    corners = np.stack([lon, lat], axis=-1).round(DECIMALS)
    # Only at the very limb can the corners cross.
    return np.asarray(shapely.convex_hull(shapely.polygons(corners)))


def _on_the_disk(grid: Grid, line: Floats, column: Floats) -> tuple[Floats, Floats]:
    """A corner in space is drawn towards the centre until it meets the Earth."""
    lon, lat = grid.lonlat(line, column)
    scale = 1.0
    while (lost := np.isnan(lon)).any():
        scale *= 0.9999
        nearer = (grid.centre + (each[lost] - grid.centre) * scale for each in (line, column))
        lon[lost], lat[lost] = grid.lonlat(*nearer)
    return lon, lat
