"""A user's land cover, with one class for each pixel of the disk."""

from dataclasses import dataclass

import numpy as np

from lsafire.imagers.seviri import GRID
from lsafire.model.arrays import Codes, Floats, Mask
from lsafire.science.surface.land_cover import LandCover, LandCoverMap

# Each grid serves from that longitude eastwards. Beyond 60 E the first one's pixels grow too large.
GRIDS = ((GRID, -180.0), (GRID.at(45.5), 60.0))
SAMPLE_STEP = 16  # pixels
# A smaller map, of islands say, can rightly differ from a coarse one.
LEAST_LAND_SAMPLES = 1000
# Two maps of one coast agree on more of its water than this.
SAME_WATER = 0.8


@dataclass(frozen=True)
class DiskLandCover:
    codes: Codes  # `LandCover`, as a full disk for each of `GRIDS`
    elsewhere: LandCoverMap  # for what those leave unknown

    def at(self, lon: Floats, lat: Floats) -> Codes:
        """The class of the pixel that holds each place."""
        lon, lat = np.asarray(lon), np.asarray(lat)
        found = self.elsewhere.at(lon, lat)
        for (grid, west), disk in zip(GRIDS, self.codes, strict=True):
            served = np.flatnonzero(lon >= west)
            line, column = np.rint(grid.line_column(lon.flat[served], lat.flat[served]))
            seen = np.isfinite(line)
            codes = disk[line[seen].astype(np.intp) - 1, column[seen].astype(np.intp) - 1]
            known = codes != LandCover.UNKNOWN
            found.flat[served[seen][known]] = codes[known]
        return found


def share_at_sea(disk: Codes, known: LandCoverMap) -> float:
    """How much of a large map's land, on the 0 degree disk, lies in the known map's water."""
    samples = disk[::SAMPLE_STEP, ::SAMPLE_STEP]
    rows, columns = np.nonzero(~np.isin(samples, (LandCover.WATER, LandCover.UNKNOWN)))
    lon, lat = GRID.lonlat(rows * SAMPLE_STEP + 1, columns * SAMPLE_STEP + 1)
    seen = np.isfinite(lon)
    if seen.sum() < LEAST_LAND_SAMPLES:
        return 0.0
    return float(np.mean(known.at(lon[seen], lat[seen]) == LandCover.WATER))


def known_classes(disks: Codes, where: Mask, known: LandCoverMap) -> Codes:
    """The known map's classes at these pixels of a user's disks; unknown at the others."""
    classes = np.full(disks.shape, LandCover.UNKNOWN, np.uint8)
    for (grid, _), chosen, disk in zip(GRIDS, where, classes, strict=True):
        # In strips, to bound the memory.
        for top in range(0, len(disk), 256):
            rows, columns = np.nonzero(chosen[top : top + 256])
            disk[rows + top, columns] = known.at(*grid.lonlat(rows + top + 1, columns + 1))
    return classes


def shares_water(classes: Codes, known: Codes) -> bool:
    """Whether the known map has water within a user's map, and most of it is water there too."""
    found = classes[(known == LandCover.WATER) & (classes != LandCover.UNKNOWN)]
    return bool(found.size and np.mean(found == LandCover.WATER) > SAME_WATER)


def floods_land(is_water: Mask, known: Codes) -> bool:
    """Whether this water is mostly on known land, or covers more of it than a shore could.

    A shore is narrow, so no square of 5 x 5 pixels fits into it.
    """
    flooded = is_water & (known != LandCover.WATER) & (known != LandCover.UNKNOWN)
    if 2 * flooded.sum() > is_water.sum():
        return True
    for axis in (-1, -2):
        flooded = np.logical_and.reduce([np.roll(flooded, shift, axis) for shift in range(5)])
    return bool(flooded.any())


def most_frequent(codes: Codes, side: int, no_data: int) -> Codes:
    """Of each square of `side` by `side` codes. A tie goes to the lowest."""
    rows, columns = codes.shape[0] // side, codes.shape[1] // side
    squares = codes.reshape(rows, side, columns, side).transpose(1, 3, 0, 2)
    samples = squares.reshape(side * side, rows, columns)
    present = np.zeros(256, bool)
    present[samples] = True
    present[no_data] = False
    best, most = np.full((rows, columns), no_data, np.uint8), np.zeros((rows, columns), np.uint8)
    for code in np.flatnonzero(present).tolist():
        count = (samples == code).sum(axis=0, dtype=np.uint8)
        best[count > most] = code
        most = np.maximum(most, count)
    return best
