"""Counts detections batch by batch, in memory that does not grow with the period."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Integers, Texts
from lsafire.science import clusters
from lsafire.science.regime.cycles import BANDS, QUARTERS_IN_A_WEEK, band_of, quarter_of_week
from lsafire.science.regime.magnitudes import BIN_MW, BINS


@dataclass(frozen=True)
class Detections:
    """All the detections of some slots. The papers call each an "active fire"."""

    time: Integers  # seconds since 1970
    view: Integers  # the satellite's longitude, in whole degrees from 0 to 359
    line: Integers
    column: Integers
    lon: Floats
    lat: Floats
    frp: Floats  # MW; NaN for FD&M
    land_cover: Texts
    country: Texts


@dataclass(frozen=True)
class BurntPixels:
    """The pixels with at least one detection, which the papers call "fire pixels"."""

    place: Integers
    count: Integers
    lon: Floats
    lat: Floats


class FireCounts:
    """Each array of totals has the number of detections first, then their FRP in MW."""

    def __init__(self) -> None:
        self.fires = 0  # groups of adjacent pixels in one slot
        self.pixels = BurntPixels(*np.empty((2, 0), np.int64), *np.empty((2, 0), np.float32))
        self.by_time = np.zeros((2, BANDS, QUARTERS_IN_A_WEEK))
        self.by_power = np.zeros((2, BINS))
        self.by_land_cover: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        self.by_country: dict[str, Floats] = defaultdict(lambda: np.zeros(2))

    @property
    def totals(self) -> Floats:
        return np.asarray(self.by_time.sum(axis=(1, 2)))

    def add(self, found: Detections) -> None:
        if not len(found.time):
            return
        slot = np.unique(found.time, return_inverse=True)[1]
        self.fires += int(clusters.label_fires(slot, found.line, found.column).max()) + 1
        self._add_pixels(found)
        frp = np.nan_to_num(found.frp)
        when = band_of(found.lon) * QUARTERS_IN_A_WEEK + quarter_of_week(found.time)
        self.by_time += _totals(when, frp, self.by_time[0].size).reshape(self.by_time.shape)
        power = frp[np.isfinite(found.frp)]
        self.by_power += _totals((power // BIN_MW).clip(0, BINS - 1).astype(int), power, BINS)
        for totals, names in (
            (self.by_land_cover, found.land_cover),
            (self.by_country, found.country),
        ):
            known, code = np.unique(names, return_inverse=True)
            for name, sums in zip(known.tolist(), _totals(code, frp, len(known)).T, strict=True):
                totals[name] += sums

    def _add_pixels(self, found: Detections) -> None:
        old = self.pixels
        every = np.append(old.place, clusters.places(found.view, found.line, found.column))
        place, first, index = np.unique(every, return_index=True, return_inverse=True)
        self.pixels = BurntPixels(
            place,
            np.bincount(index, np.append(old.count, np.ones(len(found.time)))).astype(np.int64),
            np.append(old.lon, found.lon.astype(np.float32))[first],
            np.append(old.lat, found.lat.astype(np.float32))[first],
        )


def _totals(group: Integers, frp: Floats, groups: int) -> Floats:
    return np.stack([np.bincount(group, None, groups), np.bincount(group, frp, groups)])
