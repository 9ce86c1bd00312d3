"""What SEVIRI makes of a radiance, in mW m-2 sr-1 (cm-1)-1: noise, whole counts and saturation."""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats

SPACE_COUNT = 51
HIGHEST_COUNT = 1023


@dataclass(frozen=True)
class Channel:
    gain: float  # radiance for each count
    noise: float  # standard deviation, in counts

    def noisy(self, radiance: Floats, random: np.random.Generator, scale: float) -> Floats:
        spread = scale * self.noise * self.gain
        return radiance + spread * random.standard_normal(radiance.shape, np.float32)

    def recorded(self, radiance: Floats) -> Floats:
        """The nearest radiance above zero that a count stands for."""
        counts = np.clip(np.rint(radiance / self.gain), 1, HIGHEST_COUNT - SPACE_COUNT)
        return np.asarray(counts * self.gain)


# The gains are those of Meteosat-11's Level 1.5 files; the thermal ones are Meteosat-9's too.
RED = Channel(0.0212409, 0.5)
NEAR_INFRARED = Channel(0.0279208, 0.5)
MIR = Channel(0.00365867, 1.0)  # 0.1 K at 300 K; saturates near 336 K
TIR = Channel(0.20503568, 0.6)  # 0.07 K
SPLIT_WINDOW = Channel(0.22231115, 0.8)  # 0.1 K
