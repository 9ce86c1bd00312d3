"""The places that power is summed over. A pixel belongs to the area that holds its centre."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from lsafire.model.arrays import Floats, Mask
from lsafire.model.grid import Grid
from lsafire.science.energy.zones import region_outline

WORLD = shapely.box(-180, -90, 180, 90)
CIRCLE_POINTS = 720
# Whole lines of pixels lie exactly on the equator and on the satellite's meridian. Moving every
# outline this far (degrees) gives a pixel on the border of two areas to the northern or eastern.
BORDER_NUDGE = (-1e-9, -0.6e-9)
# A polygon whose box has a longer perimeter (degrees) is taken to hold a pixel.
SMALL_BOX = 10.0


@dataclass(frozen=True)
class Area:
    """A polygon in longitude and latitude, or a point, which stands for the pixel that holds it."""

    outline: shapely.Geometry
    country: str | None = None  # then the pixels' `country` decides, which reaches off the coast
    window: str | None = None  # then, on the 0 degree disk, their lines and columns decide

    @classmethod
    def of_window(cls, name: str) -> "Area":
        return cls(region_outline(name), window=name)

    @classmethod
    def around(cls, lon: float, lat: float, metres: float) -> "Area":
        """A circle on the ellipsoid, of less than a hemisphere."""
        bearing = np.linspace(0, 360, CIRCLE_POINTS, endpoint=False)
        centre = np.full(CIRCLE_POINTS, lon), np.full(CIRCLE_POINTS, lat)
        x, y, _ = pyproj.Geod(ellps="WGS84").fwd(*centre, bearing, np.full(CIRCLE_POINTS, metres))
        ring = np.column_stack([np.unwrap([*x, x[0]], period=360), [*y, y[0]]])
        if abs(ring[-1, 0] - ring[0, 0]) > 180:  # it goes round a pole
            pole = np.copysign(90, lat)
            ring = np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
        turns = [
            shapely.make_valid(shapely.Polygon(np.add(ring, (east, 0)))) for east in (-360, 0, 360)
        ]
        return cls(polygons_of(shapely.union_all(turns) & WORLD))

    @property
    def is_point(self) -> bool:
        return isinstance(self.outline, shapely.Point)

    def nudged(self) -> shapely.Geometry:
        return shapely.transform(self.outline, lambda points: points + BORDER_NUDGE)

    def falls_between_pixels(self, grid: Grid) -> bool:
        """Whether it is in view but holds no pixel's centre, and so could never show a fire."""
        if self.is_point or self.country:
            return False
        return all(_is_between_pixels(part, grid) for part in shapely.get_parts(self.nudged()))


class PointTest:
    """Tells which points a polygon holds, exactly. A raster settles all but those near its rim."""

    SIDE = 512  # cells, within a margin that lies outside the polygon
    MARGIN = 3
    ON_RIM = 2

    def __init__(self, outline: shapely.Geometry) -> None:
        self._outline = outline
        shapely.prepare(outline)
        low, high = np.reshape(outline.bounds, (2, 2))
        self._scale = self.SIDE / (high - low)
        self._origin = low - self.MARGIN / self._scale
        self._size = size = self.SIDE + 2 * self.MARGIN
        rim = shapely.transform(outline.boundary, lambda xy: (xy - self._origin) * self._scale)
        # Each cell that the rim crosses is then beside one that holds a vertex.
        column, row = shapely.get_coordinates(shapely.segmentize(rim, 1)).astype(np.intp).T
        on_rim, cell = np.zeros(size * size, bool), row * size + column
        for step in np.add.outer((-size, 0, size), (-1, 0, 1)).ravel():
            on_rim[cell + step] = True
        # Cells in a run between two of the rim's lie on the same side of it.
        first = np.flatnonzero(np.append(True, on_rim[1:] != on_rim[:-1]))
        x, y = (
            (np.column_stack([first % size, first // size]) + 0.5) / self._scale + self._origin
        ).T
        state = np.where(on_rim[first], self.ON_RIM, shapely.intersects_xy(outline, x, y))
        self._cells = np.repeat(state.astype(np.uint8), np.diff(first, append=size * size))

    def holds(self, lon: Floats, lat: Floats) -> Mask:
        column, row = (
            ((values - origin) * scale).clip(0, self._size - 1).astype(np.intp)
            for values, origin, scale in zip((lon, lat), self._origin, self._scale, strict=True)
        )
        state = self._cells.take(row * self._size + column)
        near = np.flatnonzero(state == self.ON_RIM)
        if len(near):
            state[near] = shapely.intersects_xy(self._outline, lon[near], lat[near])
        return np.asarray(state, bool)


def _is_between_pixels(polygon: shapely.Polygon, grid: Grid) -> bool:
    if polygon.envelope.length > SMALL_BOX:
        return False
    rim = shapely.get_coordinates(shapely.segmentize(polygon, 0.1))
    line, column = grid.line_column(rim[:, 0], rim[:, 1])
    if np.isnan(line).any():
        return False
    lines, columns = (np.arange(int(at.min()), int(at.max()) + 2) for at in (line, column))
    return not shapely.intersects_xy(polygon, *grid.lonlat(lines[:, None], columns)).any()


@dataclass(frozen=True)
class Region:
    """An outline under the id by which a request names it."""

    id: str
    name: str
    outline: shapely.Geometry


def polygons_of(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """Without the lines and points that clipping and repair leave behind."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])
