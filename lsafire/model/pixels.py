"""Lists of fire pixels: one array for each property, NaN where a value is missing."""

from dataclasses import dataclass
from enum import IntEnum

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times


@dataclass(frozen=True)
class Pixels:
    grid_line: Integers  # on the full disk
    grid_column: Integers
    bt_mir: Floats  # K
    bt_tir: Floats  # K
    view_zenith: Floats  # degrees
    solar_zenith: Floats  # degrees

    def __len__(self) -> int:
        return len(self.grid_line)


@dataclass(frozen=True)
class FirePixels(Pixels):
    """FD&M's pixels. Reflectances are fractions, divided by cos SZA; NaN by night."""

    bt_120: Floats  # K
    reflectance_06: Floats
    reflectance_08: Floats


@dataclass(frozen=True)
class FrpPixels(Pixels):
    """FRP-PIXEL's records. Radiances are at 3.9 um, in mW m-2 sr-1 (cm-1)-1."""

    observed: Times
    frp: Floats  # MW
    frp_uncertainty: Floats  # MW
    confidence: Floats  # 0 to 1
    saturated: Mask
    radiance: Floats
    background_radiance: Floats
    transmittance: Floats
    pixel_area: Floats  # km2
    background_bt_mir: Floats  # K
    background_bt_difference: Floats  # K
    background_spread: Floats  # the official STD_BCK
    background_size: Integers  # pixels along the window's side
    background_count: Integers  # valid pixels in the window
    # The relative errors, as fractions. The first four add in quadrature to the uncertainty.
    error_coefficient: Floats
    error_transmittance: Floats
    error_radiometric: Floats
    error_background: Floats
    error_water_vapour: Floats  # the official ERR_VERT_COMP, a part of error_transmittance


@dataclass(frozen=True)
class Places:
    """Where the pixels of a list lie. An empty text is an unknown value."""

    lon: Floats
    lat: Floats
    land_cover: Texts
    country: Texts  # ISO 3166 alpha-3


class FdmClass(IntEnum):
    """FD&M's class for each pixel of the disk: the official dataset CF, and one for the unseen."""

    WATER = 0
    LAND = 1
    FIRE = 2
    NOT_OBSERVED = 255  # off the disk, or land with bad input or beyond the view zenith limit


class Quality(IntEnum):
    """FRP-PIXEL's flag for each pixel of the disk, with the official numbers."""

    NO_FIRE = 0
    FIRE = 1
    SATURATED_FIRE = 2
    CLOUD = 3
    GLINT = 4
    GLINT_RATIO = 5
    NO_BACKGROUND = 6
    NOT_ABOVE_BACKGROUND = 7
    CLOUD_EDGE = 8
    BAD_INPUT = 9
    WATER = 10
    WATER_EDGE = 11
    NOT_PROCESSED = 254
    OFF_DISK = 255
