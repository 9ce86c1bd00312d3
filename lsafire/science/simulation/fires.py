"""Fires far smaller than a pixel, mixed into imagery by Planck's law."""

from dataclasses import dataclass, replace

import numpy as np

from lsafire.science.arrays import Floats, Integers
from lsafire.science.detection.power import FrpSettings, air_mass, transmittance
from lsafire.science.grid import Geometry, Grid
from lsafire.science.imagery import Imagery
from lsafire.science.radiance import SENSORS, Band
from lsafire.science.simulation import instrument

STEFAN_BOLTZMANN = 5.670374419e-8  # W m-2 K-4
# The width at half height of a Gaussian response, in metres below the satellite.
FIELD_OF_VIEW = 4800.0
REACH = 3  # pixels; under a millionth of the signal falls further away
# The optical depths of a moderately moist atmosphere at 10.8 and 12.0 um.
TIR_DEPTH, SPLIT_WINDOW_DEPTH = 0.2, 0.3


@dataclass(frozen=True)
class Fires:
    """Black bodies. Lines and columns are on the full disk, and whole at a pixel's centre."""

    line: Floats
    column: Floats
    power: Floats  # MW, over all wavelengths
    temperature: Floats  # K

    @property
    def area(self) -> Floats:
        """In m2."""
        exitance = STEFAN_BOLTZMANN * np.asarray(self.temperature, float) ** 4
        return np.asarray(self.power * 1e6 / exitance)


def add_fires(imagery: Imagery, geometry: Geometry, fires: Fires) -> Imagery:
    """A copy of the imagery with the fires in its thermal channels. Cloud does not hide them."""
    fire, pixel, response = _responses(imagery, fires)
    touched, place = np.unique(pixel, return_inverse=True)
    zenith = geometry.view_zenith.flat[touched].astype(np.float64)
    share = response * fires.area[fire] / footprint(imagery.grid, zenith)[place]

    def heated(image: Floats, band: Band, channel: instrument.Channel, passed: Floats) -> Floats:
        # Missing values, and the few K that stand for no signal, stay as they are.
        before = image.flat[touched].astype(np.float64)
        seen = (before > 100) & np.isfinite(zenith)
        radiance = band.radiance(np.where(seen, before, np.nan))
        excess = band.radiance(fires.temperature[fire]) * passed[place] - radiance[place]
        radiance = radiance + np.bincount(place, share * excess, len(touched))
        result = image.copy()
        result.flat[touched[seen]] = band.temperature(channel.recorded(radiance[seen]))
        return result

    sensor, mass = SENSORS[imagery.satellite], air_mass(zenith)
    mir_passed = transmittance(zenith, FrpSettings())
    tir_passed, split_passed = np.exp(-TIR_DEPTH * mass), np.exp(-SPLIT_WINDOW_DEPTH * mass)
    return replace(
        imagery,
        bt_mir=heated(imagery.bt_mir, sensor.mir, instrument.MIR, mir_passed),
        bt_tir=heated(imagery.bt_tir, sensor.tir, instrument.TIR, tir_passed),
        bt_120=heated(imagery.bt_120, sensor.split_window, instrument.SPLIT_WINDOW, split_passed),
    )


def footprint(grid: Grid, view_zenith: Floats) -> Floats:
    """The true ground area of a pixel, in m2: it grows with both slant and distance."""
    radius, angle = grid.equatorial_radius, np.radians(view_zenith)
    distance = np.sqrt((radius + grid.height) ** 2 - (radius * np.sin(angle)) ** 2)
    distance -= radius * np.cos(angle)
    return np.asarray((grid.step * distance / grid.height) ** 2 / np.cos(angle))


def _responses(imagery: Imagery, fires: Fires) -> tuple[Integers, Integers, Floats]:
    """Each pair of a fire and a pixel (as a flat index) that sees it, and the part that it sees."""
    window = imagery.window
    spread = FIELD_OF_VIEW / imagery.grid.step / np.sqrt(8 * np.log(2))
    row = (fires.line - window.first_line)[:, None, None]
    column = (fires.column - window.first_column)[:, None, None]
    steps = np.arange(-REACH, REACH + 1)
    rows, columns = np.broadcast_arrays(np.rint(row) + steps[:, None], np.rint(column) + steps)
    response = np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * spread**2))
    response /= response.sum(axis=(1, 2), keepdims=True)
    inside = (rows >= 0) & (rows < window.lines) & (columns >= 0) & (columns < window.columns)
    pixel = (rows * window.columns + columns)[inside].astype(np.intp)
    return np.nonzero(inside)[0], pixel, response[inside]
