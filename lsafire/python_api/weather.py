"""The fire weather indices, on a caller's own weather."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lsafire.formats.weather.fields import unit_spelling
from lsafire.model.arrays import Floats, Times
from lsafire.python_api.arguments import SettingsLike, as_dates, as_floats, as_settings
from lsafire.science.risk.fwi import COLD_START, MoistureCodes, Weather, advance
from lsafire.science.risk.maps import CODES, INDICES, TITLES

WEATHER = "temperature", "humidity", "wind", "rain"
# What each argument must lie between, and in what.
RANGES = {
    "temperature": (-100, 70, "degrees Celsius"),
    "humidity": (0, 120, "percent"),
    "wind": (0, 400, "km/h"),
    "rain": (0, 2000, "mm"),
    "lat": (-90, 90, "degrees"),
    "ffmc": (0, 101, "its own scale"),
    "dmc": (0, np.inf, "its own scale"),
    "dc": (0, np.inf, "its own scale"),
}
# Other units whose values would lie within those ranges, without spaces, stars and carets.
OTHER_UNITS = {
    "temperature": {"f", "°f", "degf", "fahrenheit"},
    "wind": {"m/s", "ms-1", "kt", "kts", "knot", "knots", "mph"},
    "rain": {"m", "cm", "in", "inch", "kgm-2s-1", "kg/m2/s", "mm/s", "mm/h", "mmh-1"},
}


def fire_weather(
    *,
    temperature: ArrayLike,
    humidity: ArrayLike,
    wind: ArrayLike,
    rain: ArrayLike,
    days: Any,
    lat: ArrayLike,
    start: Mapping[Any, Any] | None = None,
    settings: SettingsLike = None,
) -> xr.Dataset:
    """The Canadian FWI System's `ffmc`, `dmc`, `dc`, `isi`, `bui`, `fwi` and `dsr`, day by day.

    The weather is that of noon: degrees Celsius, relative humidity in percent, wind in km/h, and
    the 24 hours' rain in mm. The first axis of `temperature` runs over the consecutive `days`; the
    other arguments are broadcast to it. `start` has the `ffmc`, `dmc` and `dc` of the day before.
    """
    dates = as_dates("days", days)
    if (np.diff(dates) != np.timedelta64(1, "D")).any():
        raise ValueError("days must follow one another, with no gap")
    shape = np.shape(temperature)
    if shape[:1] != dates.shape or not len(dates):
        raise ValueError(f"temperature's first axis must run over the {len(dates)} days")
    if isinstance(temperature, xr.DataArray):
        series = temperature
        _check_times(series, dates)
    else:
        dims = ["time", *(f"dim_{axis}" for axis in range(1, len(shape)))]
        series = xr.DataArray(np.empty(shape, bool), {"time": dates.astype("datetime64[s]")}, dims)
    one_day = series.isel({series.dims[0]: 0}, drop=True)

    given = zip(WEATHER, (temperature, humidity, wind, rain), strict=True)
    noon = [_fitted(name, values, series) for name, values in given]
    if (noon[1] > 0).any() and not (noon[1] > RANGES["humidity"][1] / 100).any():
        raise ValueError("humidity must be in percent, not a fraction")
    start = dict(zip(CODES, COLD_START, strict=True)) if start is None else start
    if lacking := [name for name in CODES if name not in start]:
        raise ValueError(f"start lacks {', '.join(lacking)}")
    codes = MoistureCodes(*(_fitted(name, start[name], one_day) for name in CODES))
    latitude, day_lengths = _fitted("lat", lat, one_day), as_settings(settings).risk.day_length

    results = np.empty((len(INDICES), *shape))
    for day, date in enumerate(dates.tolist()):
        weather = Weather(*(values[day] for values in noon))
        codes = advance(codes, weather, *day_lengths.at(latitude, date.month))
        results[:, day] = [getattr(codes, name) for name in INDICES]
    indices = zip(INDICES, results, strict=True)
    return xr.Dataset(
        {name: (series.dims, values, {"long_name": TITLES[name]}) for name, values in indices},
        series.coords,
    )


def _check_times(series: xr.DataArray, dates: Times) -> None:
    for dim in series.dims:
        if series[dim].dtype.kind != "M":
            continue
        if dim != series.dims[0]:
            raise ValueError(f"temperature's first axis must run over the days: put {dim} first")
        # Local noon may fall on the day before or after, in UTC.
        if (abs(as_dates(str(dim), series[dim]) - dates) > np.timedelta64(1, "D")).any():
            raise ValueError(f"days must be those of temperature's {dim}")


def _fitted(name: str, values: ArrayLike, template: xr.DataArray) -> Floats:
    """In the template's shape: by the names of the dimensions, where there are any."""
    least, most, unit = RANGES[name]
    # Not converted: the attribute may have outlived the caller's own conversion.
    stated = str(getattr(values, "attrs", {}).get("units", ""))
    if unit_spelling(stated) in OTHER_UNITS.get(name, ()):
        raise ValueError(f"{name} must be in {unit}, but its attribute units says {stated!r}")
    try:
        if isinstance(values, xr.DataArray):
            xr.align(values, template, join="exact", copy=False)
            values = values.broadcast_like(template).transpose(*template.dims).values
        elif name in WEATHER and np.ndim(values) not in (0, template.ndim):
            raise ValueError("it must be one number, or have as many axes")
        fitted = np.broadcast_to(as_floats(values, np.float64), template.shape)
    except ValueError as error:
        raise ValueError(f"{name} does not fit temperature: {error}") from None
    if ((fitted < least) | (fitted > most)).any():
        raise ValueError(f"{name} must be in {unit}, from {least} to {most}")
    return fitted
