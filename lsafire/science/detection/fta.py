"""The Fire Thermal Anomaly detector, FTA. docs/methods/frp.md has its rules as a table.

It screens the image for candidates, compares each with its background, rejects reflected sunlight,
and gives each confirmed fire a confidence.
"""

import numpy as np

from lsafire.model.arrays import Floats, Mask
from lsafire.model.pixels import Quality
from lsafire.science.detection.anomaly import Anomalies, Contrast, Detection
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import HOLE, Background, Spots, count_around
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.screening import Screening, screen
from lsafire.science.surface.land_cover import Surface

SMALLEST_WINDOW = 5
SPARSE_WINDOW = 7

GLARE_WINDOW = 7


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


def stands_out(found: Anomalies, margin: float, bt_margin: float, spreads: float) -> Mask:
    """The official contextual test."""
    return (
        found.difference.exceeds(margin, spreads)
        & found.bt_mir.exceeds(bt_margin)
        & found.radiance.exceeds(spreads=spreads)
    )


def confirm(
    observation: Observation, screening: Screening, found: Anomalies, sparse: Mask, fta: FtaSettings
) -> Mask:
    """`sparse` marks the candidates whose background is short of its share."""
    night = observation.is_night(found.spots)
    quality = screening.quality[found.spots]
    plain = stands_out(found, fta.margin, fta.bt_margin, fta.spreads)
    fire_like = _fire_like(found, fta)
    # Where sunlit ground straddles the background's limit, only its darker part is background.
    biased = plain & ~night
    biased[biased] = count_around(screening.glaring, found.spots.pick(biased), GLARE_WINDOW) > 0

    # By night this test alone takes wisps of cirrus for fire: it relies on a full cloud mask.
    ordinary = ~night & (quality == Quality.NO_FIRE) & ~sparse & ~biased
    # A shore, or a gap in cloud, is no hotter than the hottest of its background.
    strong = found.bt_mir.tops(fta.strong_margin) & found.difference.exceeds(
        np.where(fire_like & ~biased, fta.strong_margin, fta.certain_margin)
    )
    in_the_dark = night & fire_like & ~sparse
    peak = in_the_dark & found.difference.tops(fta.margin) & found.bt_mir.tops(fta.peak_bt_margin)
    clear = (quality != Quality.CLOUD) & (quality != Quality.CLOUD_EDGE)
    faint = _faint(observation, screening, found, in_the_dark & clear, fta)
    return np.asarray((plain & (ordinary | strong | peak)) | faint)


def _fire_like(found: Anomalies, fta: FtaSettings) -> Mask:
    """A fire barely shows beyond 3.9 um. A lake, a hill, a rock or a gap in cloud does."""
    return (np.abs(found.bt_tir.excess) < fta.thermal_share * found.bt_mir.excess) & (
        found.split_window.excess < fta.split_window_share * found.difference.excess
    )


def _faint(
    observation: Observation, screening: Screening, found: Anomalies, tested: Mask, fta: FtaSettings
) -> Mask:
    """Clear land is so even by night that a smaller anomaly will do, if all around it is quiet."""
    faint = (
        tested
        & (observation.solar_zenith[found.spots] >= fta.faint_solar_zenith)
        & found.difference.exceeds(fta.faint_margin, fta.faint_spreads)
        & found.difference.tops(fta.faint_lead)
        & found.bt_mir.exceeds(fta.faint_margin)
    )
    if not fta.faint_on_bare_ground:
        faint &= ~screening.bare[found.spots]
    spots = found.spots.pick(faint)
    # Cloud and other candidates count here: they are what makes a place restless.
    around = Background.find(spots, screening.land_or_cloud, [(fta.faint_window, 1)], HOLE)
    wide = Contrast.measure(observation.bt_difference, spots, around)
    faint[faint] = wide.exceeds(spreads=fta.faint_wide_spreads)
    return faint


def reflects_sunlight(
    observation: Observation, found: Anomalies, tested: Mask, cloud: Mask, fta: FtaSettings
) -> Mask:
    """Which of the tested anomalies are no more than bright or sunlit ground."""
    spots, red, sensor = found.spots, observation.reflectance_06, observation.sensor
    cosine = np.cos(np.radians(observation.solar_zenith[spots]))
    radiance = found.radiance.value

    near_cloud = np.zeros(spots.size, bool)
    near_cloud[tested] = count_around(cloud, spots.pick(tested), fta.glint_cloud_window) > 0
    limit = fta.glint_visible_ratio * red[spots] * cosine * sensor.irradiance_06 / np.pi
    cool = radiance < fta.glint_thermal_ratio * sensor.tir.radiance(found.bt_tir.value)
    glinting = np.where(near_cloud, (radiance < limit) & cool, radiance < limit / 2)

    # A small cloud or a patch of bare soil is brighter than its background in both channels. A
    # dry valley is also warmer at 10.8 um. Without that sunlight, a fire still has both margins.
    brighter = np.maximum(red[spots] - found.background.mean(red[found.background.members]), 0)
    emitted = radiance - fta.reflected_radiance * cosine * brighter
    margin = np.maximum(fta.bt_margin, found.bt_tir.excess + fta.margin)
    explained = emitted < sensor.mir.radiance(found.bt_mir.background.mean + margin)
    return np.asarray(tested & (glinting | explained))


def confidence(
    observation: Observation,
    found: Anomalies,
    fire: Mask,
    cloud: Mask,
    water: Mask,
    fta: FtaSettings,
) -> Floats:
    """For each of the fires: the geometric mean of five ramps."""
    spots, sides = found.spots.pick(fire), found.background.side[fire]
    low_sun = observation.solar_zenith[spots] >= fta.confidence_low_sun

    def ramp(value: Floats, high: tuple[float, float], low: tuple[float, float]) -> Floats:
        start, end = (np.where(low_sun, b, a) for a, b in zip(high, low, strict=True))
        return np.asarray(np.clip((value[fire] - start) / (end - start), 0, 1))

    def free_of(mask: Mask) -> Floats:
        share = np.zeros(spots.size)
        for side in np.unique(sides):
            share[sides == side] = count_around(mask, spots.pick(sides == side), side)
        return np.asarray(np.maximum(1 - share / ((sides**2 - 1) / 2), fta.confidence_edge_floor))

    ramps = (
        ramp(found.bt_mir.value, fta.confidence_bt_high_sun, fta.confidence_bt_low_sun),
        ramp(_in_spreads(found.bt_mir), fta.confidence_bt_spreads, fta.confidence_bt_spreads),
        ramp(
            _in_spreads(found.difference),
            fta.confidence_difference_spreads_high_sun,
            fta.confidence_difference_spreads_low_sun,
        ),
        free_of(cloud),
        free_of(water),
    )
    return np.asarray(np.prod(ramps, axis=0) ** (1 / len(ramps)))


def _in_spreads(contrast: Contrast) -> Floats:
    # A coarsely quantised background can have no spread at all.
    return contrast.excess / np.maximum(contrast.background.spread, 1e-6)
