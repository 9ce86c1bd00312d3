"""A fire's power from its whole signal, which the imager blurs over the pixels around it."""

from dataclasses import dataclass, replace

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.pixels import FrpPixels
from lsafire.science.detection import power
from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.power import FrpSettings

_LINE = 2**16  # more than the columns of any image
# The coefficient errs by 7 % over fires of 650 to 1,350 K. The rest is for the signal that falls
# beyond the gathered pixels, and is set so that two thirds of added fires are within the whole.
METHOD_ERROR = 0.09


@dataclass(frozen=True)
class Excesses:
    """How far some pixels are above their backgrounds at 3.9 um, and the noise of that, in K."""

    rows: Integers
    columns: Integers
    excess: Floats
    noise: Floats

    @classmethod
    def around(cls, spots: Spots, excess: Floats, noise: Floats) -> "Excesses":
        """From the 3 x 3 pixels at each spot. NaN is left out."""
        spot, down, across = np.nonzero(np.isfinite(excess))
        rows, columns = spots.rows[spot] + down - 1, spots.columns[spot] + across - 1
        return cls(rows, columns, excess[spot, down, across], noise[spot])

    def at(self, spots: Spots) -> tuple[Floats, Floats]:
        """The first excess that is listed for each spot, and its noise; NaN if there is none."""
        found = find(spots, Spots(self.rows, self.columns))
        return np.append(self.excess, np.nan)[found], np.append(self.noise, np.nan)[found]


def find(spots: Spots, among: Spots) -> Integers:
    """Where each spot first comes among the others; -1 if it does not."""
    keys, first = np.unique(among.rows * _LINE + among.columns, return_index=True)
    wanted = spots.rows * _LINE + spots.columns
    place = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -(_LINE**2))[place] == wanted, np.append(first, -1)[place], -1)


def squares(spots: Spots, reach: int = 1) -> Spots:
    """A row for each spot: the pixels within `reach` of it. They may lie outside the image."""
    down, across = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    return Spots(spots.rows[:, None] + down, spots.columns[:, None] + across)


def gather_power(
    observation: Observation, pixels: FrpPixels, excesses: Excesses, frp: FrpSettings
) -> FrpPixels:
    """Each fire pixel has its own excess, and a share of that of each neighbour that is not one."""
    imagery = observation.imagery
    spots = Spots.listed(pixels, imagery.window)
    around = squares(spots)
    excess, noise = excesses.at(around)
    known = np.isfinite(excess)
    bt_mir = np.full(excess.shape, np.nan)
    bt_mir[known] = imagery.bt_mir[around.pick(known)]
    band = observation.sensor.mir
    background = band.radiance(bt_mir - excess)
    radiance = power.desaturate(band.radiance(bt_mir), bt_mir >= frp.saturation_bt, frp)
    error = band.radiance(bt_mir - excess + noise) - background

    _, pixel, takers = np.unique(
        around.rows * _LINE + around.columns, return_inverse=True, return_counts=True
    )
    share = np.where(find(around, spots) < 0, 1 / takers[pixel].reshape(excess.shape), 0)
    share[:, 4] = 1
    signal = radiance - background
    # Noise in the neighbours must not cancel a fire that was found.
    gathered = np.maximum(np.nansum(share * signal, axis=1), signal[:, 4] / 2)

    slant = power.slant_range(imagery.grid, pixels.view_zenith) / imagery.grid.height
    area = pixels.pixel_area * slant**2
    megawatts = power.radiative_power(gathered, 0.0, area, pixels.transmittance, frp)
    # The pixels of one fire share its temperature and its air. These errors are widened, so that
    # they are right for the fire when they are added in quadrature.
    nearby = np.append(megawatts, 0)[find(squares(spots, 2), spots)].sum(axis=1)
    widening = np.sqrt(nearby / megawatts)
    coefficient = METHOD_ERROR * widening
    transmittance = pixels.error_transmittance * widening
    of_background = np.sqrt(np.nansum(share * error**2, axis=1)) / gathered
    return replace(
        pixels,
        frp=megawatts,
        frp_uncertainty=megawatts * np.sqrt(coefficient**2 + transmittance**2 + of_background**2),
        background_radiance=background[:, 4],
        pixel_area=area,
        error_coefficient=coefficient,
        error_transmittance=transmittance,
        error_radiometric=np.zeros_like(area),  # the imager's noise is in the background's
        error_background=of_background,
    )
