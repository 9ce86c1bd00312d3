"""A weather model's noon fields, and their way to the pixels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from lsafire.model.arrays import Floats
from lsafire.science.interpolation import Bilinear, LonLatGrid
from lsafire.science.risk.fwi import Weather


class Half(StrEnum):
    """Downloads of calendar days part a day's weather at midnight. The two halves add up to it."""

    EVENING = "evening"  # the day before's share of the rain; the other fields are zero
    MORNING = "morning"  # the rest of the rain, and the fields at noon


@dataclass(frozen=True)
class GriddedWeather:
    """One day's weather at 12 UTC, on the model's own grid."""

    grid: LonLatGrid
    origin: str  # the model and the files, for the record
    temperature: Floats  # degrees C, at 2 m
    dew_point: Floats  # degrees C, at 2 m
    east_wind: Floats  # km/h, at 10 m
    north_wind: Floats  # km/h, at 10 m
    rain: Floats  # mm, in the 24 hours before

    @property
    def fields(self) -> tuple[Floats, ...]:
        return self.temperature, self.dew_point, self.east_wind, self.north_wind, self.rain

    def around(self, west: float, south: float, east: float, north: float) -> "GriddedWeather":
        """Without the parts of a global grid that lie far from a box."""
        grid, cut = self.grid.around(west, south, east, north)
        return GriddedWeather(grid, self.origin, *(field[cut] for field in self.fields))


def relative_humidity(temperature: Floats, dew_point: Floats) -> Floats:
    """In %, from degrees C, by Magnus' expression (equations 31 and 32); at most 100."""
    exponent = dew_point / (243.12 + dew_point) - temperature / (243.12 + temperature)
    return np.asarray(np.minimum(100 * np.exp(17.62 * exponent), 100))


def interpolate(
    regions: Sequence[GriddedWeather], bilinear: Callable[[LonLatGrid], Bilinear]
) -> Weather:
    """The weather at the places of `bilinear`. Where regions overlap, the later one holds."""
    layers = (np.stack([*map(bilinear(each.grid), each.fields)]) for each in regions)
    mosaic = next(layers)
    for layer in layers:
        mosaic = np.where(np.isfinite(layer).all(axis=0), layer, mosaic)
    temperature, dew_point, east, north, rain = mosaic
    humidity = relative_humidity(temperature, dew_point)
    return Weather(temperature, humidity, np.sqrt(east**2 + north**2), rain)
