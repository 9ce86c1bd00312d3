"""netCDF from the Climate Data Store, in its layouts from before and after 2024."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN
from lsafire.formats.weather.fields import (
    ASK_FOR_REGULAR_GRID,
    Field,
    Variable,
    check_size,
    grid_between,
)
from lsafire.model.arrays import Floats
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


@dataclass(frozen=True)
class _Reader:
    """How a variable lies in its file. Asking that anew would cost more than reading a field."""

    path: Path
    name: str
    key: str
    is_time: tuple[bool, ...]  # for each of its axes
    map_axes: tuple[int, ...]  # latitude's and longitude's, among the others
    southwards: bool
    eastwards: bool

    @classmethod
    def of(cls, path: Path, name: str, data: Any, time: Any, lat: Any, lon: Any) -> "_Reader":
        is_time = tuple(each in time.dimensions for each in data.dimensions)
        others = [each for each in data.dimensions if each not in time.dimensions]
        axes = tuple(others.index(each.dimensions[0]) for each in (lat, lon))
        south, east = (float(np.diff(_numbers(each[:2]))[0]) for each in (lat, lon))
        return cls(path, name, data.name, is_time, axes, south < 0, east % 360 < 180)

    def __call__(self, position: int) -> Floats:
        index = tuple(position if each else slice(None) for each in self.is_time)
        with _reading(self.name):
            stored = _numbers(_open(self.path)[self.key][index])
            layers = np.moveaxis(stored, self.map_axes, (-2, -1))
            # With recent dates, older downloads hold ERA5 and its early release as two layers.
            values = np.fmax.reduce(layers.reshape(-1, *layers.shape[-2:]))
        return np.asarray(values[:: 1 if self.southwards else -1, :: 1 if self.eastwards else -1])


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
                    read = _Reader.of(path, name, data, time, lat, lon)
                    fields += [
                        Field(name, variable, unit, when, grid, partial(read, n))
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


@lru_cache(maxsize=5)
def _open(path: Path) -> Any:
    # Without weak references the file would stay open, and be read stale once it is rewritten.
    dataset = netCDF4.Dataset(path, keepweakref=True)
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
