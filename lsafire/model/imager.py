"""Radiance and brightness temperature, by EUMETSAT's form of Planck's law.

Radiances are in mW m-2 sr-1 (cm-1)-1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lsafire.model.arrays import Floats

FIRST_RADIATION_CONSTANT = 1.19104273e-5  # mW m-2 sr-1 (cm-1)-4
SECOND_RADIATION_CONSTANT = 1.43877523  # K cm


@dataclass(frozen=True)
class Band:
    """A thermal channel: its central wavenumber (cm-1), and the linear correction for its width."""

    wavenumber: float
    slope: float = 1.0
    offset: float = 0.0  # K

    def radiance(self, temperature: ArrayLike) -> Floats:
        effective = self.slope * np.asarray(temperature) + self.offset
        exponent = SECOND_RADIATION_CONSTANT * self.wavenumber / effective
        return np.asarray(FIRST_RADIATION_CONSTANT * self.wavenumber**3 / np.expm1(exponent))

    def temperature(self, radiance: ArrayLike) -> Floats:
        ratio = FIRST_RADIATION_CONSTANT * self.wavenumber**3 / np.asarray(radiance)
        effective = SECOND_RADIATION_CONSTANT * self.wavenumber / np.log1p(ratio)
        return np.asarray((effective - self.offset) / self.slope)


@dataclass(frozen=True)
class Sensor:
    """An imager's thermal bands, and the solar irradiance (mW m-2 (cm-1)-1) in its visible ones."""

    mir: Band
    tir: Band
    split_window: Band
    irradiance_06: float
    irradiance_08: float


SENSORS = {
    "Meteosat-8": Sensor(
        Band(2567.33, 0.9956, 3.41),
        Band(930.647, 0.9983, 0.625),
        Band(839.66, 0.9988, 0.397),
        65.2296,
        73.0127,
    ),
    "Meteosat-9": Sensor(
        Band(2568.832, 0.9954, 3.438),
        Band(931.7, 0.9983, 0.64),
        Band(836.445, 0.9988, 0.408),
        65.2065,
        73.1869,
    ),
    "Meteosat-10": Sensor(
        Band(2547.771, 0.9915, 2.9002),
        Band(929.842, 0.9983, 0.6084),
        Band(838.659, 0.9988, 0.3882),
        65.5148,
        73.1807,
    ),
    "Meteosat-11": Sensor(
        Band(2555.28, 0.9916, 2.9438),
        Band(931.122, 0.9983, 0.6256),
        Band(839.113, 0.9988, 0.4002),
        65.2656,
        73.1692,
    ),
}
