"""netCDF from the Climate Data Store, in its layouts from before and after 2024."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from lsafire.errors import InputError
from lsafire.formats.packing import FETCH_AGAIN
from lsafire.formats.weather.fields import (
    ASK_FOR_REGULAR_GRID,
    Field,
    Variable,
    check_size,
    grid_between,
)
from lsafire.science.arrays import Floats
from lsafire.science.interpolation import LonLatGrid

VARIABLES = {
    name: variable
    for variable in Variable
    for name in (variable.value.netcdf_name, variable.value.grib_name)
}
TIMES = ("valid_time", "time")
LATITUDES = ("latitude", "lat")
LONGITUDES = ("longitude", "lon")
MOST_TIMES = 1_000_000
# A chunk spans many hours, and would otherwise be unpacked again for each.
CHUNK_CACHE_BYTES = 128 * 2**20


def scan_netcdf(path: Path, name: str) -> list[Field]:
    """The file's fields of the variables that lsafire uses."""
    fields = []
    with _reading(name):
        _check_classic_length(path)
        with netCDF4.Dataset(path) as dataset:
            for key, data in dataset.variables.items():
                if variable := VARIABLES.get(key.lower()):
                    time, lat, lon = _coordinates(dataset, data, name)
                    grid = _grid(lon, lat, name)
                    unit = str(getattr(data, "units", ""))
                    fields += [
                        Field(
                            name, variable, unit, when, grid, partial(_values, path, name, key, n)
                        )
                        for n, when in enumerate(_times(time, name))
                    ]
    return fields


def close_netcdf() -> None:
    """Lets go of the files that reading has left open."""
    _open.cache_clear()


def _coordinates(dataset: Any, data: Any, name: str) -> tuple[Any, Any, Any]:
    time, lat, lon = (
        next((dataset[key] for key in names if key in dataset.variables), None)
        for names in (TIMES, LATITUDES, LONGITUDES)
    )
    if time is None or lat is None or lon is None or lat.ndim != 1 or lon.ndim != 1:
        raise InputError(name, "lacks an axis of time, latitude or longitude", ASK_FOR_REGULAR_GRID)
    axes = {*time.dimensions, *lat.dimensions, *lon.dimensions}
    sizes = dict(zip(data.dimensions, data.shape, strict=True))
    others = [key for key, size in sizes.items() if size > 1 and key not in {*axes, "expver"}]
    if others or time.ndim > 1 or "step" in sizes or not axes <= set(sizes):
        raise InputError(
            name,
            f"has {data.name} on the axes ({', '.join(sizes)}), not time, latitude, longitude",
            "Give a reanalysis as the Climate Data Store delivers it, and a forecast as GRIB",
        )
    return time, lat, lon


def _grid(lon: Any, lat: Any, name: str) -> LonLatGrid:
    check_size(name, lat.size, lon.size)
    lons, lats = np.unwrap(_numbers(lon[:]), period=360), _numbers(lat[:])
    for axis in (lons, lats):
        steps = np.diff(axis)
        if not np.all(np.abs(steps - steps.mean()) < 0.01 * abs(steps.mean())):
            raise InputError(name, "has unevenly spaced grid points", ASK_FOR_REGULAR_GRID)
    return grid_between(name, lons.min(), lats.min(), lons.max(), lats.max(), lat.size, lon.size)


def _times(time: Any, name: str) -> list[datetime]:
    if time.size > MOST_TIMES:
        raise InputError(name, f"has over {MOST_TIMES:,} times", "Split it by year")
    numbers = np.ravel(_numbers(time[...]))
    if not np.isfinite(numbers).all() or len(np.unique(numbers)) < len(numbers):
        raise InputError(name, "has times that are missing or repeated", FETCH_AGAIN)
    times: Any = netCDF4.num2date(
        numbers,
        time.units,
        getattr(time, "calendar", "standard"),
        only_use_cftime_datetimes=False,
        only_use_python_datetimes=True,
    )
    return [datetime.combine(each.date(), each.time(), UTC) for each in np.ravel(times)]


def _values(path: Path, name: str, key: str, position: int) -> Floats:
    with _reading(name):
        dataset = _open(path)
        data = dataset[key]
        time, lat, lon = _coordinates(dataset, data, name)
        index = tuple(
            position if each in time.dimensions else slice(None) for each in data.dimensions
        )
        left = [each for each in data.dimensions if each not in time.dimensions]
        axes = [left.index(each.dimensions[0]) for each in (lat, lon)]
        layers = np.moveaxis(_numbers(data[index]), axes, (-2, -1)).reshape(-1, lat.size, lon.size)
        # With recent dates, older downloads hold ERA5 and its early release as two layers.
        values = np.fmax.reduce(layers)
        southwards = lat[0] > lat[1]
        eastwards = (lon[1] - lon[0]) % 360 < 180
    return np.asarray(values[:: 1 if southwards else -1, :: 1 if eastwards else -1])


@lru_cache(maxsize=5)
def _open(path: Path) -> Any:
    dataset = netCDF4.Dataset(path)
    if dataset.data_model.startswith("NETCDF4"):
        for key, data in dataset.variables.items():
            if key.lower() in VARIABLES:
                data.set_var_chunk_cache(size=CHUNK_CACHE_BYTES)
    return dataset


def _numbers(values: Any) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(values, np.float64), np.nan))


def _check_classic_length(path: Path) -> None:
    """The netCDF library reads the lost end of a classic file as zeros; SciPy's reader fails."""
    with path.open("rb") as stream:
        if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
            from scipy.io import netcdf_file

            stream.seek(0)
            with warnings.catch_warnings(action="ignore"):
                netcdf_file(stream, mmap=True).close()


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        MemoryError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(name, f"is damaged or cut short ({reason})", FETCH_AGAIN) from error
