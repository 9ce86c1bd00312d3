"""The Fire Thermal Anomaly detector, FTA: the closer look at each candidate."""

import numpy as np

from lsafire.science.arrays import Floats, Mask
from lsafire.science.detection.anomaly import Anomalies, Contrast, Detection
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import Background, Spots, count_around
from lsafire.science.detection.observation import (
    NIGHT_SOLAR_ZENITH,
    DetectionSettings,
    Observation,
)
from lsafire.science.detection.screening import Screening, screen
from lsafire.science.pixels import Quality
from lsafire.science.surface import Surface

# The field of view spreads a fire over its eight neighbours, so they are no background.
HOLE = 3
SMALLEST_WINDOW = 5
SPARSE_WINDOW = 7


def detect(
    observation: Observation, surface: Surface, detection: DetectionSettings, fta: FtaSettings
) -> Detection:
    screening = screen(observation, surface, detection, fta)
    quality = screening.quality
    spots = Spots.of(screening.candidate)
    needs = [
        (side, round(fta.background_share * (side**2 - HOLE**2)))
        for side in range(SMALLEST_WINDOW, fta.largest_window + 1, 2)
    ]
    background = Background.find(
        spots, screening.background, [*needs, (SPARSE_WINDOW, fta.least_background)], HOLE
    )
    found = Anomalies.measure(observation, spots, background)

    day = observation.solar_zenith[spots] < NIGHT_SOLAR_ZENITH
    sparse = background.count < np.round(fta.background_share * (background.side**2 - HOLE**2))
    rough = ~day & (found.bt_tir.background.deviation > fta.rough_background)
    open_land = quality[spots] == Quality.NO_FIRE
    trusted = open_land & ~sparse & ~rough

    plain = _stands_out(found, fta.margin, fta.bt_margin, fta.spreads)
    fire = (plain & (trusted | _strong(found, fta))) | (trusted & ~day & _faint(found, fta))
    fringe = np.where(
        day, plain, _stands_out(found, fta.fringe_margin, fta.fringe_margin, fta.spreads)
    )
    glint = day & (observation.glint_angle(spots) < fta.glint_angle)
    sunlit = _reflects_sunlight(observation, found, day & fringe, screening.cloud, fta)
    fire &= ~glint & ~sunlit
    fire |= fringe & ~glint & ~sunlit & _beside(spots, fire, quality.shape)

    flags = np.select(
        [glint, sunlit, sparse | (background.count == 0), rough],
        [Quality.GLINT, Quality.GLINT_RATIO, Quality.NO_BACKGROUND, Quality.CLOUD_EDGE],
        Quality.NOT_ABOVE_BACKGROUND,
    )
    quality[spots.pick(open_land)] = flags[open_land]
    return Detection(found, fire, _confidence(observation, found, fire, screening, fta), quality)


def _stands_out(found: Anomalies, margin: float, bt_margin: float, spreads: float) -> Mask:
    return (
        found.difference.exceeds(margin, spreads)
        & found.bt_mir.exceeds(bt_margin)
        & found.radiance.exceeds(spreads=spreads)
    )


def _strong(found: Anomalies, fta: FtaSettings) -> Mask:
    """Hotter than a gap in cloud or a shore can be, for those are no warmer than the clear land."""
    return found.difference.exceeds(fta.strong_margin) & (
        found.bt_mir.value > found.bt_mir.background.highest + fta.strong_margin
    )


def _faint(found: Anomalies, fta: FtaSettings) -> Mask:
    """Far out of a quiet background, and no lake or hill: those warm 10.8 um too."""
    return (
        found.difference.exceeds(fta.faint_margin, fta.faint_spreads)
        & found.bt_mir.exceeds(fta.faint_margin)
        & found.radiance.exceeds(spreads=fta.spreads)
        & (np.abs(found.bt_tir.excess) < fta.faint_thermal_share * found.bt_mir.excess)
    )


def _reflects_sunlight(
    observation: Observation, found: Anomalies, tested: Mask, cloud: Mask, fta: FtaSettings
) -> Mask:
    """Whether sunlight explains the pixel: by the glint ratios, or by its brightness at 0.6 um."""
    spots, red, sensor = found.spots, observation.reflectance_06, observation.sensor
    cosine = np.cos(np.radians(observation.solar_zenith[spots]))
    radiance = found.radiance.value
    near_cloud = np.zeros(spots.size, bool)
    near_cloud[tested] = count_around(cloud, spots.pick(tested), fta.glint_cloud_window) > 0
    visible = red[spots] * cosine * sensor.irradiance_06 / np.pi
    thermal = sensor.tir.radiance(found.bt_tir.value)
    ratios = np.where(
        near_cloud,
        (radiance < fta.glint_visible_ratio * visible)
        & (radiance < fta.glint_thermal_ratio * thermal),
        radiance < fta.glint_visible_ratio / 2 * visible,
    )

    brighter = red[spots] - found.background.mean(red[found.background.members])
    own = radiance - fta.reflected_radiance * cosine * np.maximum(brighter, 0)
    least = sensor.mir.radiance(found.bt_mir.background.mean + fta.bt_margin)
    return np.asarray(tested & (ratios | (own < least)))


def _beside(spots: Spots, chosen: Mask, shape: tuple[int, ...]) -> Mask:
    image = np.zeros(shape, bool)
    image[spots.pick(chosen)] = True
    return count_around(image, spots, 3) > 0


def _confidence(
    observation: Observation, found: Anomalies, fire: Mask, screening: Screening, fta: FtaSettings
) -> Floats:
    """The geometric mean of five ramps from 0 to 1."""
    low_sun = np.minimum(observation.solar_zenith[found.spots] / fta.confidence_low_sun, 1)

    def sliding(value: Floats, high: tuple[float, float], low: tuple[float, float]) -> Floats:
        start, end = (a + (b - a) * low_sun for a, b in zip(high, low, strict=True))
        return np.asarray(np.clip((value - start) / (end - start), 0, 1))

    def free_of(mask: Mask) -> Floats:
        share = np.zeros(found.spots.size)
        for side in np.unique(found.background.side[fire]):
            these = fire & (found.background.side == side)
            share[these] = count_around(mask, found.spots.pick(these), side) / (side**2 - 1)
        return np.maximum(1 - 2 * share, 0)

    ramps = (
        sliding(found.bt_mir.value, fta.confidence_bt_high_sun, fta.confidence_bt_low_sun),
        sliding(_in_spreads(found.bt_mir), fta.confidence_bt_spreads, fta.confidence_bt_spreads),
        sliding(
            _in_spreads(found.difference),
            fta.confidence_difference_spreads_high_sun,
            fta.confidence_difference_spreads_low_sun,
        ),
        free_of(screening.cloud),
        free_of(screening.water),
    )
    return np.asarray(np.prod(ramps, axis=0) ** (1 / len(ramps)))


def _in_spreads(contrast: Contrast) -> Floats:
    # A coarsely quantised background can have no spread at all.
    return contrast.excess / np.maximum(contrast.background.spread, 1e-6)
