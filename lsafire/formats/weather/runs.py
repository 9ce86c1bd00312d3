"""Sorts the fields of any number of files into forecasts and days of reanalysis."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, time
from functools import partial
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.identify import unknown_file_error
from lsafire.formats.weather.days import AT_NOON, WeatherDay
from lsafire.formats.weather.fields import Field, Variable, check_one_member
from lsafire.formats.weather.files import scan, scratch_folder
from lsafire.formats.weather.rain import DAY, HOUR, RainRule, RainSeries, reanalysis_rule
from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.weather import Half

NOON = time(12)
NEEDED = (*AT_NOON, Variable.RAIN)
IFS = "IFS"
MODELS = {RainRule.HOURLY: "ERA5", RainRule.SINCE_MIDNIGHT: "ERA5-Land", RainRule.FORECAST: IFS}

Series = dict[datetime, Field]  # of one variable
Gaps = dict[datetime, InputError]  # by noon


@dataclass(frozen=True)
class WeatherRun:
    """The complete days of one forecast, or a day or half a day of a reanalysis, on one grid."""

    time: datetime
    reanalysis: bool
    days: tuple[WeatherDay, ...]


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
                    lack = _lacks_variables(str(path), NEEDED)
                    raise unknown_file_error(InputFile(path), "risk", lack)
            except InputError as error:
                survey.errors.append(error)
        for run, group in _groups(fields):
            try:
                _add(survey, run, _of_one_model(survey, run, group), rule)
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
        if each.model
        and not each.is_reanalysis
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


def _of_one_model(survey: Survey, run: datetime | None, group: list[Field]) -> list[Field]:
    """Models share times and grids, so their fields would mix. The IFS goes before the others."""
    # A forecast that names no model is taken for the IFS; a reanalysis, for the one beside it.
    unnamed = IFS if run else next((each.model for each in group if each.model), "")
    models: dict[str, list[Field]] = defaultdict(list)
    for each in group:
        models[each.model or unnamed].append(each)
    chosen = IFS if IFS in models else next(iter(models))
    what = f"the forecast of {run:%Y-%m-%d %H:%M} UTC" if run else "the reanalysis"
    survey.errors += [
        InputError(
            fields[0].file,
            f"has fields of {model}, which are left out, as {chosen} gives {what} on that grid",
            "Give one model at a time",
        )
        for model, fields in models.items()
        if model != chosen
    ]
    note = f"The weather is from {chosen}. lsafire is tried only with the IFS and ERA5."
    if chosen and chosen not in MODELS.values() and note not in survey.notes:
        survey.notes.append(note)
    return models[chosen]


def _model_name(field: Field, rule: RainRule) -> str:
    """Among ECMWF's own, the rain tells more than a label does."""
    return MODELS[rule] if field.model in ("", *MODELS.values()) else field.model


def _add(survey: Survey, run: datetime | None, group: list[Field], rule: RainRule | None) -> None:
    """Adds a group's complete days, and says what the others lack."""
    check_one_member(group)
    series = {
        variable: {each.time: each for each in group if each.variable is variable}
        for variable in NEEDED
    }
    if absent := [variable for variable in NEEDED if not series[variable]]:
        raise _lacks_variables(group[0].file, absent)
    rain = series[Variable.RAIN]
    rule = RainRule.FORECAST if run else reanalysis_rule([rain[t] for t in sorted(rain)], rule)
    noons = sorted({each.time for each in group if each.time.time() == NOON})
    noons = [noon for noon in noons if not run or noon - run >= DAY]
    if not noons:
        raise InputError(
            group[0].file,
            "has no field for 12:00 UTC" + (", 24 hours or more into the forecast" if run else ""),
            "Download the steps that end at 12:00 UTC" if run else "Download all hours of the day",
        )

    days, gaps = _days(series, rule, noons)
    if run:
        survey.runs += [WeatherRun(run, False, tuple(days))] if days else []
    else:
        if days and noons[0] in gaps and min(rain) > noons[0] - DAY + HOUR:
            # It begins at another hour than midnight, so no other download fits onto it.
            survey.notes.append(
                f"{noons[0]:%Y-%m-%d} is left out, as its rain begins at 12:00 UTC the day before."
                " To include it, give that day's file too."
            )
            del gaps[noons[0]]
        evenings, holed = _evenings(rain, rule, noons)
        gaps = gaps or holed
        survey.runs += [
            WeatherRun(datetime.combine(each.day, NOON, UTC), True, (each,))
            for each in days + evenings
        ]
    if gaps:
        # The first day of a download lacks the evening before as well, so the second says more.
        error = list(gaps.values())[1 if len(gaps) > 1 and not days and not run else 0]
        others = f", and {len(gaps) - 1} more of its days are incomplete" if len(gaps) > 1 else ""
        raise InputError(error.path, error.cause + others, error.remedy)


def _days(
    series: dict[Variable, Series], rule: RainRule, noons: Sequence[datetime]
) -> tuple[list[WeatherDay], Gaps]:
    """The whole days and the mornings, and what each of the others lacks."""
    rain, days, gaps = series[Variable.RAIN], [], {}
    accumulations, file = (
        RainSeries(rain.values(), rule),
        next(iter(series[AT_NOON[0]].values())).file,
    )
    for noon in noons:
        if absent := [variable for variable in AT_NOON if noon not in series[variable]]:
            gaps[noon] = _lacks_variables(file, absent, f" for {noon:%Y-%m-%d %H:%M} UTC")
            continue
        at_noon = tuple(series[variable][noon] for variable in AT_NOON)
        day = partial(WeatherDay, noon.date(), _model_name(at_noon[0], rule), at_noon)
        has_eve = any(noon - hour * HOUR in rain for hour in range(13, 25))
        if terms := accumulations.terms(noon - DAY, noon):
            days.append(day(terms))
        elif (
            rule is not RainRule.FORECAST
            and not has_eve
            and (terms := accumulations.terms(_parting(rule, noon), noon))
        ):
            goes_on = len(noons) > 1 or accumulations.terms(noon, _parting(rule, noon + DAY))
            lack = None if noon == noons[0] and goes_on else _lacks_rain(rain, rule, noon)
            days.append(day(terms, Half.MORNING, lack))
        else:
            gaps[noon] = _lacks_rain(rain, rule, noon)
    return days, gaps


def _evenings(
    rain: Series, rule: RainRule, noons: Sequence[datetime]
) -> tuple[list[WeatherDay], Gaps]:
    """The rain that a reanalysis holds of days whose noon it does not reach, and holes in that."""
    accumulations, evenings, gaps = RainSeries(rain.values(), rule), [], {}
    for noon in sorted({each + DAY for each in noons} - set(noons)):
        if terms := accumulations.terms(noon - DAY, _parting(rule, noon)):
            model = _model_name(terms[0][1], rule)
            evenings.append(WeatherDay(noon.date(), model, (), terms, Half.EVENING))
        elif noon.replace(hour=0) - HOUR in rain:
            gaps[noon] = _lacks_rain(rain, rule, noon)
    return evenings, gaps


def _parting(rule: RainRule, noon: datetime) -> datetime:
    """Where the rain of this calendar day's download takes over from that of the day before."""
    return rule.start_before(noon.replace(hour=0))


def _lacks_variables(file: str, absent: Sequence[Variable], when: str = "") -> InputError:
    return InputError(
        file,
        f"has no {', no '.join(map(str, absent))}{when}",
        f"Download {', '.join(each.value.download_name for each in absent)} on the same grid,"
        " and give all the files together",
    )


def _lacks_rain(rain: Series, rule: RainRule, noon: datetime) -> InputError:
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
