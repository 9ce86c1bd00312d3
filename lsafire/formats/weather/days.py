"""The fields that make up one day's weather, or half of it."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.weather.fields import Field, Variable
from lsafire.formats.weather.rain import Terms, daily_rain
from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.weather import GriddedWeather, Half

AT_NOON = (Variable.TEMPERATURE, Variable.DEW_POINT, Variable.EAST_WIND, Variable.NORTH_WIND)
# Degrees C. Packing can lift a dew point a little over the temperature, but not by this much.
DEW_POINT_EXCESS = 5.0


@dataclass(frozen=True)
class WeatherDay:
    day: date
    model: str
    at_noon: tuple[Field, ...]  # in the order of AT_NOON; none for an evening
    rain: Terms
    half: Half | None = None
    # For a morning that does not begin its download: what is wrong, unless its evening is at hand.
    lack: InputError | None = None

    @property
    def file(self) -> str:
        return self._fields[0].file

    @property
    def grid(self) -> LonLatGrid:
        return self._fields[0].grid

    @property
    def _fields(self) -> tuple[Field, ...]:
        return *self.at_noon, *(field for _, field in self.rain)

    def load(self) -> GriddedWeather:
        rain = np.asarray(sum(sign * field.values() for sign, field in self.rain))
        at_noon = [each.values() for each in self.at_noon] or [np.zeros_like(rain)] * len(AT_NOON)
        temperature, dew_point, east, north = at_noon
        known = np.isfinite(temperature + dew_point + east + north + rain)
        if not known.any():
            raise InputError(
                self.file, f"has only missing values for {self.day}", "Download that day"
            )
        if (dew_point - temperature)[known].mean() > DEW_POINT_EXCESS:
            raise InputError(
                self.at_noon[1].file,
                f"has dew points above the temperatures on {self.day}",
                "Check that the two are not swapped",
            )
        files = {Path(each.file).name for each in self._fields}
        origin = f"{self.model}: {', '.join(sorted(files))}".encode(errors="replace").decode()
        weather = GriddedWeather(self.grid, origin, temperature, dew_point, east, north, rain)
        return weather if self.half else self._checked(weather)

    def whole(self, evening: GriddedWeather, morning: GriddedWeather) -> GriddedWeather:
        """The day of which this is one half."""
        origin = f"{evening.origin}, {morning.origin.removeprefix(f'{self.model}: ')}"
        return self._checked(replace(morning, origin=origin, rain=evening.rain + morning.rain))

    def _checked(self, weather: GriddedWeather) -> GriddedWeather:
        return replace(weather, rain=daily_rain(weather.rain, self._fields[-1], self.day))
