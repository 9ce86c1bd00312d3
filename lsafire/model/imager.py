"""What lsafire knows of an imager, and EUMETSAT's form of Planck's law for its thermal bands.

Radiances are in mW m-2 sr-1 (cm-1)-1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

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
    """One satellite's thermal bands, and the sun's irradiance (mW m-2 (cm-1)-1) in the others."""

    mir: Band
    tir: Band
    split_window: Band
    irradiance_06: float
    irradiance_08: float
    longitude: float = 0.0  # degrees east; where it is taken to stand if a caller does not say


@dataclass(frozen=True)
class Channel:
    """How an imager records one channel."""

    name: str  # as satpy calls it
    gain: float  # radiance for each count
    noise: float  # standard deviation, in counts
    highest_count: int  # above that of empty space; a brighter scene saturates the channel

    def noisy(self, radiance: Floats, random: np.random.Generator, scale: float) -> Floats:
        spread = scale * self.noise * self.gain
        return radiance + spread * random.standard_normal(radiance.shape, np.float32)

    def recorded(self, radiance: Floats) -> Floats:
        """The nearest radiance above zero that a count stands for."""
        return np.asarray(np.clip(np.rint(radiance / self.gain), 1, self.highest_count) * self.gain)


@dataclass(frozen=True)
class Imager:
    """A kind of instrument, which several satellites may carry."""

    name: str  # as in its tables of settings: [NAME.frp]
    title: str = field(compare=False)
    # By role: the keys are the names of the arrays in `Imagery`.
    channels: Mapping[str, Channel] = field(compare=False, repr=False)
    sensors: Mapping[str, Sensor] = field(compare=False, repr=False)  # by satellite
    # The width at half height of a pixel's response, in metres below the satellite.
    field_of_view: float = field(compare=False)
    # Its constants and thresholds, as the tables of a settings file. `frp` must give the four
    # constants of `FrpSettings` that have no default.
    settings: Mapping[str, Mapping[str, Any]] = field(compare=False, repr=False)
    has_fdm: bool = field(default=False, compare=False)  # FiDAlgo's thresholds suit it
    # The published allowances for the fires that it misses were made for it.
    has_small_fire_factors: bool = field(default=False, compare=False)
