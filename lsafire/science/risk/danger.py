"""EFFIS's classes of fire danger. They rest on the FWI alone, so they mean the same everywhere."""

from enum import IntEnum

import numpy as np

from lsafire.model.arrays import Floats

# The FWI at which each class after the first begins, from EFFIS's technical background.
DANGER_LIMITS = (5.2, 11.2, 21.3, 38.0, 50.0)


class Danger(IntEnum):
    VERY_LOW = 1
    LOW = 2
    MODERATE = 3
    HIGH = 4
    VERY_HIGH = 5
    EXTREME = 6

    @property
    def limits(self) -> str:
        """In words, such as "FWI from 21.3 to under 38"."""
        edges = (0, *DANGER_LIMITS)
        upper = "" if self is Danger.EXTREME else f" to under {edges[self]:g}"
        return f"FWI from {edges[self - 1]:g}{upper}"


def danger_of(fwi: Floats) -> Floats:
    """`Danger` values; NaN where the FWI is."""
    # Maps are stored as float32, in which 21.3 is a little less than it is as a double.
    steps = np.searchsorted(np.array(DANGER_LIMITS, "f4"), np.asarray(fwi, "f4"), "right")
    return np.where(np.isnan(fwi), np.nan, steps + 1).astype(np.float32)
