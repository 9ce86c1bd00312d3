"""The Fire Thermal Anomaly detector, FTA: screen, measure against the background, confirm."""

import numpy as np

from lsafire.science.arrays import Mask
from lsafire.science.detection.anomaly import Anomalies, Detection
from lsafire.science.detection.confidence import confidence
from lsafire.science.detection.confirmation import confirm, stands_out
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import HOLE, Background, Spots, count_around
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.screening import screen
from lsafire.science.detection.sunlight import reflects_sunlight
from lsafire.science.pixels import Quality
from lsafire.science.surface import Surface

SMALLEST_WINDOW = 5
SPARSE_WINDOW = 7


def detect(
    observation: Observation, surface: Surface, detection: DetectionSettings, fta: FtaSettings
) -> Detection:
    screening = screen(observation, surface, detection, fta)
    quality, spots = screening.quality, Spots.of(screening.candidate)
    background, sparse = _background(spots, screening.background, fta)
    found = Anomalies.measure(observation, spots, background)

    day = ~observation.is_night(spots)
    plain = stands_out(found, fta.margin, fta.bt_margin, fta.spreads)
    glint = day & (observation.glint_angle(spots) < fta.glint_angle)
    sunlit = reflects_sunlight(observation, found, day & plain, screening.cloud, fta)
    genuine = ~glint & ~sunlit
    fire = confirm(observation, screening, found, sparse, fta) & genuine

    # A fire's brightest pixel holds a third of its power at most: gather the rest.
    fringe = plain | (~day & stands_out(found, fta.fringe_margin, fta.fringe_margin, fta.spreads))
    fringe &= genuine & ~fire
    burning = np.zeros(quality.shape, bool)
    burning[spots.pick(fire)] = True
    fire[fringe] = count_around(burning, spots.pick(fringe), 3) > 0

    open_land = quality[spots] == Quality.NO_FIRE
    quality[spots.pick(open_land)] = np.select(
        [glint, sunlit, sparse],
        [Quality.GLINT, Quality.GLINT_RATIO, Quality.NO_BACKGROUND],
        Quality.NOT_ABOVE_BACKGROUND,
    )[open_land]
    sure = confidence(observation, found, fire, screening.cloud, screening.water, fta)
    return Detection(found, fire, sure, quality)


def _background(spots: Spots, valid: Mask, fta: FtaSettings) -> tuple[Background, Mask]:
    """Each candidate's background, and whether it falls short of its share of the window."""
    sides = np.arange(fta.largest_window + SPARSE_WINDOW)
    shares = np.rint(fta.background_share * (sides**2 - HOLE**2))
    needs = [(side, shares[side]) for side in range(SMALLEST_WINDOW, fta.largest_window + 1, 2)]
    # No window on a coast ever has its share, and fires burn there too.
    needs.append((SPARSE_WINDOW, fta.least_background))
    background = Background.find(spots, valid, needs, HOLE)
    return background, (background.count == 0) | (background.count < shares[background.side])
