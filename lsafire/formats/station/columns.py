"""The weather's columns: their headings, their units, and the codes for a missing value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire.formats.tabular import Table
from lsafire.formats.weather.fields import Conversions
from lsafire.model.arrays import Floats
from lsafire.science.risk.fwi import Weather
from lsafire.science.risk.weather import relative_humidity

SAME = (1, 0)
HEIGHT = re.compile(r"_(2|10)_?m(?=_|$)")  # of the instrument, as in wind_speed_10m
# In mm. No gauge reads as little as the first, which as a flux in kg m-2 s-1 is 432 mm a day.
# A table that stays below the second may be in inches or metres.
FLUX_RAIN, LITTLE_RAIN = 0.005, 0.5
GAUGE = re.compile(r"[a-z]+(_(mm|in|inches))?")
HOT_NOON = 48  # °C; more is likelier a mild day in °F


@dataclass(frozen=True)
class Column:
    """Its heading is one of `names`, alone or followed by one of `units`."""

    example: str
    names: str
    unit: str  # ours, and that of a heading with none
    units: Conversions
    lowest: float
    highest: float
    missing_codes: tuple[float, ...] = ()  # as typed; others lie outside the range
    rare: float = np.inf  # from here on, a value may be a code too
    possible_codes: tuple[float, ...] = ()  # as typed; so may these

    def headings(self, names: Sequence[str]) -> dict[str, tuple[float, float]]:
        known = {
            f"{name}_{unit}".rstrip("_"): conversion
            for name in self.names.split()
            for unit, conversion in ({"": SAME} | self.units).items()
        }
        # Beside a plain heading, one with a height is another instrument's.
        return {name: known[name] for name in names if name in known} or {
            name: known[plain] for name in names if (plain := HEIGHT.sub("", name)) in known
        }

    def lacks_unit(self, name: str) -> bool:
        return HEIGHT.sub("", name) in self.names.split()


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
    | _spelt("mph mp_h", 1.609344)
)
FLUXES = _spelt("kg_m_2_s_1 kg_m2_s mm_s mm_s_1", 86_400)
DEPTHS = (
    _spelt("mm mm_day mm_d mm_day_1 mm_d_1 mm_24h kg_m_2 kg_m2 l_m2")
    | _spelt("cm", 10)
    | _spelt("m", 1000)
    | _spelt("in inch inches", 25.4)
    | FLUXES
)
TEMPERATURE = Column(
    "temp",
    "temp temperature air_temperature t tas",
    *("°C", DEGREES, -70, 60),
    possible_codes=(-9.99, -9.999, -88.8),
)
DEW_POINT = Column("dew_point", "dew_point dewpoint td", "°C", DEGREES, -90, 40)
# A hygrometer in fog reads a little over 100.
HUMIDITY = Column(
    "rh",
    "rh humidity relative_humidity hurs",
    *("%", _spelt("pct percent"), 0, 105),
    possible_codes=(0,),
)
WIND = Column(
    "wind (km/h)",
    "ws wind wind_speed windspeed wspd sfcwind",
    *("km/h", SPEEDS, 0, 250),
    missing_codes=(99.9, 99.99),
    rare=99,
)
RAIN = Column(
    "rain (mm)",
    "pr prec precip precipitation rain rainfall prcp",
    *("mm", DEPTHS, 0, 2000),
    missing_codes=(99.99, 888, 888.8, 999, 999.8, 999.9, 999.99),
    rare=99,
)
LATITUDE = Column("lat", "lat latitude", "degrees", _spelt("deg degrees n"), -90, 90)
LONGITUDE = Column("lon", "lon long longitude", "degrees", _spelt("deg degrees e"), -180, 360)
WEATHER = (TEMPERATURE, HUMIDITY, WIND, RAIN)


def read_weather(table: Table, notes: list[str]) -> Weather:
    """Of each row. What had to be assumed is added to `notes`."""
    names, temperature = list(table.columns), read_column(table, TEMPERATURE, notes)
    if DEW_POINT.headings(names) and not HUMIDITY.headings(names):
        humidity = relative_humidity(temperature, read_column(table, DEW_POINT, notes))
    else:
        humidity = read_column(table, HUMIDITY, notes)
        if humidity.max() <= (most := HUMIDITY.highest / 100):
            cause = f"has no humidity above {most:g}"
            raise table.source.error(cause, "Give it in %, not as a fraction")
    wind, rain = (read_column(table, each, notes) for each in (WIND, RAIN))
    notes += _assumed_units(table, temperature, rain)
    if (height := HEIGHT.search(name := heading_of(table, WIND)[0])) and height[1] != "10":
        notes.append(f"has {table.headings[name]!r}, which is taken for the wind at 10 m")
    return Weather(temperature, humidity, wind, rain)


def read_column(table: Table, column: Column, notes: list[str]) -> Floats:
    name, (factor, offset) = heading_of(table, column)
    low, high = ((limit - offset) / factor for limit in (column.lowest, column.highest))
    typed = table.numbers(name, low, high)
    remedy = "Fill in the true value, or delete the line"
    table.refuse(np.isin(typed, column.missing_codes), name, "is a code for no value", remedy)
    values = typed * factor + offset
    is_doubtful = (values >= column.rare) | np.isin(typed, column.possible_codes)
    if is_doubtful.any():
        row = int(np.where(is_doubtful, values, -np.inf).argmax())
        notes.append(
            f"has {typed[row]:g} for {name} on line {table.lines[row]}, which is taken as measured,"
            " not as a code for no value"
        )
    return values


def heading_of(table: Table, column: Column) -> tuple[str, tuple[float, float]]:
    """The column's name in the table, and the factor and offset from its unit to ours."""
    found = column.headings(list(table.columns))
    # Beside the rain in a gauge's unit, that in a model's is what it was converted from.
    if column is RAIN and (gauges := [name for name in found if GAUGE.fullmatch(name)]):
        found = {name: found[name] for name in gauges}
    if len(found) > 1:
        raise table.source.error(f"has both {' and '.join(found)}", "Remove or rename one")
    if found:
        return found.popitem()
    starts = tuple(f"{name}_" for name in column.names.split())
    if like := next((name for name in table.columns if name.startswith(starts)), None):
        raise table.source.error(
            f"lacks {column.example!r}, and {table.headings[like]!r} ends in no known unit",
            "Convert it to a unit that docs/reference/weather.md lists, "
            "and name that in the heading",
        )
    raise table.lacks(column.example, "docs/reference/weather.md lists the headings and units")


def _assumed_units(table: Table, temperature: Floats, rain: Floats) -> list[str]:
    """Wind has no usual unit. The others have, unless the table shows other habits."""
    headings = {each.example: heading_of(table, each) for each in (TEMPERATURE, WIND, RAIN)}
    name, _ = headings[RAIN.example]
    if RAIN.lacks_unit(name) and rain.max() < FLUX_RAIN:
        remedy = f"Name its unit in the heading, as in '{name} (kg m-2 s-1)', (m) or (mm)"
        table.refuse(rain > 0, name, "is too little to be in mm", remedy)
    conversions = [conversion for _, conversion in headings.values()]
    is_foreign = any(
        each in conversions for each in (DEGREES["k"], DEGREES["f"], SPEEDS["mph"], DEPTHS["in"])
    ) or any({"unit", "units"} & {*name.split("_")} for name in table.columns)
    is_foreign |= bool(temperature.max() > HOT_NOON)
    doubts = (
        (TEMPERATURE, is_foreign),
        (WIND, True),
        (RAIN, is_foreign or 0 < rain.max() < LITTLE_RAIN),
    )
    assumed = [
        f"{name} in {column.unit}"
        for column, is_in_doubt in doubts
        if is_in_doubt and column.lacks_unit(name := headings[column.example][0])
    ]
    return [f"is read with {' and '.join(assumed)}"] if assumed else []
