"""Rain in the 24 hours to noon, from each model's own way of accumulating it."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.weather.fields import Field
from lsafire.model.arrays import Floats

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
ERA5_LAND_STEP = 0.1  # degrees
# In mm. Packing makes an accumulation wobble, but by less than the first.
FALL, WET = 0.05, 0.5
# More than an evening shower that ends at midnight would show; and enough days to stop looking.
CLEAR_GROWTHS, CLEAR_RESETS = 4, 3
# In mm. Once the rain has stopped, an accumulation stays within this; hourly rain does not.
STEADY, CLEAR_RESTS = 0.002, 2
# Cubic regridding lets an accumulation dip beside a shower, but the grid keeps this share of it.
KEPT = 0.9
LEAST_RAIN, MOST_RAIN = -1.0, 2000.0

# Fields to add (+1) and to subtract (-1).
Terms = list[tuple[int, Field]]


class RainRule(StrEnum):
    """What a value of `tp` covers."""

    HOURLY = "era5"  # the hour before
    SINCE_MIDNIGHT = "era5-land"  # since 00 UTC; at 00 UTC, the whole day before
    FORECAST = "forecast"  # the step's range, which as a rule begins with the run

    def start(self, field: Field) -> datetime:
        if self is RainRule.FORECAST:
            return field.since or field.time
        return self.start_before(field.time)

    def start_before(self, end: datetime) -> datetime:
        """When a reanalysis begins the accumulation that ends at this time."""
        return end - HOUR if self is RainRule.HOURLY else (end - HOUR).replace(hour=0)


class RainSeries:
    """Accumulations, each of which links two times. A total is a path from one time to another."""

    def __init__(self, fields: Iterable[Field], rule: RainRule) -> None:
        self._links: dict[datetime, list[tuple[datetime, int, Field]]] = defaultdict(list)
        for field in fields:
            self._links[rule.start(field)].append((field.time, 1, field))
            self._links[field.time].append((rule.start(field), -1, field))

    def terms(self, start: datetime, end: datetime) -> Terms | None:
        """The fields that add up to the rain between two times; None if some are missing."""
        paths: dict[datetime, Terms] = {start: []}
        queue = deque(paths)
        while queue and end not in paths:
            time = queue.popleft()
            for other, sign, field in self._links[time]:
                if other not in paths:
                    paths[other] = [*paths[time], (sign, field)]
                    queue.append(other)
        return paths.get(end)


def daily_rain(rain: Floats, field: Field, day: date) -> Floats:
    """Checks a day's mm. The slightly negative differences that packing leaves become zero."""
    wrong = rain[(rain < LEAST_RAIN) | (rain > MOST_RAIN)]
    if wrong.size:
        raise InputError(
            field.file,
            f"gives {wrong[0]:.1f} mm of rain in the 24 hours to {day} 12:00 UTC",
            f"Check that tp is in {field.unit}, and accumulated as the model delivers it",
        )
    return np.asarray(np.maximum(rain, 0))


class _Signs(NamedTuple):
    proven: RainRule | None
    likely_hourly: bool = False
    likely_land: bool = False
    like_a_forecast: bool = False


def reanalysis_rule(fields: Sequence[Field], asked: RainRule | None = None) -> RainRule:
    """Tells ERA5 from ERA5-Land, whose labels in netCDF are the same. `fields` are in time order.

    Short of proof, `asked` decides, and else weaker signs or the grid.
    """
    signs, first = _signs(fields), fields[0]
    if asked and signs.proven not in (None, asked):
        cause = f"has the rain of {signs.proven}, not of {asked}"
        raise InputError(first.file, cause, "Leave --reanalysis out")
    if known := signs.proven or asked:
        return known
    if signs.likely_hourly and signs.likely_land:
        cause = "has rain that could be hourly or accumulated since midnight"
        raise InputError(first.file, cause, "Say which with --reanalysis era5 or era5-land")
    if signs.likely_hourly:
        return RainRule.HOURLY
    if signs.like_a_forecast:
        raise InputError(
            first.file,
            "has rain that accumulates from day to day, as a forecast's does",
            "Give a forecast as GRIB, or name the reanalysis with --reanalysis",
        )
    is_land = signs.likely_land or abs(first.grid.lat_step - ERA5_LAND_STEP) < 1e-3
    return RainRule.SINCE_MIDNIGHT if is_land else RainRule.HOURLY


def _signs(fields: Sequence[Field]) -> _Signs:
    """A fall of the grid's total within a day proves hourly values; a single cell's suggests them.

    Accumulations instead grow or rest through a day, and fall only after 00 UTC.
    """
    by_class = {"ea": RainRule.HOURLY, "l5": RainRule.SINCE_MIDNIGHT}
    if rule := by_class.get(fields[0].archive_class or ""):
        return _Signs(rule)
    growths = np.zeros((fields[0].grid.rows, fields[0].grid.columns), int)
    rests, has_risen = np.zeros_like(growths), np.zeros_like(growths, bool)
    peak = np.zeros(growths.shape)
    resets = nights_without_reset = 0
    has_dipped = has_rested = False
    for (first, before), (second, after) in pairwise((each, each.values()) for each in fields):
        falls, is_next_hour = after < before - FALL, second.time - first.time == HOUR
        if RainRule.SINCE_MIDNIGHT.start(first) == RainRule.SINCE_MIDNIGHT.start(second):
            peak = np.fmax(peak, before)  # drizzle can fade by less than FALL an hour
            if (after < peak - FALL).any():
                if np.nansum(after) < KEPT * peak.sum():
                    return _Signs(RainRule.HOURLY)
                has_dipped = True
            rises = after > before + FALL
            growths += rises & (before > 0)
            has_risen |= rises
            rests = (rests + 1) * (has_risen & (np.abs(after - before) < STEADY))
            has_rested |= bool(rests.max() >= CLEAR_RESTS)
            continue
        peak[:], has_risen[:] = 0, False
        if falls.any():
            resets += bool(is_next_hour and (falls & (growths >= CLEAR_GROWTHS)).any())
            growths[:], nights_without_reset = 0, 0
            if resets == CLEAR_RESETS:
                return _Signs(RainRule.SINCE_MIDNIGHT)
        elif ((growths > 0) & (before > WET)).any():
            # Over several hours, one wetter morning can hide a reset.
            nights_without_reset += 2 if is_next_hour else 1
    like_a_forecast = nights_without_reset > 1 and not resets
    return _Signs(None, has_dipped, bool(resets) or has_rested, like_a_forecast)
