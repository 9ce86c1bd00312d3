"""A caller's arrays or satpy Scene, as an observation."""

import re
from collections import ChainMap
from collections.abc import Mapping
from datetime import UTC
from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lsafire import builtin
from lsafire.imagers import DEFAULT_SERVICE, IMAGERS, SATELLITES
from lsafire.model.arrays import Floats, Times
from lsafire.model.grid import Geometry, Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot, Source
from lsafire.python_api.arguments import SettingsLike, as_floats, as_imager_settings, as_times
from lsafire.python_api.plausibility import warn_if_implausible
from lsafire.science.detection.detectors import ImagerSettings
from lsafire.science.detection.neighbours import strips
from lsafire.science.detection.observation import (
    PLAUSIBLE_TEMPERATURES,
    Observation,
    observe,
)
from lsafire.science.surface.land_cover import Surface

REFLECTANCES = ("reflectance_06", "reflectance_08")
TEMPERATURES = ("bt_mir", "bt_tir", "bt_120")
ARRAYS = (*REFLECTANCES, *TEMPERATURES, "lon", "lat")
OPTIONAL_ARRAYS = ("reflectance_08", "bt_120")
# No surface or cloud comes near this as a fraction; in percent, all sunlit land is above it.
HIGHEST_REFLECTANCE = 2.0
MOST_WATER_VAPOUR = 120.0  # kg m-2


def prepare(
    image: Any,
    settings: SettingsLike,
    water_vapour: ArrayLike | None = None,
    warned: set[str] | None = None,
) -> tuple[Observation, Surface, ImagerSettings, Floats]:
    """The last is the water vapour for each pixel, NaN where it is unknown."""
    given = _entries(image)
    _check_labels([*(given.get(name) for name in ARRAYS), water_vapour])
    satellite = str(np.asarray(given["satellite"]))
    if satellite not in SATELLITES:
        raise ValueError(f"satellite is {satellite!r}, but must be one of {', '.join(SATELLITES)}")
    service = SATELLITES[satellite]
    own = as_imager_settings(settings, service.imager)
    arrays = _checked_arrays(given)
    lon, lat = arrays.pop("lon"), arrays.pop("lat")
    if (lon > 180).any():
        lon = (lon + 180) % 360 - 180

    usual = service.imager.sensors[satellite].longitude
    grid = service.grid.at(float(given.get("satellite_longitude", usual)))
    view_zenith = np.empty_like(lon)
    cover = np.empty(lon.shape, np.uint8)
    for strip in strips(len(lon)):
        view_zenith[strip] = grid.view_zenith(lon[strip], lat[strip])
        cover[strip] = builtin.land_cover().at(lon[strip], lat[strip])
    if not (view_zenith < 90).any():
        raise ValueError(f"no pixel is in view from satellite_longitude {grid.longitude:g}")
    geometry = Geometry(lon, lat, view_zenith)
    volcano = builtin.volcanoes().near(geometry, own.detection.volcano_radius_km)

    times = _line_times(given["time"], len(lon))
    start = as_times("start", given["start"])[0] if "start" in given else times.min()
    slot = Slot(start.item().replace(tzinfo=UTC), Source.LSAFIRE, service)
    channels: dict[str, Any] = dict.fromkeys(OPTIONAL_ARRAYS) | arrays
    imagery = Imagery(slot, satellite, grid, Window(1, 1, *lon.shape), True, times, **channels)
    observation = observe(imagery, geometry)
    warn_if_implausible(observation, own.frp, set() if warned is None else warned)
    return observation, Surface(cover, volcano), own, _vapour_field(water_vapour, lon.shape)


def _entries(image: Any) -> Mapping[str, Any]:
    if isinstance(image, xr.Dataset):
        image = ChainMap(dict(image), dict(image.coords), image.attrs)
    given = image if isinstance(image, Mapping) else _unpack_scene(image)
    needed = [name for name in (*ARRAYS, "time", "satellite") if name not in OPTIONAL_ARRAYS]
    if lacking := [name for name in needed if given.get(name) is None]:
        raise ValueError(f"the image lacks {', '.join(lacking)}")
    # A misspelt optional key would pass for one that is left out.
    for name in OPTIONAL_ARRAYS:
        if name not in given and (alike := [key for key in given if _bare(key) == _bare(name)]):
            raise ValueError(f"the image has {alike[0]}, but lacks {name}")
    optional, others = "satellite_longitude", [str(key) for key in given if key != "satellite"]
    if optional not in given and (alike := get_close_matches(optional, others, 1, 0.75)):
        raise ValueError(f"the image has {alike[0]}, but lacks {optional}")
    return {**given, **_spread_axes(given["bt_mir"], given["lon"], given["lat"])}


def _spread_axes(image: Any, lon: Any, lat: Any) -> dict[str, xr.DataArray]:
    """A regular grid's 1-D `lon` and `lat` as images, if their dimensions tell which is which."""
    if not all(isinstance(each, xr.DataArray) for each in (image, lon, lat)):
        return {}
    if image.dims not in ((*lat.dims, *lon.dims), (*lon.dims, *lat.dims)):
        return {}
    lon, lat = (each.transpose(*image.dims) for each in xr.broadcast(lon, lat))
    return {"lon": lon, "lat": lat}


def _bare(key: object) -> str:
    """Without case, separators and zeros, so that `BT12` is `bt_120`."""
    return re.sub("[^a-z1-9]", "", str(key).lower())


def _check_labels(arrays: list[Any]) -> None:
    labelled = [each for each in arrays if isinstance(each, xr.DataArray) and each.ndim == 2]
    if len({each.dims for each in labelled}) > 1:
        raise ValueError("the arrays must have the same dimensions, in the same order")
    try:
        xr.align(*labelled, join="exact", copy=False)
    except ValueError:
        raise ValueError("the arrays must have the same coordinates, in the same order") from None


def _vapour_field(given: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    vapour = as_floats(np.nan if given is None else given, np.float32)
    if vapour.shape not in ((), shape):
        raise ValueError("water_vapour must be one number, or have the image's shape")
    if ((vapour < 0) | (vapour > MOST_WATER_VAPOUR)).any():
        raise ValueError(f"water_vapour must be in kg m-2, from 0 to {MOST_WATER_VAPOUR:g}")
    return np.broadcast_to(vapour, shape)


def _checked_arrays(given: Mapping[str, Any]) -> dict[str, Floats]:
    arrays = {
        name: np.asarray(as_floats(given[name], np.float32), order="C")
        for name in ARRAYS
        if given.get(name) is not None
    }
    shape = arrays["bt_mir"].shape[-2:]
    for name, values in arrays.items():
        if values.ndim != 2 or values.shape != shape or not values.size:
            raise ValueError(f"{name} has the shape {values.shape}; all need one 2-D shape")
    coldest, hottest = PLAUSIBLE_TEMPERATURES
    for name in filter(arrays.__contains__, TEMPERATURES):
        values = arrays[name]
        # The warmest ground, in degrees Celsius or as a radiance, is colder than any cloud in K.
        if np.isfinite(values).any() and not ((values > 2 * coldest) & (values < hottest)).any():
            raise ValueError(f"{name} must be a brightness temperature in K")
    for name in filter(arrays.__contains__, REFLECTANCES):
        values = arrays[name]
        if (values > HIGHEST_REFLECTANCE).sum() > 0.01 * np.isfinite(values).sum():
            raise ValueError(f"{name} must be a fraction, not a percentage")
    for name, most in ("lat", 90), ("lon", 360):
        if (abs(arrays[name]) > most).any():
            raise ValueError(f"{name} must be in degrees, within {most} of 0, and NaN off the disk")
    return arrays


def _line_times(given: Any, rows: int) -> Times:
    times = as_times("time", given)
    known = np.flatnonzero(~np.isnat(times))
    if len(times) not in (1, rows) or not len(known):
        raise ValueError(f"time must be one time, or one for each of the {rows} rows")
    filled = np.interp(np.arange(rows), known, times[known].astype(np.int64))
    return filled.astype(np.int64).astype("datetime64[ms]")


def _unpack_scene(scene: Any) -> dict[str, Any]:
    if not hasattr(scene, "available_dataset_names"):
        raise TypeError(f"the image must be a satpy Scene or a mapping, not {type(scene).__name__}")
    given: dict[str, Any] = {}
    imager = next(
        (each for each in IMAGERS.values() if each.channels["bt_mir"].name in scene),
        DEFAULT_SERVICE.imager,
    )
    for name, channel in ((role, each.name) for role, each in imager.channels.items()):
        if channel not in scene:
            if name in OPTIONAL_ARRAYS:
                continue
            raise ValueError(f"the Scene lacks {channel}: load it first")
        data, unit = scene[channel], "%" if name in REFLECTANCES else "K"
        if data.attrs.get("units") != unit or data.attrs.get("modifiers"):
            raise ValueError(f"{channel} must be in {unit} and unmodified, as satpy loads it")
        given[name] = data / 100 if unit == "%" else data
    mir = given["bt_mir"]
    given["lon"], given["lat"] = mir.attrs["area"].get_lonlats()
    given["start"] = mir.attrs["start_time"]
    given["time"] = mir.coords.get("acq_time", given["start"])
    given["satellite"] = mir.attrs["platform_name"]
    given["satellite_longitude"] = mir.attrs["orbital_parameters"]["projection_longitude"]
    return given
