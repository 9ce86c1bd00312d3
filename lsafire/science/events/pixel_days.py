"""Burns, and the events that they form. A burn is all that one pixel showed on one UTC day."""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times
from lsafire.science import clusters

# A fire sinks below the detection limit by night, and is found again the next afternoon.
LONGEST_PAUSE = np.timedelta64(1, "D")
# A vegetation fire passes through a pixel in days. A place that is hot on this many days within
# the window is a static source on each of them.
STATIC_DAYS = 14
STATIC_WINDOW_DAYS = 30

# A burn's key is its place followed by its day since 1970, which fits in this.
DAYS = 2**16


@dataclass(frozen=True)
class PixelDays:
    """Each burn's detections follow those of the one before, in order of time."""

    place: Integers  # see `clusters.places`; each view of the Earth is an image of its own
    static: Mask
    country: Texts
    land_cover: Texts
    count: Integers  # of its detections
    # For each detection:
    pixel_id: Integers
    time: Times
    frp: Floats  # MW

    def __len__(self) -> int:
        return len(self.place)

    @property
    def first(self) -> Integers:
        """The index of each burn's first detection."""
        return np.cumsum(self.count) - self.count

    @property
    def last(self) -> Integers:
        return np.cumsum(self.count) - 1


def label_events(burns: PixelDays) -> Integers:
    """Numbers each burn's event, from 0."""
    start, end = burns.time[burns.first], burns.time[burns.last]
    keys = _keys(burns.place, start)
    same_day = clusters.pairs_apart(keys, clusters.FORWARD * DAYS)
    before, after = clusters.pairs_apart(keys, clusters.AROUND * DAYS + 1)
    soon = start[after] - end[before] <= LONGEST_PAUSE
    one, other = np.concatenate([same_day, (before[soon], after[soon])], axis=1)
    # A flare must not swallow the fires that pass it, nor grow into one event of many years.
    kind = np.where(burns.static, start.astype("M8[M]").astype(np.int64), -1)
    alike = kind[one] == kind[other]
    return clusters.groups(len(burns), [(one[alike], other[alike])])


def find_static(place: Integers, day: Times) -> Mask:
    """Which of the distinct (place, day) pairs belong to static sources."""
    keys = _keys(place, day)
    order = np.argsort(keys)
    ordered = keys[order]
    # The windows worth trying are those that open on a hot day.
    beyond = np.searchsorted(ordered, ordered + STATIC_WINDOW_DAYS)
    index = np.arange(len(keys))
    covered_until = np.maximum.accumulate(np.where(beyond - index >= STATIC_DAYS, beyond, 0))
    static = np.empty(len(keys), bool)
    static[order] = index < covered_until
    return static


def _keys(place: Integers, time: Times) -> Integers:
    return place * DAYS + time.astype("M8[D]").astype(np.int64)
