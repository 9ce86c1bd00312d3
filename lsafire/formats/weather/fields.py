"""One variable at one time, whichever kind of file it is in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN
from lsafire.model.arrays import Floats
from lsafire.science.interpolation import LonLatGrid

# A global grid of 0.05 degrees has 26 million.
MOST_POINTS = 30_000_000
ASK_FOR_REGULAR_GRID = "Ask for a regular latitude-longitude grid, such as 0.25/0.25"

# By the spelling of a unit without spaces, stars and carets: the factor and offset to our unit.
Conversions = dict[str, tuple[float, float]]
_TO_CELSIUS: Conversions = {
    **dict.fromkeys(("k", "kelvin"), (1, -273.15)),
    **dict.fromkeys(("c", "°c", "degc", "celsius", "degree_celsius", "degrees_celsius"), (1, 0)),
}
_TO_KM_PER_HOUR: Conversions = {"ms-1": (3.6, 0), "m/s": (3.6, 0), "kmh-1": (1, 0), "km/h": (1, 0)}
_WATER: Conversions = dict.fromkeys(("mm", "kgm-2", "kg/m2"), (1, 0))


def unit_spelling(unit: str) -> str:
    return "".join(each for each in unit.lower() if each not in " *^")


@dataclass(frozen=True)
class Quantity:
    title: str
    grib_name: str
    netcdf_name: str
    download_name: str  # in the Climate Data Store
    unit: str
    conversions: Conversions
    lowest: float
    highest: float


class Variable(Enum):
    TEMPERATURE = Quantity(
        "2 m temperature", "2t", "t2m", "2m_temperature", "°C", _TO_CELSIUS, -95, 65
    )
    DEW_POINT = Quantity(
        "2 m dew point", "2d", "d2m", "2m_dewpoint_temperature", "°C", _TO_CELSIUS, -110, 45
    )
    EAST_WIND = Quantity(
        "10 m u wind", "10u", "u10", "10m_u_component_of_wind", "km/h", _TO_KM_PER_HOUR, -400, 400
    )
    NORTH_WIND = Quantity(
        "10 m v wind", "10v", "v10", "10m_v_component_of_wind", "km/h", _TO_KM_PER_HOUR, -400, 400
    )
    RAIN = Quantity(
        "rain", "tp", "tp", "total_precipitation", "mm", {"m": (1000, 0), **_WATER}, -1, 10_000
    )
    WATER_VAPOUR = Quantity(
        "water vapour", "tcwv", "tcwv", "total_column_water_vapour", "kg m-2", _WATER, -1, 150
    )

    def __str__(self) -> str:
        names = dict.fromkeys((self.value.grib_name, self.value.netcdf_name))
        return f"{self.value.title} ({' or '.join(names)})"


@dataclass(frozen=True)
class Field:
    """What a file's headers say of a field. Its values are read only when they are needed."""

    file: str  # as messages name it
    variable: Variable
    unit: str
    time: datetime  # when it is valid
    grid: LonLatGrid
    read: Callable[[], Floats]  # north-west first, in the file's unit
    # Only GRIB has these.
    run: datetime | None = None
    since: datetime | None = None  # the start of the step's range
    archive_class: str | None = None  # ECMWF's: "od" is the IFS, "ea" ERA5, "l5" ERA5-Land
    member: int = 0  # of an ensemble
    model: str = ""  # empty if the file does not say

    @property
    def is_reanalysis(self) -> bool:
        """As far as the file says."""
        return self.archive_class in ("ea", "l5")

    @property
    def step(self) -> timedelta:
        return self.time - (self.run or self.time)

    def values(self) -> Floats:
        """In the variable's own unit, and checked against its physical range."""
        quantity = self.variable.value
        spelling = unit_spelling(self.unit)
        if spelling not in quantity.conversions:
            raise InputError(
                self.file,
                f"gives {self.variable} in an unknown unit, {self.unit!r}",
                "Use the file as ECMWF delivers it",
            )
        factor, offset = quantity.conversions[spelling]
        with np.errstate(over="ignore", invalid="ignore"):
            values = self.read().astype(np.float64) * factor + offset
        wrong = values[(values < quantity.lowest) | (values > quantity.highest)]
        if wrong.size:
            raise InputError(
                self.file,
                f"has an impossible {self.variable} of {wrong[0]:.4g} {quantity.unit}"
                f" at {self.time:%Y-%m-%d %H:%M} UTC",
                f"Check that the variable is what its name says, and is in {self.unit}",
            )
        return values.astype(np.float32)


def check_one_member(fields: Sequence[Field]) -> None:
    """Members have the same times and grids, so one would replace another in silence."""
    if other := next((each for each in fields if each.member != fields[0].member), None):
        raise InputError(
            other.file,
            f"is among {len({each.member for each in fields})} members of an ensemble",
            "Give the fields of one member only",
        )


def check_size(file: str, rows: int, columns: int) -> None:
    if min(rows, columns) < 2:
        raise InputError(
            file,
            f"has a grid of {rows} x {columns} points, too few to interpolate",
            "Download an area of at least 2 x 2 points",
        )
    if rows * columns > MOST_POINTS:
        raise InputError(
            file,
            f"has a grid of {rows} x {columns} points, over the limit of {MOST_POINTS:,}",
            "Download a smaller area or a coarser grid",
        )


def grid_between(
    file: str, west: float, south: float, east: float, north: float, rows: int, columns: int
) -> LonLatGrid:
    """The grid with these outer points. It may cross any meridian."""
    width = (east - west) % 360 or 360
    if not (-90.001 <= south < north <= 90.001 and abs(west) <= 360 and abs(east) <= 720):
        raise InputError(file, "has impossible latitudes or longitudes", FETCH_AGAIN)
    # Rounding makes one grid equal in every file, whatever the precision of its coordinates.
    return LonLatGrid(
        round((west + 180) % 360 - 180, 4),
        round(north, 4),
        round(round(width, 4) / (columns - 1), 9),
        round(round(north - south, 4) / (rows - 1), 9),
        rows,
        columns,
    )
