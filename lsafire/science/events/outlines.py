"""The ground that an event's pixels cover.

The outlines of all events are traced at once along their pixels' edges. A union of squares for
each event takes many times as long.
"""

from functools import cache

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Grid
from lsafire.science import clusters

Shapes = NDArray[np.object_]

# A pixel's sides, anticlockwise on the ground: west, south, east, north. Each has the step to the
# pixel beyond it, and the corner at which it begins.
OUTWARD = np.array([-1, clusters.SIDE, 1, -clusters.SIDE])
CORNER_LINES = np.array([-0.5, 0.5, 0.5, -0.5])
CORNER_COLUMNS = np.array([-0.5, -0.5, 0.5, 0.5])
DECIMALS = 5  # about a metre


def event_outlines(grid: Grid, event: Integers, place: Integers) -> Shapes:
    """A multipolygon in longitude and latitude for each distinct event, in their order."""
    number = np.unique(event, return_inverse=True)[1]
    pixels = np.unique(clusters.places(number, *clusters.lines_and_columns(place)))
    # Pixels that share a side are one polygon. Each polygon now becomes an image of its own.
    polygon = clusters.groups(len(pixels), [clusters.pairs_apart(pixels, OUTWARD[1:3])])
    event_of_polygon = pixels[np.unique(polygon, return_index=True)[1]] // clusters.SIDE**2
    pixels = np.sort(clusters.places(polygon, *clusters.lines_and_columns(pixels)))

    pixel, side, ring = _rings(pixels)
    line, column = clusters.lines_and_columns(pixel)
    lon, lat = _on_the_disk(grid, line + CORNER_LINES[side], column + CORNER_COLUMNS[side])
    rings = shapely.linearrings(lon.round(DECIMALS), lat.round(DECIMALS), indices=ring)
    polygons = shapely.polygons(rings, indices=pixel[clusters.run_starts(ring)] // clusters.SIDE**2)
    outlines = np.asarray(shapely.multipolygons(polygons, indices=event_of_polygon))

    # Only at the very limb can the edges cross.
    at_limb = np.hypot(line - grid.centre, column - grid.centre) > 0.95 * grid.size / 2
    for index in np.unique(event_of_polygon[pixel[at_limb] // clusters.SIDE**2]):
        if not outlines[index].is_valid:
            hulls = shapely.union_all(shapely.convex_hull(shapely.get_parts(outlines[index])))
            outlines[index] = shapely.multipolygons(
                shapely.get_parts(shapely.orient_polygons(hulls))
            )
    return outlines


def areas_km2(outlines: Shapes) -> Floats:
    flat = shapely.transform(outlines, lambda points: np.column_stack(_equal_area()(*points.T)))
    return np.asarray(shapely.area(flat))


@cache
def _equal_area() -> pyproj.Proj:
    return pyproj.Proj("+proj=cea +ellps=WGS84 +units=km")


def _rings(pixels: Integers) -> tuple[Integers, Integers, Integers]:
    """The pixel, side and ring of each outer edge, in drawing order. A shell precedes its holes."""

    def has(wanted: Integers) -> NDArray[np.bool_]:
        return np.asarray(pixels.take(np.searchsorted(pixels, wanted), mode="clip") == wanted)

    index, side = np.nonzero(np.column_stack([~has(pixels + step) for step in OUTWARD]))
    pixel = pixels[index]
    ahead = pixel + OUTWARD[(side + 1) % 4]
    diagonal = ahead + OUTWARD[side]
    # Turning right wherever possible keeps a ring from touching itself.
    turns = [has(diagonal), has(ahead)]
    following = np.searchsorted(
        pixel * 4 + side,
        np.select(
            turns, [diagonal * 4 + (side - 1) % 4, ahead * 4 + side], pixel * 4 + (side + 1) % 4
        ),
    )
    edges = np.arange(len(pixel))
    ring = clusters.groups(len(edges), [(edges, following)])

    # Counts the edges from each to its ring's first, in steps that double.
    first = np.unique(ring, return_index=True)[1]
    following[first] = first
    remaining = (following != edges).astype(np.int64)
    for _ in range(int(np.bincount(ring).max()).bit_length()):
        remaining, following = remaining + remaining[following], following[following]
    remaining[first] = len(edges)
    order = np.argsort(ring * (len(edges) + 1) - remaining)
    return pixel[order], side[order], ring[order]


def _on_the_disk(grid: Grid, line: Floats, column: Floats) -> tuple[Floats, Floats]:
    """A corner in space is drawn towards the centre until it meets the Earth."""
    lon, lat = grid.lonlat(line, column)
    scale = 1.0
    while (lost := np.isnan(lon)).any():
        scale *= 0.9999
        nearer = (grid.centre + (each[lost] - grid.centre) * scale for each in (line, column))
        lon[lost], lat[lost] = grid.lonlat(*nearer)
    return lon, lat
