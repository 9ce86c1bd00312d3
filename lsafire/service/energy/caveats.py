"""Says why an answer is not whole. A model would read its nulls as "no fire"."""

from collections.abc import Iterable, Sequence

import numpy as np

from lsafire.model.arrays import Mask
from lsafire.model.gridded import Step
from lsafire.model.times import rfc3339
from lsafire.science.energy.clear_sky import LEAST_CLEAR

UNOBSERVED = "No stored slot observed the area"
INCOMPLETE = "Slots are missing, or saw only a part of the area,"
NO_FLAGS = "Slots lack the quality flags that the adjustment for cloud needs"
CAPPED = (
    f"The adjustment for cloud is capped at {1 / LEAST_CLEAR:g} times, for fires under nearly"
    " unbroken cloud,"
)


def caveat(cause: str, steps: Sequence[Step], affected: Mask, effect: str = "") -> str:
    """As "CAUSE in 2 of 24 steps, first at TIME. EFFECT", or empty if no step is affected."""
    if not affected.any():
        return ""
    first = rfc3339(steps[int(np.argmax(affected))].time)
    count = f"{affected.sum():,} of {len(steps):,} steps"
    return f"{cause} in {count}, first at {first}. {effect}".strip()


def as_attribute(caveats: Iterable[str]) -> dict[str, str]:
    """For a file. It is also sent as a header."""
    text = " ".join(filter(None, caveats))
    return {"warning": text} if text else {}
