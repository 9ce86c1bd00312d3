"""What covers the ground: one legend, into which each land cover product is translated."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lsafire.model.arrays import Codes, Floats, Mask, Texts
from lsafire.model.grid import Geometry, Grid, Window

KM_PER_DEGREE = 111.2
LARGEST_PIXEL_KM = 14.0  # at a view zenith angle of 75 degrees


class LandCover(IntEnum):
    """The lower-case names are the values of the `land_cover` property."""

    WATER = 0
    BROADLEAF_EVERGREEN_FOREST = 1
    BROADLEAF_DECIDUOUS_FOREST = 2
    NEEDLELEAF_FOREST = 3
    MIXED_FOREST = 4
    WOODY_SAVANNA = 5
    SAVANNA = 6
    SHRUBLAND = 7
    SPARSE_VEGETATION = 8
    GRASSLAND = 9
    WETLAND = 10
    CROPLAND = 11
    CROP_MOSAIC = 12
    URBAN = 13
    SNOW = 14
    BARE = 15
    UNKNOWN = 255


# MODIS's IGBP classes. Its open shrubland, with under 60 % of low bushes, rings the deserts.
MODIS_LEGEND = {
    0: LandCover.WATER,
    1: LandCover.NEEDLELEAF_FOREST,
    2: LandCover.BROADLEAF_EVERGREEN_FOREST,
    3: LandCover.NEEDLELEAF_FOREST,
    4: LandCover.BROADLEAF_DECIDUOUS_FOREST,
    5: LandCover.MIXED_FOREST,
    6: LandCover.SHRUBLAND,
    7: LandCover.SPARSE_VEGETATION,
    8: LandCover.WOODY_SAVANNA,
    9: LandCover.SAVANNA,
    10: LandCover.GRASSLAND,
    11: LandCover.WETLAND,
    12: LandCover.CROPLAND,
    13: LandCover.URBAN,
    14: LandCover.CROP_MOSAIC,
    15: LandCover.SNOW,
    16: LandCover.BARE,
    17: LandCover.WATER,
}


def translate(classes: Codes, legend: dict[int, LandCover]) -> Codes:
    """A product's classes as `LandCover` codes."""
    table = np.full(256, LandCover.UNKNOWN, np.uint8)
    table[list(legend)] = list(legend.values())
    return table[classes]


def land_cover_names(codes: Codes) -> Texts:
    """The public name of each code; empty where it is unknown."""
    names = {cover.value: cover.name.lower() for cover in LandCover if cover != LandCover.UNKNOWN}
    return np.array([names.get(code, "") for code in range(256)])[codes]


@dataclass(frozen=True)
class LandCoverMap:
    """`LandCover` codes on square cells of `step` degrees, from the north-west corner."""

    codes: Codes
    west: float
    north: float
    step: float

    def at(self, lon: Floats, lat: Floats) -> Codes:
        """The class of the cell that holds each place."""
        row = np.floor((self.north - np.asarray(lat, np.float64)) / self.step)
        column = np.floor((np.asarray(lon, np.float64) - self.west) / self.step)
        rows, columns = self.codes.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        found = np.full(inside.shape, LandCover.UNKNOWN, np.uint8)
        found[inside] = self.codes[row[inside].astype(np.intp), column[inside].astype(np.intp)]
        return found


@dataclass(frozen=True)
class Volcanoes:
    lon: Floats
    lat: Floats

    def mask(self, grid: Grid, window: Window, geometry: Geometry, radius_km: float) -> Mask:
        """Each volcano's pixel, and the pixels whose centres lie within the radius."""
        near = np.zeros(window.shape, bool)
        reach = int(radius_km * 1000 / grid.step) + 1
        lines, columns = np.rint(grid.line_column(self.lon, self.lat))
        for index in np.flatnonzero(np.isfinite(lines)).tolist():
            row, column = int(lines[index]) - window.first_line, int(columns[index])
            column -= window.first_column
            around = (
                slice(max(row - reach, 0), max(row + reach + 1, 0)),
                slice(max(column - reach, 0), max(column + reach + 1, 0)),
            )
            near[around] |= self._km(index, geometry.lon[around], geometry.lat[around]) <= radius_km
            if 0 <= row < window.lines and 0 <= column < window.columns:
                near[row, column] = True
        return near

    def near(self, geometry: Geometry, radius_km: float) -> Mask:
        """As `mask`, for pixels on no known grid. It is slower, and suits a short list."""
        near = np.zeros(geometry.lat.shape, bool)
        reach_km = max(radius_km, LARGEST_PIXEL_KM / 2)
        for index, lat in enumerate(self.lat.tolist()):
            belt = np.flatnonzero(abs(geometry.lat - lat) <= reach_km / KM_PER_DEGREE)
            km = self._km(index, geometry.lon.flat[belt], geometry.lat.flat[belt])
            if (km <= reach_km).any():
                near.flat[belt[km <= max(radius_km, float(np.nanmin(km)))]] = True
        return near

    def _km(self, index: int, lon: Floats, lat: Floats) -> Floats:
        east = (lon - self.lon[index]) * np.cos(np.radians(self.lat[index]))
        return np.asarray(np.hypot(east, lat - self.lat[index]) * KM_PER_DEGREE)


@dataclass(frozen=True)
class Surface:
    """The static layers on the pixels of an image."""

    land_cover: Codes
    volcano: Mask

    def cut(self, part: tuple[slice, slice]) -> "Surface":
        return Surface(self.land_cover[part], self.volcano[part])

    def is_any(self, *classes: LandCover) -> Mask:
        # Comparing bytes is ten times faster than looking them up in a table.
        found = np.zeros(self.land_cover.shape, bool)
        for cover in classes:
            found |= self.land_cover == cover.value
        return found
