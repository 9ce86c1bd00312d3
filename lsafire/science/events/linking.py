"""Which event each pixel-day belongs to. docs/methods/events.md has the rule and its sources."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from lsafire.model.arrays import Integers, Mask, Times
from lsafire.model.slot import Service
from lsafire.science import clusters

# A fire sinks below the detection limit by night, and is found again the next afternoon.
LONGEST_PAUSE = timedelta(days=1)
# Only stored slots count as a pause. This limits the gaps in the data that an event outlives.
DAYS_BACK = 2
# Pixels are neighbours up to this distance below the satellite, along lines and along columns.
REACH_METRES = 3000.0
# A front can advance further than that while it is not seen. So a patch of this area, below the
# satellite, looks further for its event.
FRONT_KM2 = 25.0
FRONT_REACHES = 2


@dataclass(frozen=True)
class Sightings:
    """Where and when each of some pixel-days was seen."""

    place: Integers  # see `clusters.places`; each view of the Earth is an image of its own
    static: Mask
    start: Times  # the first slot with a detection
    end: Times  # the last
    energy: Integers  # the sum of its detections' FRP, in kW, so that sums are exact
    origin: Integers  # the id of an event that begins there; ids rise with time
    event: Integers

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))


def reach_in_pixels(service: Service) -> int:
    return max(round(REACH_METRES / service.grid.step), 1)


def link_day(today: Sightings, earlier: Sightings, slots: Times, service: Service) -> Integers:
    """The event of each of a UTC day's pixel-days, whatever `today.event` holds.

    `earlier` is of the DAYS_BACK days before, and `slots` has the stored slots of all these days,
    in order.
    """
    reach = reach_in_pixels(service)
    tree = _tree(today)
    pairs = tree.query_pairs(reach, p=np.inf, output_type="ndarray")
    patch = clusters.groups(len(today.place), [(pairs[:, 0], pairs[:, 1])])
    event = np.full(patch.max(initial=-1) + 1, np.iinfo(np.int64).max)
    np.minimum.at(event, patch, today.origin)

    earlier_tree, size = _tree(earlier), len(earlier.place)
    start, end = np.searchsorted(slots, today.start), np.searchsorted(slots, earlier.end)
    month, earlier_month = today.start.astype("M8[M]"), earlier.end.astype("M8[M]")

    def links(rows: Integers, pixels: int) -> Integers:
        """Each patch of these rows with each earlier pixel-day that it can follow, as one key."""
        pairs = KDTree(tree.data[rows], balanced_tree=False).sparse_distance_matrix(
            earlier_tree, pixels, p=np.inf, output_type="ndarray"
        )
        now, before = rows[pairs["i"]], pairs["j"]
        follows = start[now] - end[before] <= LONGEST_PAUSE // service.repeat_cycle
        # A flare must not grow into one event of many years.
        follows &= ~today.static[now] | (month[now] == earlier_month[before])
        return np.unique(patch[now[follows]] * size + before[follows])

    is_front = (np.bincount(patch) * (service.grid.step / 1000) ** 2 >= FRONT_KM2)[patch]
    near = links(np.flatnonzero(~is_front), reach)
    far = links(np.flatnonzero(is_front), FRONT_REACHES * reach)
    child, before = np.divmod(np.append(near, far), size)

    # One parent for each patch is what keeps fires that meet from becoming one.
    parents, parent = np.unique(earlier.event[before], return_inverse=True)
    options, option = np.unique(child * len(parents) + parent, return_inverse=True)
    child, parent = np.divmod(options, len(parents))
    best = clusters.index_of_most(child, np.bincount(option, earlier.energy[before]))
    event[child[best]] = parents[parent[best]]
    return np.asarray(event[patch])


def _tree(day: Sightings) -> KDTree:
    """Static pixels lie apart, so that a flare does not swallow the fires that pass it."""
    line, column = np.divmod(day.place, clusters.SIDE)
    points = np.column_stack([line, column + day.static * 2 * clusters.SIDE])
    return KDTree(points, balanced_tree=False)
