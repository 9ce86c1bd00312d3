"""Whether a slot could have seen a fire at a place. Where it could not, no fire means nothing."""

from enum import IntEnum

import numpy as np

from lsafire.model.arrays import Codes, Mask
from lsafire.model.pixels import Quality


class Sky(IntEnum):
    CLOUD = 1
    UNOBSERVED = 2
    UNKNOWN = 3  # observed, but with no flags that would tell of cloud
    CLEAR = 4


_OF_FLAG = np.full(256, Sky.CLEAR, np.uint8)
_OF_FLAG[[Quality.CLOUD, Quality.CLOUD_EDGE]] = Sky.CLOUD
_OF_FLAG[[Quality.GLINT, Quality.BAD_INPUT]] = Sky.UNOBSERVED
_OF_FLAG[Quality.OFF_DISK] = Sky.UNKNOWN  # within a footprint, it stands for a missing flag


def sky_of(flags: Codes, in_footprint: Mask) -> Codes:
    """`Sky` values, from FRP-PIXEL's quality flags."""
    return np.where(in_footprint, _OF_FLAG[flags], np.uint8(Sky.UNOBSERVED))
