"""A station's noon weather as CSV: one row a day."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.tabular import DateOrder, Table, read_table
from lsafire.formats.tabular.rows import LARGEST_BYTES
from lsafire.formats.weather.fields import Conversions
from lsafire.model.arrays import Floats, Times
from lsafire.science.risk.fwi import Weather
from lsafire.science.risk.station import StationSeries
from lsafire.science.risk.weather import relative_humidity

MOST_ROWS = 200_000


@dataclass(frozen=True)
class Column:
    """Its heading is one of `names`, alone or followed by one of `units`."""

    example: str
    names: str
    units: Conversions
    lowest: float
    highest: float

    def headings(self, names: Sequence[str]) -> dict[str, tuple[float, float]]:
        known = {
            f"{name}_{unit}".rstrip("_"): conversion
            for name in self.names.split()
            for unit, conversion in ({"": (1, 0)} | self.units).items()
        }
        return {name: known[name] for name in names if name in known}


def _spelt(spellings: str, factor: float = 1, offset: float = 0) -> Conversions:
    return dict.fromkeys(spellings.split(), (factor, offset))


DEGREES = (
    _spelt("c oc degc deg_c celsius")
    | _spelt("k kelvin", 1, -273.15)
    | _spelt("f of degf deg_f fahrenheit", 5 / 9, -160 / 9)
)
SPEEDS = (
    _spelt("km_h kmh kph km_hr km_h_1")
    | _spelt("m_s ms mps m_sec m_s_1 ms_1", 3.6)
    | _spelt("kt kn knots", 1.852)
    | _spelt("mph", 1.609344)
)
DEPTHS = _spelt("mm") | _spelt("in inches", 25.4)
TEMPERATURE = Column("temp", "temp temperature air_temperature t tas", DEGREES, -70, 60)
DEW_POINT = Column("dew_point", "dew_point dewpoint td", DEGREES, -90, 40)
# A hygrometer in fog reads a little over 100.
HUMIDITY = Column("rh", "rh humidity relative_humidity hurs", _spelt("pct percent"), 0, 105)
WIND = Column("wind (km/h)", "ws wind wind_speed windspeed wspd sfcwind", SPEEDS, 0, 250)
RAIN = Column("rain (mm)", "pr prec precip precipitation rain rainfall prcp", DEPTHS, 0, 2000)
LATITUDE = Column("lat", "lat latitude", _spelt("deg degrees n"), -90, 90)
DATES = ("date", "datetime", "time", "timestamp", "date_utc", "time_utc", "day")
MONTHS, YEARS = ("month", "mon", "mth"), ("year", "yr")
STATIONS = ("station", "station_id", "station_name", "site")


@dataclass(frozen=True)
class StationFile:
    series: list[StationSeries]
    has_years: bool
    assumed: list[str]  # what the file leaves unsaid


def find_station_table(path: Path) -> Table | None:
    """None if the file has no header with two or more of the weather's columns."""
    weather = (TEMPERATURE, HUMIDITY, WIND, RAIN)
    return read_table(
        InputFile(path), lambda names: sum(bool(each.headings(names)) for each in weather) > 1
    )


def read_station(table: Table, latitude: float | None, order: DateOrder | None) -> StationFile:
    """`latitude` replaces the file's own."""
    names = list(table.columns)
    if not 0 < len(table) <= MOST_ROWS:
        cause = f"has {len(table):,} rows below its header"
        raise table.source.error(cause, f"Give 1 to {MOST_ROWS:,} days")
    weather = _weather(table)
    times, has_years = _times(table, order)
    days = times.astype("M8[D]")
    assumed = ["wind in km/h"] if set(WIND.headings(names)) <= set(WIND.names.split()) else []
    if _is_off_noon(times):
        assumed.append("each row taken for noon, whatever its time")
    if latitude is None and LATITUDE.headings(names):
        lat = _values(table, LATITUDE)
    else:
        lat = np.full(len(table), 46.0 if latitude is None else latitude)
        assumed += ["a place north of 30 N (see --latitude)"] * (latitude is None)

    key = _first(table, STATIONS)
    stations = np.array(table.parse(key, _printable, "a name") if key else [""] * len(table))
    if _in_a_code_page(table, set(stations.tolist())):
        assumed.append("names in Latin-1 (save it as UTF-8 if they look wrong)")
    series = []
    for name in dict.fromkeys(stations.tolist()):
        rows = np.flatnonzero(stations == name)
        rows = rows[np.argsort(days[rows], kind="stable")]
        if (twice := np.flatnonzero(days[rows][1:] == days[rows][:-1])).size:
            first, second = table.lines[rows[twice[0] : twice[0] + 2]]
            raise table.source.error(
                f"has the same day on lines {first} and {second}",
                "Keep one row a day, for noon, and name several stations in a column `station`",
            )
        noon = Weather(*(values[rows] for values in vars(weather).values()))
        series.append(StationSeries(name, days[rows], lat[rows], noon))
    return StationFile(series, has_years, assumed)


def _weather(table: Table) -> Weather:
    names, temperature = list(table.columns), _values(table, TEMPERATURE)
    if DEW_POINT.headings(names) and not HUMIDITY.headings(names):
        humidity = relative_humidity(temperature, _values(table, DEW_POINT))
    else:
        humidity = _values(table, HUMIDITY)
        if humidity.max() <= 1:
            raise table.source.error("has no humidity above 1", "Give it in %, not as a fraction")
    return Weather(temperature, humidity, _values(table, WIND), _values(table, RAIN))


def _values(table: Table, column: Column) -> Floats:
    found = column.headings(list(table.columns))
    if len(found) > 1:
        raise table.source.error(f"has both {' and '.join(found)}", "Remove or rename one")
    if not found:
        starts = tuple(f"{name}_" for name in column.names.split())
        if like := next((name for name in table.columns if name.startswith(starts)), None):
            raise table.source.error(
                f"lacks {column.example!r}, and {table.headings[like]!r} ends in no known unit",
                "Convert it to a unit that docs/reference/weather.md lists, "
                "and name that in the heading",
            )
        raise table.source.error(
            f"has no column {column.example!r}",
            "Add it, or rename it; docs/reference/weather.md lists the headings and units",
        )
    ((name, (factor, offset)),) = found.items()
    low, high = ((limit - offset) / factor for limit in (column.lowest, column.highest))
    return table.numbers(name, low, high) * factor + offset


def _is_off_noon(times: Times) -> bool:
    """Midnight stands for a date with no time."""
    hours = (times - times.astype("M8[D]")) / np.timedelta64(1, "h")
    return bool(((hours > 0) & (abs(hours - 12) > 2)).any())


def _times(table: Table, order: DateOrder | None) -> tuple[Times, bool]:
    """Each row's time or day, and whether the file gives the years."""
    name, month, year = (_first(table, names) for names in (DATES, MONTHS, YEARS))
    if not (month and "day" in table.columns) or "date" in table.columns:
        if name is None:
            raise table.source.error("has no column 'date'", "Add it, or year, month and day")
        return table.dates(name, order), True
    months, days = table.numbers(month, 1, 12), table.numbers("day", 1, 31)
    if year:
        years = table.numbers(year, 1800, 2200)
    else:
        # Rows are then in order, and the year is a leap year only if it has to be.
        years = np.append(0, np.cumsum(np.diff(months) < -6))
        leap = years[(months == 2) & (days == 29)]
        years = years + (2004 - leap[0] if leap.size else 2001)
    found = np.full(len(table), "NaT", "M8[D]")
    for row, parts in enumerate(zip(years, months, days, strict=True)):
        with suppress(ValueError):
            if all(part == int(part) for part in parts):
                found[row] = date(*map(int, parts))
    table.refuse(np.isnat(found), "day", "is not a day of that month")
    return found, bool(year)


def _printable(name: str) -> str:
    return "".join(each if each.isprintable() else " " for each in name)


def _in_a_code_page(table: Table, names: set[str]) -> bool:
    """Such a file does not say which page it is in."""
    if all(name.isascii() for name in names):
        return False
    content = table.source.read(LARGEST_BYTES, "Split it into shorter periods")
    return b"\0" not in content and "\N{REPLACEMENT CHARACTER}" in content.decode(errors="replace")


def _first(table: Table, names: Sequence[str]) -> str | None:
    return next((name for name in names if name in table.columns), None)
