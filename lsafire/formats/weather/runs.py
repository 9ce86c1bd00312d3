"""Sorts the fields of any number of files into forecasts and days of reanalysis."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.weather.fields import Field, Variable
from lsafire.formats.weather.files import scan, scratch_folder
from lsafire.formats.weather.rain import (
    DAY,
    HOUR,
    RainRule,
    RainSeries,
    Terms,
    reanalysis_rule,
    total,
)
from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.weather import GriddedWeather

NOON = time(12)
AT_NOON = (Variable.TEMPERATURE, Variable.DEW_POINT, Variable.EAST_WIND, Variable.NORTH_WIND)
NEEDED = (*AT_NOON, Variable.RAIN)
MODELS = {RainRule.HOURLY: "ERA5", RainRule.SINCE_MIDNIGHT: "ERA5-Land", RainRule.FORECAST: "IFS"}
# Degrees C. Packing can lift a dew point a little over the temperature, but not by this much.
DEW_POINT_EXCESS = 5.0


@dataclass(frozen=True)
class WeatherDay:
    day: date
    model: str
    at_noon: tuple[Field, ...]  # in the order of AT_NOON
    rain: Terms

    def load(self) -> GriddedWeather:
        temperature, dew_point, east, north = (each.values() for each in self.at_noon)
        rain = total(self.rain)
        known = np.isfinite(temperature + dew_point + east + north + rain)
        file = self.at_noon[1].file
        if not known.any():
            raise InputError(file, f"has only missing values for {self.day}", "Download that day")
        if (dew_point - temperature)[known].mean() > DEW_POINT_EXCESS:
            raise InputError(
                file,
                f"has dew points above the temperatures on {self.day}",
                "Check that the two are not swapped",
            )
        files = {Path(each.file).name for each in (*self.at_noon, *(f for _, f in self.rain))}
        origin = f"{self.model}: {', '.join(sorted(files))}".encode(errors="replace").decode()
        grid = self.at_noon[0].grid
        return GriddedWeather(grid, origin, temperature, dew_point, east, north, rain)


@dataclass(frozen=True)
class WeatherRun:
    """The complete days of one forecast, or one day of a reanalysis, on one grid."""

    time: datetime
    reanalysis: bool
    days: tuple[WeatherDay, ...]

    @property
    def file(self) -> str:
        return self.days[0].at_noon[0].file


@dataclass
class Survey:
    runs: list[WeatherRun] = field(default_factory=list)  # each after those that it starts from
    errors: list[InputError] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@contextmanager
def open_weather(paths: Iterable[Path], rule: RainRule | None = None) -> Iterator[Survey]:
    """What the files hold. Days can be loaded while this is open. `rule` names the reanalysis."""
    survey, fields = Survey(), []
    with scratch_folder() as scratch:
        for path in paths:
            try:
                found = [each for each in scan(path, scratch) if each.variable in NEEDED]
                fields += found
                if not found:
                    raise _lacks_variables(str(path), NEEDED)
            except InputError as error:
                survey.errors.append(error)
        for run, group in _groups(fields):
            try:
                _add(survey, run, group, rule)
            except InputError as error:
                survey.errors.append(error)
        survey.runs.sort(key=lambda run: (run.days[0].day, run.time))
        yield survey


def _groups(fields: Sequence[Field]) -> Iterator[tuple[datetime | None, list[Field]]]:
    """For each grid, the fields of each forecast, and under None those of the reanalysis."""
    by_run: dict[tuple[LonLatGrid, datetime | None], list[Field]] = defaultdict(list)
    for each in fields:
        by_run[each.grid, None if each.is_reanalysis else each.run].append(each)
    # ERA5's rain comes from forecasts too, but hour by hour, and never up to the next day's noon.
    forecast_grids = {
        each.grid
        for each in fields
        if each.archive_class == "od"
        and each.variable is Variable.RAIN
        and each.since != each.time - HOUR
    }
    reanalyses: dict[LonLatGrid, list[Field]] = defaultdict(list)
    for (grid, run), group in by_run.items():
        if run and (
            grid in forecast_grids or max(each.time for each in group) >= run.replace(hour=12) + DAY
        ):
            yield run, group
        else:
            reanalyses[grid] += group
    yield from ((None, group) for group in reanalyses.values())


def _add(survey: Survey, run: datetime | None, group: list[Field], rule: RainRule | None) -> None:
    """Adds a group's complete days, and says what the others lack."""
    series = {
        variable: {each.time: each for each in group if each.variable is variable}
        for variable in NEEDED
    }
    if absent := [variable for variable in NEEDED if not series[variable]]:
        raise _lacks_variables(group[0].file, absent)
    rain = series[Variable.RAIN]
    rule = RainRule.FORECAST if run else rule or reanalysis_rule([rain[t] for t in sorted(rain)])
    noons = sorted({each.time for each in group if each.time.time() == NOON})
    noons = [noon for noon in noons if not run or noon - run >= DAY]
    if not noons:
        raise InputError(
            group[0].file,
            "has no field for 12:00 UTC" + (", 24 hours or more into the forecast" if run else ""),
            "Download the steps that end at 12:00 UTC" if run else "Download all hours of the day",
        )

    accumulations = RainSeries(rain.values(), rule)
    days, gaps = [], {}
    for noon in noons:
        terms = accumulations.terms(noon)
        if absent := [variable for variable in AT_NOON if noon not in series[variable]]:
            gaps[noon] = _lacks_variables(group[0].file, absent, f" for {noon:%Y-%m-%d %H:%M} UTC")
        elif terms is None:
            gaps[noon] = _lacks_rain(rain, rule, noon)
        else:
            at_noon = tuple(series[variable][noon] for variable in AT_NOON)
            days.append(WeatherDay(noon.date(), MODELS[rule], at_noon, terms))

    if days and not run and noons[0] in gaps and min(rain) > noons[0] - DAY + HOUR:
        # A download of whole days always begins so.
        survey.notes.append(
            f"{noons[0]:%Y-%m-%d} is left out, as its rain begins at 12:00 UTC the day before."
            " To include it, give that day's file too."
        )
        del gaps[noons[0]]
    if run and days:
        survey.runs.append(WeatherRun(run, False, tuple(days)))
    elif days:
        survey.runs += [WeatherRun(day.at_noon[0].time, True, (day,)) for day in days]
    if gaps:
        # The first day of a download lacks the evening before as well, so the second says more.
        error = list(gaps.values())[1 if len(gaps) > 1 and not days and not run else 0]
        others = f", and {len(gaps) - 1} more of its days are incomplete" if len(gaps) > 1 else ""
        raise InputError(error.path, error.cause + others, error.remedy)


def _lacks_variables(file: str, absent: Sequence[Variable], when: str = "") -> InputError:
    return InputError(
        file,
        f"has no {', no '.join(map(str, absent))}{when}",
        f"Download {', '.join(each.value.download_name for each in absent)} on the same grid,"
        " and give all the files together",
    )


def _lacks_rain(rain: dict[datetime, Field], rule: RainRule, noon: datetime) -> InputError:
    file = rain[min(rain, key=lambda time: abs(time - noon))].file
    period = f"24 hours before {noon:%Y-%m-%d %H:%M} UTC"
    if rule is RainRule.HOURLY:
        hours = sum(noon - hour * HOUR in rain for hour in range(24))
        return InputError(
            file,
            f"has rain for {hours} of the {period}",
            "Download all hours of total_precipitation",
        )
    ends = [noon - DAY, noon]
    if rule is RainRule.SINCE_MIDNIGHT:
        ends.insert(1, noon.replace(hour=0))
    run = next(iter(rain.values())).run
    absent = [f"{end:%Y-%m-%d %H:%M}" for end in ends if end not in rain and end != run]
    return InputError(
        file,
        f"lacks part of the rain in the {period}",
        f"Download total_precipitation for {' and '.join(absent) or 'every step'} too",
    )
