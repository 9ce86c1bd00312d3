"""How sure a detection is, from 0 to 1."""

import numpy as np

from lsafire.science.arrays import Floats, Mask
from lsafire.science.detection.anomaly import Anomalies, Contrast
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import count_around
from lsafire.science.detection.observation import Observation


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
    low_sun = np.minimum(observation.solar_zenith[spots] / fta.confidence_low_sun, 1)

    def ramp(value: Floats, high: tuple[float, float], low: tuple[float, float]) -> Floats:
        start, end = (a + (b - a) * low_sun for a, b in zip(high, low, strict=True))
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
