"""From one day's weather and the day before's codes to that day's map."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache, partial

import numpy as np

from lsafire.model.arrays import Codes, Floats
from lsafire.model.grid import Geometry, Window
from lsafire.science.interpolation import Bilinear
from lsafire.science.risk.classes import ClassTable
from lsafire.science.risk.fwi import COLD_START, DayLengths, MoistureCodes, Weather, advance
from lsafire.science.risk.maps import CODES, INDICES, Fields, Flag
from lsafire.science.risk.vegetation import VegetationLegend
from lsafire.science.risk.weather import GriddedWeather, interpolate
from lsafire.science.surface.countries import Countries
from lsafire.science.surface.land_cover import LandCover


@dataclass(frozen=True)
class RiskSettings:
    classes: str = ""  # the file of a class table; without one, the published table
    vegetation: VegetationLegend = field(default_factory=VegetationLegend)
    day_length: DayLengths = field(default_factory=DayLengths)


class Land:
    """The land pixels of a window, with all that stays the same from day to day."""

    def __init__(
        self,
        window: Window,
        geometry: Geometry,
        cover: Codes,
        countries: Countries,
        settings: RiskSettings,
    ) -> None:
        self._window = window
        self._mask = np.isfinite(geometry.lon) & (cover != LandCover.WATER)
        self._rows, self._columns = np.nonzero(self._mask)
        lon, self._lat = geometry.lon[self._mask], geometry.lat[self._mask]
        self._vegetation = settings.vegetation.vegetation(
            cover[self._mask], lon, self._lat, countries
        )
        self._day_lengths = settings.day_length
        self._bilinear = lru_cache(maxsize=4)(partial(Bilinear, lon=lon, lat=self._lat))
        self.bounds = tuple(
            float(edge(each)) for edge in (np.min, np.max) for each in (lon, self._lat)
        )

    def has_weather(self, region: GriddedWeather) -> bool:
        return bool(np.isfinite(self._bilinear(region.grid)(np.sum(region.fields, axis=0))).any())

    def map_of(
        self,
        day: date,
        regions: Sequence[GriddedWeather],
        yesterday: Fields,
        table: ClassTable,
        *,
        same_run: bool,
    ) -> Fields:
        """The ten fields, on the smallest rectangle that holds the land with weather.

        `yesterday` has the codes and the flag. A pixel without codes starts cold, and keeps that
        flag through the later days of the same run.
        """
        weather = interpolate(regions, self._bilinear)
        noon = (weather.temperature, weather.humidity, weather.wind, weather.rain)
        cells = np.flatnonzero(np.isfinite(sum(noon)))
        lines = self._rows[cells] + self._window.first_line
        columns = self._columns[cells] + self._window.first_column

        *codes, old_flag = yesterday.at((*CODES, "flag"), lines, columns)
        cold = np.isnan(sum(codes))
        start = (np.where(cold, fixed, code) for fixed, code in zip(COLD_START, codes, strict=True))
        indices = advance(
            MoistureCodes(*start),
            Weather(*(values[cells] for values in noon)),
            *self._day_lengths.at(self._lat[cells], day.month),
        )
        if same_run:
            cold |= old_flag == Flag.COLD_START
        vegetation = self._vegetation[cells]
        values: dict[str, Floats] = {name: getattr(indices, name) for name in INDICES}
        values["risk"] = table.classify(indices.fwi, vegetation)
        values["table_ref"] = np.where(vegetation > 0, vegetation, np.nan)
        values["flag"] = np.where(cold, float(Flag.COLD_START), float(Flag.CARRIED))

        fields = Fields.scattered(values, lines, columns)
        fields["flag"][~self._mask[fields.area.slices_in(self._window)]] = Flag.NOT_PROCESSED
        return fields
