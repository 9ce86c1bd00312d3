"""The ground that a slot observed. Outside it, the lack of fires says nothing."""

from dataclasses import astuple, dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.bounds import Box
from lsafire.model.grid import Grid, Window

# Straight lines on the image bend in longitude and latitude, most of all near the limb.
EDGE_STEP_PIXELS = 20
RIM_POINTS = 180
# On the limb itself the projection has no inverse.
LIMB_VIEW_ZENITH = 88.0
# A box of degrees is covered by cells of the image, this many along each side.
BOX_CELLS = 32


@dataclass(frozen=True)
class Footprint:
    """Rectangles of a grid, as far as they lie within a view zenith angle (degrees)."""

    grid: Grid
    windows: tuple[Window, ...]
    max_view_zenith: float = LIMB_VIEW_ZENITH

    @classmethod
    def of_lines(
        cls, grid: Grid, window: Window, has_data: Mask, max_view_zenith: float
    ) -> "Footprint":
        """The runs of the window's lines that hold data."""
        edges = np.flatnonzero(np.diff(has_data, prepend=False, append=False)).tolist()
        runs = tuple(
            Window(window.first_line + start, window.first_column, end - start, window.columns)
            for start, end in zip(edges[::2], edges[1::2], strict=True)
        )
        return cls(grid, runs, max_view_zenith)

    @classmethod
    def of_box(cls, grid: Grid, box: Box) -> "Footprint":
        """Rectangles that hold all pixels of a box, and few others; none if it is out of view."""
        return cls(grid, _windows_over(grid, box))

    def covers(self, windows: tuple[Window, ...]) -> bool:
        return bool(self.rectangles().covers(replace(self, windows=windows).rectangles()))

    def holds(self, line: Integers, column: Integers) -> Mask:
        """Whether each pixel lies in one of the rectangles."""
        inside = np.zeros(np.broadcast_shapes(line.shape, column.shape), bool)
        for window in self.windows:
            inside |= (
                (line >= window.first_line)
                & (line <= window.last_line)
                & (column >= window.first_column)
                & (column <= window.last_column)
            )
        return inside

    def rectangles(self) -> shapely.Geometry:
        """Their union, in columns and lines."""
        edges = [(w.first_column, w.first_line, w.last_column, w.last_line) for w in self.windows]
        corners = np.reshape(edges, (-1, 4)) + np.array([-0.5, -0.5, 0.5, 0.5])
        return shapely.union_all(shapely.box(*corners.T))

    def outline(self) -> shapely.MultiPolygon:
        """In longitude and latitude."""
        return _outline(self)


@lru_cache(maxsize=64)
def _outline(footprint: Footprint) -> shapely.MultiPolygon:
    grid = footprint.grid
    seen = footprint.rectangles() & _disk(grid, min(footprint.max_view_zenith, LIMB_VIEW_ZENITH))
    on_ground = shapely.transform(
        shapely.segmentize(seen, EDGE_STEP_PIXELS),
        lambda points: np.column_stack(grid.lonlat(points[:, 1], points[:, 0])),
    )
    parts = shapely.get_parts(shapely.set_precision(shapely.simplify(on_ground, 0.005), 1e-4))
    return shapely.MultiPolygon(
        [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
    )


@lru_cache(maxsize=8)
def _windows_over(grid: Grid, box: Box) -> tuple[Window, ...]:
    # A box with no width still holds a pixel.
    wanted = shapely.box(*(np.array(astuple(box)) + np.array([-1, -1, 1, 1]) * 1e-6))
    in_view = Footprint(grid, (grid.full_disk,)).outline()
    if wanted.covers(in_view):
        return (grid.full_disk,)
    if (seen := wanted & in_view).is_empty:
        return ()
    on_image = shapely.transform(
        shapely.segmentize(seen, 0.1), lambda points: np.column_stack(grid.line_column(*points.T))
    )
    north, west, south, east = np.rint(on_image.bounds).astype(int)
    lines, columns = (
        np.unique(np.linspace(first, last + 1, BOX_CELLS + 1).astype(int)).tolist()
        for first, last in ((north, south), (west, east))
    )
    edges, windows = np.array(columns) - 0.5, list[Window]()
    for top, bottom in pairwise(lines):
        cells = shapely.box(top - 0.5, edges[:-1], bottom - 0.5, edges[1:])
        is_met = shapely.intersects(on_image, cells)
        runs = np.flatnonzero(np.diff(is_met, prepend=False, append=False)).reshape(-1, 2)
        for start, end in runs.tolist():
            new = Window(top, columns[start], bottom - top, columns[end] - columns[start])
            above = windows[-1] if windows else new
            if replace(above, first_line=above.last_line + 1, lines=new.lines) == new:
                new = Window.around([windows.pop(), new])
            windows.append(new)
    return tuple(windows)


def _disk(grid: Grid, view_zenith: float) -> shapely.Polygon:
    """The pixels (column, line) within a view zenith angle, by bisection along rays."""
    bearing = np.linspace(0, 2 * np.pi, RIM_POINTS, endpoint=False)

    def along(radius: Floats) -> tuple[Floats, Floats]:
        return grid.centre + radius * np.sin(bearing), grid.centre + radius * np.cos(bearing)

    inner, outer = np.zeros(RIM_POINTS), np.full(RIM_POINTS, grid.size / 2)
    for _ in range(24):
        middle = (inner + outer) / 2
        within = grid.view_zenith(*grid.lonlat(*along(middle))) <= view_zenith
        inner, outer = np.where(within, middle, inner), np.where(within, outer, middle)
    line, column = along(inner)
    return shapely.Polygon(np.column_stack([column, line]))
