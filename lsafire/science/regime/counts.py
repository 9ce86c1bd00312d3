"""Counts detections batch by batch, in memory that does not grow with their number."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Texts
from lsafire.science import clusters
from lsafire.science.energy.species import BIOMES
from lsafire.science.energy.sums import combined_error, split_errors
from lsafire.science.energy.zones import ZONES, zones_at
from lsafire.science.regime.cycles import BANDS, QUARTERS_IN_A_WEEK, band_of, quarter_of_week
from lsafire.science.surface.land_cover import LandCover

BIN_MW = 10.0
BINS = 200  # the last also holds all above it
COVER_CODES = max(LandCover) + 1


@dataclass(frozen=True)
class Detections:
    """All the detections of some slots. The papers call each an "active fire"."""

    time: Integers  # seconds since 1970
    view: Integers  # the satellite's longitude, in whole degrees from 0 to 359
    line: Integers
    column: Integers
    lon: Floats
    lat: Floats
    view_zenith: Floats
    frp: Floats  # MW; NaN for FD&M
    frp_uncertainty: Floats
    error_coefficient: Floats
    saturated: Mask
    land_cover: Integers  # values of `LandCover`
    biome: Integers  # places in `BIOMES`
    country: Texts


class Totals(NamedTuple):
    """Sums over detections, with one entry for each group. As an array, it has these rows."""

    detections: Floats
    frp: Floats  # MW
    shared_error: Floats
    own_variance: Floats
    saturated: Floats

    @property
    def error(self) -> Floats:
        return combined_error(self.shared_error, self.own_variance)


def empty_totals(*shape: int) -> Floats:
    return np.zeros((len(Totals._fields), *shape))


def each_detection(found: Detections) -> Floats:
    """`Totals`, with a group for each detection."""
    frp = np.nan_to_num(found.frp)
    errors = split_errors(frp, found.frp_uncertainty, found.error_coefficient)
    return np.array([np.ones(len(frp)), frp, *errors, found.saturated])


def add_to(totals: Floats, group: Integers, values: Floats) -> None:
    """`group` gives each column of `values` its place in the flattened groups of `totals`."""
    for total, row in zip(totals, values, strict=False):
        total += np.bincount(group, row, total.size).reshape(total.shape)


@dataclass(frozen=True)
class BurntPixels:
    """The pixels with at least one detection, which the papers call "fire pixels"."""

    place: Integers
    count: Integers
    lon: Floats
    lat: Floats


class FireCounts:
    """Each array named `by_...` holds `Totals`."""

    def __init__(self, slot_times: Integers) -> None:
        self.slot_times = slot_times
        self.pixels = BurntPixels(*np.empty((2, 0), np.int64), *np.empty((2, 0), np.float32))
        # How many groups of touching detections in one slot have each number of pixels.
        self.clusters: Integers = np.zeros(1, np.int64)
        self.by_slot = empty_totals(len(slot_times))
        self.by_time = empty_totals(BANDS, QUARTERS_IN_A_WEEK)[:2]
        self.by_power = empty_totals(BINS)[:1]
        self.by_land_cover = empty_totals(COVER_CODES)
        self.by_biome = empty_totals(len(BIOMES))
        self.by_zone = empty_totals(len(ZONES))
        self.by_country: dict[str, Floats] = defaultdict(empty_totals)

    def add(self, found: Detections) -> None:
        if not len(found.time):
            return
        slot, values = np.searchsorted(self.slot_times, found.time), each_detection(found)
        sizes = np.bincount(clusters.label_fires(slot, found.line, found.column))
        counted = np.bincount(sizes, minlength=len(self.clusters))
        counted[: len(self.clusters)] += self.clusters
        self.clusters = counted
        self._add_pixels(found)
        when = band_of(found.lon) * QUARTERS_IN_A_WEEK + quarter_of_week(found.time)
        names, country = np.unique(found.country, return_inverse=True)
        by_country = empty_totals(len(names))
        for totals, group in (
            (self.by_slot, slot),
            (self.by_time, when),
            (self.by_power, (values[1] // BIN_MW).clip(0, BINS - 1).astype(int)),
            (self.by_land_cover, found.land_cover),
            (self.by_biome, found.biome),
            (self.by_zone, zones_at(found.lon, found.lat)),
            (by_country, country),
        ):
            add_to(totals, group, values)
        for name, sums in zip(names.tolist(), by_country.T, strict=True):
            self.by_country[name] += sums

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
