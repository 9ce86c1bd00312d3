"""Warnings about an image that is possible, but more probably a mistake."""

import warnings

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.power import FrpSettings

SAMPLES = 64  # along each side of the image
AREA_TOLERANCE = 1.25  # a factor, either way
# Solar zenith angles in degrees, and reflectances at 0.6 um that are not divided by cos SZA.
# Near the equinoxes, stray light gives a real midnight a median of 0.03.
DARK_SOLAR_ZENITH, BRIGHTEST_NIGHT = 100.0, 0.06
SUNLIT_SOLAR_ZENITH, DARKEST_DAY = 70.0, 0.003


def warn_if_implausible(observation: Observation, frp: FrpSettings, said: set[str]) -> None:
    """`said` gathers the warnings, so that a series gives each only once."""
    lines, columns = observation.good.shape
    down, across = np.meshgrid(
        np.arange(0, lines - 1, lines // SAMPLES + 1),
        np.arange(0, columns - 1, columns // SAMPLES + 1),
    )
    for warning in (
        _pixel_size(observation, frp, down, across),
        _daylight(observation, down, across),
    ):
        if warning and warning not in said:
            said.add(warning)
            # At the line that called the public function.
            warnings.warn(warning, stacklevel=4)


def _pixel_size(
    observation: Observation, frp: FrpSettings, down: Integers, across: Integers
) -> str | None:
    grid, lon, lat = observation.imagery.grid, observation.geometry.lon, observation.geometry.lat
    here, below, beside = (
        np.array(grid.line_column(lon[at], lat[at]))
        for at in ((down, across), (down + 1, across), (down, across + 1))
    )
    (a, b), (c, d) = below - here, beside - here
    km2 = _median(abs(a * d - b * c)) * (grid.step / 1000) ** 2
    ratio = km2 / frp.nadir_pixel_area_km2
    if ratio > AREA_TOLERANCE or ratio < 1 / AREA_TOLERANCE:
        return (
            f"lon and lat give pixels of {km2:.2g} km2 at nadir, but the power assumes"
            f" {frp.nadir_pixel_area_km2:g} km2. Give the image without resampling, with lon and"
            f" lat in degrees, and check that satellite_longitude is {grid.longitude:g}"
        )
    return None


def _daylight(observation: Observation, down: Integers, across: Integers) -> str | None:
    zenith = observation.solar_zenith[down, across]
    red = observation.imagery.reflectance_06[down, across]
    if _median(red[zenith > DARK_SOLAR_ZENITH]) > BRIGHTEST_NIGHT:
        return "reflectance_06 is sunlit where the sun has set: check that time is right, in UTC"
    if _median(red[zenith < SUNLIT_SOLAR_ZENITH]) < DARKEST_DAY:
        return "reflectance_06 is dark where the sun is high: check it, and that time is in UTC"
    return None


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan
