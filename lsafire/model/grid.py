"""The geostationary pixel grid, and the windows cut from it.

Lines and columns count from 1, from the north-west. A whole number is a pixel's centre.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from lsafire.model.arrays import Floats, Integers
from lsafire.threads import thread_map

# Lines and columns are stored in 16 bits, and keys of pixels are built on this number.
MAX_GRID_SIZE = 2**15


@dataclass(frozen=True)
class Window:
    """A rectangle of the full disk."""

    first_line: int
    first_column: int
    lines: int
    columns: int

    @classmethod
    def around(cls, windows: Sequence["Window"]) -> "Window":
        """The smallest that holds them all."""
        north, west = min(w.first_line for w in windows), min(w.first_column for w in windows)
        south, east = max(w.last_line for w in windows), max(w.last_column for w in windows)
        return cls(north, west, south - north + 1, east - west + 1)

    @classmethod
    def holding(cls, lines: Integers, columns: Integers) -> "Window":
        """The smallest that holds these pixels."""
        line, column = int(lines.min()), int(columns.min())
        return cls(line, column, int(lines.max()) - line + 1, int(columns.max()) - column + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return self.lines, self.columns

    @property
    def last_line(self) -> int:
        return self.first_line + self.lines - 1

    @property
    def last_column(self) -> int:
        return self.first_column + self.columns - 1

    def slices_in(self, outer: "Window") -> tuple[slice, slice]:
        """Cuts this window out of an array on a window that holds it."""
        row, column = self.first_line - outer.first_line, self.first_column - outer.first_column
        return slice(row, row + self.lines), slice(column, column + self.columns)

    def contains(self, other: "Window") -> bool:
        return self.overlap(other) == other

    def overlap(self, other: "Window") -> "Window":
        """The part that both cover; it has no lines or no columns if they do not meet."""
        line = max(self.first_line, other.first_line)
        column = max(self.first_column, other.first_column)
        lines = min(self.last_line, other.last_line) - line + 1
        columns = min(self.last_column, other.last_column) - column + 1
        return Window(line, column, max(lines, 0), max(columns, 0))


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The view from one longitude. Lengths are in metres.

    Stored footprints are keyed by these fields: add, remove and rename none.
    """

    longitude: float = 0.0
    # Pixels by which the image lies south and east of its nominal place.
    shift: float = 0.0
    size: int  # lines, and columns, of the full disk
    centre: float  # the line and column below the satellite; a half number if that is a corner
    step: float
    height: float
    equatorial_radius: float
    polar_radius: float

    def __post_init__(self) -> None:
        if not 0 < self.size < MAX_GRID_SIZE - 1:
            raise ValueError(f"a grid must have fewer than {MAX_GRID_SIZE - 1} lines")

    def at(self, longitude: float, shift: float = 0.0) -> "Grid":
        """The same grid, seen from another longitude."""
        return replace(self, longitude=longitude, shift=shift)

    @property
    def full_disk(self) -> Window:
        return Window(1, 1, self.size, self.size)

    @property
    def proj(self) -> str:
        return (
            f"+proj=geos +h={self.height} +a={self.equatorial_radius} +b={self.polar_radius}"
            f" +lon_0={self.longitude} +sweep=y +units=m +no_defs"
        )

    def xy(self, line: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """Projection coordinates, in metres."""
        x = (np.asarray(column, np.float64) + self.shift - self.centre) * self.step
        y = (self.centre - self.shift - np.asarray(line, np.float64)) * self.step
        return x, y

    def lonlat(self, line: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """Longitude and latitude in degrees; NaN off the disk."""
        x, y = np.broadcast_arrays(*self.xy(line, column))
        lon, lat = _projection(self.proj)(x, y, inverse=True)
        return _finite(lon), _finite(lat)

    def line_column(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """Fractional line and column of a place; NaN out of view. Round them for its pixel."""
        lon, lat = np.broadcast_arrays(lon, lat)
        x, y = _projection(self.proj)(lon, lat)
        return (
            self.centre - self.shift - _finite(y) / self.step,
            self.centre - self.shift + _finite(x) / self.step,
        )

    def line_column_above(self, lon: Floats, lat: Floats, height: float) -> tuple[Floats, Floats]:
        """Where a point appears that is this many metres above a place in view."""
        along, across = np.radians(lat), np.radians(lon - self.longitude)
        ratio2 = (self.polar_radius / self.equatorial_radius) ** 2
        normal = self.equatorial_radius / np.sqrt(1 - (1 - ratio2) * np.sin(along) ** 2)
        from_axis = (normal + height) * np.cos(along)
        east, north = from_axis * np.sin(across), (normal * ratio2 + height) * np.sin(along)
        depth = self.height + self.equatorial_radius - from_axis * np.cos(across)
        x, y = np.arctan2(east, depth), np.arctan2(north, np.hypot(east, depth))
        middle, per_radian = self.centre - self.shift, self.height / self.step
        return middle - y * per_radian, middle + x * per_radian

    def geotransform(self, window: Window) -> tuple[float, float, float, float, float, float]:
        """The window's place, in GDAL's order."""
        west, north = self.xy(window.first_line - 0.5, window.first_column - 0.5)
        return float(west), self.step, 0.0, float(north), 0.0, -self.step

    def towards_satellite(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
        """East, north and up parts of the unit vector from the ground to the satellite."""
        along, across = np.radians(lat), np.radians(lon - self.longitude)
        sin_lat, cos_lat = np.sin(along), np.cos(along)
        eccentricity2 = 1 - (self.polar_radius / self.equatorial_radius) ** 2
        flattened = np.sqrt(1 - eccentricity2 * sin_lat**2)
        orbit = 1 + self.height / self.equatorial_radius
        east = -orbit * np.sin(across)
        north = sin_lat * (eccentricity2 * cos_lat / flattened - orbit * np.cos(across))
        up = orbit * cos_lat * np.cos(across) - flattened
        length = np.sqrt(east**2 + north**2 + up**2)
        return east / length, north / length, up / length

    def view_zenith(self, lon: Floats, lat: Floats) -> Floats:
        """The satellite's angle from the vertical, in degrees."""
        east, north, up = self.towards_satellite(lon, lat)
        return np.asarray(np.degrees(np.arctan2(np.hypot(east, north), up)))


@dataclass(frozen=True)
class Geometry:
    """Where each pixel of a window lies, in degrees; NaN off the disk."""

    lon: Floats
    lat: Floats
    view_zenith: Floats

    @classmethod
    def of(cls, grid: Grid, window: Window) -> "Geometry":
        lon, lat, view_zenith = np.empty((3, *window.shape), np.float32)
        # The disk's four quarters mirror each other, so only one is projected.
        centred, middle = replace(grid, longitude=0.0), grid.centre - grid.shift
        north = middle - np.arange(window.first_line, window.last_line + 1)
        east = np.arange(window.first_column, window.last_column + 1) - middle
        distances, mirror = np.unique(abs(east), return_inverse=True)

        # A line at a time keeps the float64 intermediates small.
        def fill(height: float) -> None:
            rows = np.flatnonzero(abs(north) == height)
            across, along = centred.lonlat(middle - height, middle + distances)
            lon[rows] = grid.longitude + np.copysign(across[mirror], east)
            lat[rows] = np.copysign(along[mirror], north[rows, None])
            view_zenith[rows] = centred.view_zenith(*np.array([across, along], np.float32))[mirror]

        thread_map(fill, np.unique(abs(north)))
        return cls(lon, lat, view_zenith)


@cache
def _projection(proj: str) -> pyproj.Proj:
    return pyproj.Proj(proj)


def _finite(values: ArrayLike) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
