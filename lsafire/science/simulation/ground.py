"""How bright and how warm the ground is. The figures are typical, not measured."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsafire.model.arrays import Codes, Floats, Times
from lsafire.model.grid import Geometry, Window
from lsafire.science.simulation.patterns import pattern
from lsafire.science.sun import subsolar_point, towards_sun
from lsafire.science.surface.land_cover import LandCover

THERMAL_LAG = np.timedelta64(75, "m")  # the ground is warmest this long after noon


class Cover(NamedTuple):
    red: float  # reflectance at 0.6 um
    near_infrared: float  # at 0.8 um
    mir: float  # at 3.9 um; the emissivity is the rest
    heating: float  # K, under an overhead sun
    texture: float  # K, the spread of temperature by night


FOREST = Cover(0.05, 0.26, 0.025, 13, 0.5)
SAVANNA = Cover(0.09, 0.25, 0.08, 21, 0.7)
OPEN_LAND = Cover(0.12, 0.28, 0.10, 24, 0.8)
COVERS: dict[int, Cover] = {
    LandCover.WATER: Cover(0.03, 0.015, 0.02, 0.5, 0.2),
    LandCover.BROADLEAF_EVERGREEN_FOREST: FOREST,
    LandCover.BROADLEAF_DECIDUOUS_FOREST: FOREST,
    LandCover.NEEDLELEAF_FOREST: FOREST,
    LandCover.MIXED_FOREST: FOREST,
    LandCover.WETLAND: FOREST,
    LandCover.WOODY_SAVANNA: Cover(0.07, 0.25, 0.05, 17, 0.6),
    LandCover.SAVANNA: SAVANNA,
    LandCover.SHRUBLAND: SAVANNA,
    LandCover.CROP_MOSAIC: SAVANNA,
    LandCover.SPARSE_VEGETATION: Cover(0.20, 0.29, 0.16, 28, 0.9),
    LandCover.BARE: Cover(0.32, 0.40, 0.25, 31, 1.0),
    LandCover.SNOW: Cover(0.80, 0.75, 0.02, 3, 0.5),
}


@dataclass(frozen=True)
class Ground:
    red: Floats
    near_infrared: Floats
    mir: Floats
    temperature: Floats  # K
    above_air: Floats  # K by which the ground is warmer than the air over it


def simulate_ground(
    window: Window, geometry: Geometry, land_cover: Codes, times: Times, seed: int
) -> Ground:
    """`times` has one row for each line."""
    table = np.array([COVERS.get(code, OPEN_LAND) for code in range(256)], np.float32)
    red, near_infrared, mir, heating, texture = (_blurred(each[land_cover]) for each in table.T)
    # Drier patches are both brighter and warmer.
    dryness = pattern(window, (seed, 0), (2.3, 7, 23))
    patchiness = 1 + 0.08 * dryness
    sunshine = np.maximum(towards_sun(times - THERMAL_LAG, geometry.lon, geometry.lat)[2], 0)
    # The night's cooling follows the sun of some hours before, below the horizon too.
    earlier = towards_sun(times - 3 * THERMAL_LAG, geometry.lon, geometry.lat)[2]
    warmest_latitude = 0.4 * np.degrees(subsolar_point(times)[1]).astype(np.float32)
    climate = 297 - 32 * np.sin(np.radians(geometry.lat - warmest_latitude)) ** 2
    daily = heating * (sunshine * (1 + 0.05 * dryness) + 0.2 * (earlier - 0.5))
    return Ground(
        red * patchiness,
        near_infrared * patchiness,
        mir * patchiness,
        climate + daily + texture * dryness,
        daily,
    )


def _blurred(values: Floats) -> Floats:
    """The field of view takes in a part of each neighbour."""
    padded = np.pad(values, 1, "edge")
    rows = 0.2 * (padded[:-2] + padded[2:]) + 0.6 * padded[1:-1]
    return np.asarray(0.2 * (rows[:, :-2] + rows[:, 2:]) + 0.6 * rows[:, 1:-1])
