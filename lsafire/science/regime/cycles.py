"""The daily and weekly cycles in mean solar time: UTC plus an hour for each 15 degrees east.

Values are means over the slots that exist, so that a gap in the archive is not a lull in burning.
"""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Integers

# Slots of any length are counted in bins of a quarter of an hour.
QUARTER_SECONDS = 15 * 60
QUARTERS_IN_A_DAY = 24 * 4
QUARTERS_IN_A_WEEK = 7 * QUARTERS_IN_A_DAY
# Bands of longitude, each a quarter of an hour of solar time wide, from 180 W.
BANDS = QUARTERS_IN_A_DAY
# 1970 began on a Thursday, and weeks begin on Mondays.
EPOCH_WEEKDAY = 3
# A mean needs this share of its times to have been observed.
LEAST_OBSERVED = {"hour": 0.5, "weekday": 0.75}


@dataclass(frozen=True)
class Cycle:
    """Means for one slot; NaN where too little was observed."""

    detections: Floats
    frp: Floats  # MW
    observed: Floats  # the share of the times, weighted by where the fires are


def band_of(lon: Floats) -> Integers:
    return np.rint((lon + 180) / 360 * BANDS).astype(np.int64).clip(0, BANDS - 1)


def quarter_of_week(seconds: Integers) -> Integers:
    return (seconds // QUARTER_SECONDS + EPOCH_WEEKDAY * QUARTERS_IN_A_DAY) % QUARTERS_IN_A_WEEK


def daily_cycle(totals: Floats, slot_times: Integers) -> Cycle:
    """For each solar hour. `totals` is `FireCounts.by_time`."""
    by_day = totals.reshape(2, BANDS, 7, QUARTERS_IN_A_DAY).sum(axis=2)
    return _cycle(by_day, slot_times, 24, LEAST_OBSERVED["hour"])


def weekly_cycle(totals: Floats, slot_times: Integers) -> Cycle:
    """For each solar weekday, from Monday."""
    return _cycle(totals, slot_times, 7, LEAST_OBSERVED["weekday"])


def _cycle(totals: Floats, slot_times: Integers, parts: int, least_observed: float) -> Cycle:
    quarters = totals.shape[-1]
    slots = np.bincount(quarter_of_week(slot_times) % quarters, minlength=quarters)
    band = np.arange(BANDS)[:, None]
    utc = (np.arange(quarters) - (band - BANDS // 2)) % quarters
    means = (totals / np.maximum(slots, 1))[:, band, utc].reshape(2, BANDS, parts, -1)
    seen = (slots[utc] > 0).reshape(BANDS, parts, -1)
    detections, frp = (means.sum(axis=-1) / np.maximum(seen.sum(axis=-1), 1)).sum(axis=1)
    weight = totals[0].sum(axis=1)
    observed = weight @ seen.mean(axis=-1) / max(weight.sum(), 1)
    enough = observed >= least_observed
    return Cycle(np.where(enough, detections, np.nan), np.where(enough, frp, np.nan), observed)
