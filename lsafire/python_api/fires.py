"""Fire detection and fire radiative power, on a caller's own image."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lsafire.model.arrays import Codes, Floats
from lsafire.model.pixels import RADIANCE, FdmClass, Pixels, Quality
from lsafire.python_api.arguments import SettingsLike
from lsafire.python_api.images import prepare
from lsafire.science.detection import fidalgo
from lsafire.science.detection.detectors import DETECTORS, Detector
from lsafire.science.detection.frp_pixel import FrpResult
from lsafire.science.detection.history import State
from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import Observation

# The units that UDUNITS, and so xarray's users, spell otherwise than UCUM.
CF_UNITS = {"deg": "degree", RADIANCE: "mW m-2 sr-1 (cm-1)-1"}
SAME_PLACE = 0.004  # degrees; under half of the smallest pixel
SAME_VIEW = 1.0  # degrees of longitude; a satellite drifts by less


def detect_fires(image: Any, *, settings: SettingsLike = None) -> xr.Dataset:
    """FD&M's fire pixels, by FiDAlgo.

    `image` is a satpy Scene with VIS006, VIS008, IR_039, IR_108 and IR_120 loaded, or a mapping:

    - `bt_mir`, `bt_tir`, `bt_120`: brightness temperatures in K, as rows and columns
    - `reflectance_06`, `reflectance_08`: fractions, not divided by cos SZA
    - `lon`, `lat`: degrees
    - `time`: one time in UTC, or one for each row
    - `satellite`: such as "Meteosat-11" or "GOES-19"; `satellite_longitude`, if not its usual one

    `settings` is a settings file, or its tables as a dict. The result lists the fires along the
    dimension `pixel`, and has a `flag` for each pixel of the image.
    """
    observation, surface, own, _ = prepare(image, settings)
    found = fidalgo.detect_fires(observation, surface, own.detection)
    return _dataset(observation, found.pixels, found.classes, FdmClass)


def retrieve_frp(
    image: Any,
    *,
    detector: str = "fta",
    water_vapour: ArrayLike | None = None,
    settings: SettingsLike = None,
) -> xr.Dataset:
    """FRP-PIXEL's fire pixels, with their power in MW.

    `image`, `settings` and the result are as for `detect_fires`, but `bt_120` and `reflectance_08`
    may be left out. `detector` is "fta" or "roberts2005".
    `water_vapour` is the total column in kg m-2: a number, or one for each pixel.
    """
    chosen, inputs = _detector(detector), prepare(image, settings, water_vapour)
    return _frp_dataset(inputs[0], chosen.step(*inputs, ())[0], chosen.acting(has_past=False))


def retrieve_frp_series(
    images: Iterable[Any],
    *,
    detector: str = "temporal",
    water_vapour: ArrayLike | None = None,
    settings: SettingsLike = None,
) -> Iterator[xr.Dataset]:
    """As `retrieve_frp`, for images of one place in time order, each set against those before it.

    `images` may also be one Dataset with the dimension `time`.
    It yields each image's result before it takes the next. A result's attribute `detector` is "fta"
    where the temporal detector had no image from the hour before.
    """
    if isinstance(cube := images, xr.Dataset) and "time" in cube.dims:
        images = (cube.isel(time=index) for index in range(cube.sizes["time"]))
    if isinstance(images, Mapping | str) or hasattr(images, "available_dataset_names"):
        raise TypeError("images must be a list of images, or another iterable, not a single one")
    return _series(images, _detector(detector), water_vapour, settings)


def _series(
    images: Iterable[Any], detector: Detector, vapour: ArrayLike | None, settings: SettingsLike
) -> Iterator[xr.Dataset]:
    states: dict[datetime, State] = {}
    warned: set[str] = set()
    place = view = None
    for image in images:
        inputs = prepare(image, settings, vapour, warned)
        observation, time = inputs[0], inputs[0].imagery.slot.time
        if states and time <= (last := max(states)):
            raise ValueError(
                f"the images must be in time order, but {time:%F %T} follows {last:%F %T}"
            )
        imager, longitude = observation.imagery.imager, observation.imagery.grid.longitude
        if place is None or view is None:
            place, view = _place(observation), (imager, longitude)
        elif not _is_at(observation, place):
            raise ValueError(f"the image of {time:%F %T} must have the lon and lat of the first")
        elif imager is not view[0] or abs((longitude - view[1] + 180) % 360 - 180) > SAME_VIEW:
            raise ValueError(
                f"the image of {time:%F %T} must have the imager and the satellite_longitude of"
                " the first: give each satellite a series of its own"
            )
        earlier = detector.lookback.choose(states, time) if detector.lookback else []
        found, state = detector.step(*inputs, [states[each] for each in earlier])
        states = {time: state} | {each: states[each] for each in earlier}
        yield _frp_dataset(observation, found, detector.acting(bool(earlier)))


def _place(observation: Observation) -> tuple[tuple[int, ...], Floats]:
    """The image's shape, and a sample of its coordinates."""
    lon, lat = observation.geometry.lon, observation.geometry.lat
    sample = np.s_[:: len(lon) // 16 + 1, :: lon.shape[1] // 16 + 1]
    return lon.shape, np.array([lon[sample], lat[sample]])


def _is_at(observation: Observation, place: tuple[tuple[int, ...], Floats]) -> bool:
    shape, degrees = _place(observation)
    return shape == place[0] and not (abs(degrees - place[1]) > SAME_PLACE).any()


def _detector(name: str) -> Detector:
    if name not in DETECTORS:
        raise ValueError(f"detector is {name!r}, but must be one of {', '.join(DETECTORS)}")
    return DETECTORS[name]


def _frp_dataset(observation: Observation, found: FrpResult, detector: Detector) -> xr.Dataset:
    dataset = _dataset(observation, found.pixels, found.quality, Quality)
    return dataset.assign_attrs(detector=detector.name)


def _dataset(
    observation: Observation, pixels: Pixels, flags: Codes, legend: type[IntEnum]
) -> xr.Dataset:
    units = {
        name: column.unit and CF_UNITS.get(column.unit, column.unit)
        for name, column in pixels.columns().items()
        if column.published and name not in ("grid_line", "grid_column")
    }
    spots = Spots.listed(pixels, observation.imagery.window)
    meanings = {
        "flag_values": np.array(list(legend), flags.dtype),
        "flag_meanings": " ".join(flag.name.lower() for flag in legend),
    }
    return xr.Dataset(
        {
            "row": ("pixel", spots.rows),
            "column": ("pixel", spots.columns),
            "lon": ("pixel", observation.geometry.lon[spots], {"units": "degrees_east"}),
            "lat": ("pixel", observation.geometry.lat[spots], {"units": "degrees_north"}),
            **{
                name: ("pixel", getattr(pixels, name), {"units": unit} if unit else {})
                for name, unit in units.items()
            },
            "flag": (("y", "x"), flags, meanings),
        }
    )
