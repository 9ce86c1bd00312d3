"""The fire weather indices of one place, day after day."""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Mask, Times
from lsafire.science.risk.fwi import (
    COLD_START,
    DayLengths,
    Indices,
    MoistureCodes,
    Weather,
    advance,
)


@dataclass(frozen=True)
class StationSeries:
    name: str
    days: Times  # rising, in whole days
    lat: Floats
    weather: Weather

    @property
    def after_gap(self) -> Mask:
        return np.append(False, np.diff(self.days) > np.timedelta64(1, "D"))


def station_indices(
    series: StationSeries, day_lengths: DayLengths, start: tuple[float, float, float]
) -> Indices:
    """From the FFMC, DMC and DC in `start`; after a missing day, from a cold start."""
    months = series.days.astype("M8[M]").astype(int) % 12 + 1
    codes, days = MoistureCodes(*np.array(start)), []
    for index, after_gap in enumerate(series.after_gap):
        today = slice(index, index + 1)
        noon = Weather(*(values[today] for values in vars(series.weather).values()))
        codes = advance(
            MoistureCodes(*np.array(COLD_START)) if after_gap else codes,
            noon,
            *day_lengths.at(series.lat[today], months[index]),
        )
        days.append(list(vars(codes).values()))
    return Indices(*np.hstack(days))
