"""From a table's rows to each station's noon weather."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.station import columns
from lsafire.formats.station.names import part_stations
from lsafire.formats.station.times import is_off_noon, read_times, whole_days
from lsafire.formats.tabular import DateOrder, Table, read_table
from lsafire.formats.tabular.rows import column_name
from lsafire.formats.tabular.table import looks_garbled
from lsafire.model.arrays import Floats, Integers, Times
from lsafire.science.risk.fwi import Weather
from lsafire.science.risk.station import StationSeries

MOST_ROWS = 200_000
USUAL_LATITUDE = 46.0
OPEN_METEO_MARK = "utc_offset_seconds"
FURTHEST_ZONE_HOURS = 3  # from the sun's time; Galicia's summer time is 2.6 hours ahead


@dataclass(frozen=True)
class StationFile:
    series: list[StationSeries]
    has_years: bool
    notes: list[str]  # what had to be assumed; each reads on from the file's name


def find_station_table(path: Path) -> Table | None:
    """None if the file has no header with two or more of the weather's columns."""
    return read_table(
        InputFile(path),
        lambda names: sum(bool(each.headings(names)) for each in columns.WEATHER) > 1,
        MOST_ROWS,
    )


def read_station(table: Table, latitude: float | None, order: DateOrder | None) -> StationFile:
    """`latitude` replaces the file's own."""
    if not len(table):
        raise table.source.error("has 0 rows below its header", "Give a row for each day")
    notes: list[str] = []
    weather = columns.read_weather(table, notes)
    times, has_years = read_times(table, order, notes)
    notes += _on_time_zone(table)
    lat = _latitudes(table, notes) if latitude is None else np.full(len(table), latitude)
    stations = part_stations(table, times, notes)
    if table.encoding == "latin-1" and not all(name.isascii() for name in stations):
        notes.append("is read with names in Latin-1. Save it as UTF-8 if they look wrong")
    elif garbled := next(filter(looks_garbled, stations), None):
        notes.append(f"has the name {garbled!r}, which was once saved in a wrong encoding")

    series = []
    for name, listed in stations.items():
        rows = np.array(listed)[np.argsort(times[listed], kind="stable")]
        rows, rain = _noons(table, rows, times, weather.rain, notes)
        noon = replace(Weather(*(values[rows] for values in vars(weather).values())), rain=rain)
        series.append(StationSeries(name, times[rows].astype("M8[D]"), lat[rows], noon))
    for before, after in pairwise(series):
        if after.days[0] - before.days[-1] == np.timedelta64(1, "D"):
            notes.append(
                f"has {after.name!r} from the day after {before.name!r} ends, and it starts cold."
                " If they are one station, give them one name and one place"
            )
            break
    return StationFile(series, has_years, list(dict.fromkeys(notes)))


def _noons(
    table: Table, rows: Integers, times: Times, rain: Floats, notes: list[str]
) -> tuple[Integers, Floats]:
    """Of one station's rows in time order, the one for each day, and the rain of its 24 hours."""
    days = times[rows].astype("M8[D]")
    twice = np.flatnonzero(days[1:] == days[:-1])
    if not twice.size:
        if is_off_noon(times[rows]):
            notes.append("is read with each row taken for noon, whatever its time")
        if any(OPEN_METEO_MARK in row for row in table.above):
            notes.append("is from Open-Meteo, whose rain is of one hour only. Give all its hours")
        return rows, rain[rows]
    noons = whole_days(times[rows])
    if not noons.size or np.unique(times[rows]).size < rows.size:
        first, second = table.lines[rows[twice[0] : twice[0] + 2]]
        raise table.source.error(
            f"has the same day on lines {first} and {second}",
            "Keep one row a day, for noon, or one for every hour, and name several stations in a"
            " column `station`",
        )
    name, conversion = columns.heading_of(table, columns.RAIN)
    if conversion in columns.FLUXES.values() or name.endswith(("_d", "_day", "_1", "_24h")):
        cause = f"has a row for each hour, but {table.headings[name]!r} is not the rain of one hour"
        raise table.source.error(cause, "Give each hour's rain in mm")
    notes.append(
        "is read as hourly: a day has the weather of its 12:00 and the sum of the 24 hours' rain up"
        " to then, and is left out if it lacks one of them"
    )
    return rows[noons], rain[rows[noons[:, None] - np.arange(24)]].sum(axis=1)


def _latitudes(table: Table, notes: list[str]) -> Floats:
    """From its column, or else from a table of one place above the weather's."""
    if columns.LATITUDE.headings(list(table.columns)):
        return columns.read_column(table, columns.LATITUDE, notes)
    if abs(lat := _stated_above(table, "latitude")) <= 90:
        return np.full(len(table), lat)
    notes.append("is read with a place north of 30 N (see --latitude)")
    return np.full(len(table), USUAL_LATITUDE)


def _stated_above(table: Table, name: str) -> float:
    """A number from a table of one place above the weather's; NaN if there is none."""
    try:
        headings, cells = table.above
        return table.number(dict(zip(map(column_name, headings), cells, strict=False))[name])
    except (KeyError, ValueError):
        return np.nan


def _on_time_zone(table: Table) -> list[str]:
    """Open-Meteo gives UTC unless it is asked for another zone."""
    ahead = _stated_above(table, "longitude") / 15 - _stated_above(table, OPEN_METEO_MARK) / 3600
    sun = (12 + ahead) % 24
    if not abs(sun - 12) > FURTHEST_ZONE_HOURS:
        return []
    return [f"has its 12:00 at about {sun:.0f}:00 by the sun. Download it in local time"]
