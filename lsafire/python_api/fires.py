"""Fire detection and fire radiative power, on a caller's own image."""

from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lsafire.model.arrays import Codes
from lsafire.model.pixels import RADIANCE, FdmClass, Pixels, Quality
from lsafire.python_api.arguments import SettingsLike, as_settings
from lsafire.python_api.images import prepare
from lsafire.science.detection import fidalgo
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import Observation

# The units that UDUNITS, and so xarray's users, spell otherwise than UCUM.
CF_UNITS = {"deg": "degree", RADIANCE: "mW m-2 sr-1 (cm-1)-1"}


def detect_fires(image: Any, *, settings: SettingsLike = None) -> xr.Dataset:
    """FD&M's fire pixels, by FiDAlgo.

    `image` is a satpy Scene with VIS006, VIS008, IR_039, IR_108 and IR_120 loaded, or a mapping:

    - `bt_mir`, `bt_tir`, `bt_120`: brightness temperatures in K, as rows and columns
    - `reflectance_06`, `reflectance_08`: fractions, not divided by cos SZA
    - `lon`, `lat`: degrees
    - `time`: one time in UTC, or one for each row
    - `satellite`: "Meteosat-8" to "Meteosat-11"; `satellite_longitude`, unless it is 0

    `settings` is a settings file, or its tables as a dict. The result lists the fires along the
    dimension `pixel`, and has a `flag` for each pixel of the image.
    """
    chosen = as_settings(settings)
    observation, surface, _ = prepare(image, chosen)
    own = chosen.of(observation.imagery.imager)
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
    if detector not in DETECTORS:
        raise ValueError(f"detector is {detector!r}, but must be one of {', '.join(DETECTORS)}")
    chosen = as_settings(settings)
    observation, surface, vapour = prepare(image, chosen, water_vapour)
    own = chosen.of(observation.imagery.imager)
    found, _ = DETECTORS[detector].step(observation, surface, own, vapour, {})
    return _dataset(observation, found.pixels, found.quality, Quality)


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
