"""The prototype detector of Roberts et al. (2005), table 1, and its bounds on the power."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lsafire.model.arrays import Floats
from lsafire.model.pixels import Quality
from lsafire.science.detection.anomaly import Anomalies, Detection
from lsafire.science.detection.frp_pixel import FrpResult, WaterVapour, characterise
from lsafire.science.detection.neighbours import (
    Background,
    Patch,
    Spots,
    check_window,
    over_box,
    patches,
)
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.power import FrpSettings, radiative_power
from lsafire.science.detection.screening import basic_quality
from lsafire.science.surface.land_cover import Surface

BACKGROUND_SHARE = 0.3


@dataclass(frozen=True)
class Roberts2005Settings:
    """What the paper leaves open."""

    # Pixels. The paper's 3 x 3 grows "by up to a factor of four", but a window's side is odd.
    largest_window: int = 11
    # Degrees east between which the table's hours are UTC. Beyond them they follow the sun.
    utc_longitudes: tuple[float, float] = (9.0, 42.0)

    def __post_init__(self) -> None:
        check_window("largest_window", self.largest_window, 3)
        if self.utc_longitudes[0] > self.utc_longitudes[1]:
            raise ValueError("utc_longitudes must run from west to east")


class Thresholds(NamedTuple):
    """The columns of `TABLE_1`, in K or in standard deviations."""

    potential_bt_mir: Floats
    potential_bt_tir: Floats
    potential_difference: Floats
    background_bt_mir: Floats
    background_difference: Floats
    bt_mir_deviations: Floats
    difference_deviations: Floats
    difference_margin: Floats


TABLE_1 = np.array(
    [
        (285, 280, 1.1, 305, 5, 2.3, 2.4, 0.9),  # 15:01 to 05:59
        (293, 285, 2.2, 310, 6, 3.75, 3.9, 3.0),  # 06:00 to 09:00
        (305, 292, 3.5, 322, 10, 3.5, 3.1, 2.5),  # 09:01 to 15:00
    ],
    np.float32,
)


def retrieve_frp_2005(
    observation: Observation,
    surface: Surface,
    detection: DetectionSettings,
    prototype: Roberts2005Settings,
    frp: FrpSettings,
    water_vapour: WaterVapour | None = None,
) -> FrpResult:
    """The paper's low and high bounds are `frp` less and plus `frp_uncertainty`."""
    found = _detect(observation, surface, detection, prototype)
    measured = characterise(observation, found, frp, water_vapour)
    pixels = measured.pixels
    deviation = found.anomalies.radiance.background.deviation[found.fire]
    margin = radiative_power(deviation, 0.0, pixels.pixel_area, pixels.transmittance, frp)
    none = np.zeros_like(margin)
    bounded = replace(
        pixels,
        frp_uncertainty=margin,
        background_spread=deviation,
        error_background=margin / pixels.frp,
        error_coefficient=none,
        error_transmittance=none,
        error_radiometric=none,
        error_water_vapour=none,
    )
    return FrpResult(bounded, measured.quality)


def _detect(
    observation: Observation,
    surface: Surface,
    detection: DetectionSettings,
    prototype: Roberts2005Settings,
) -> Detection:
    quality = basic_quality(observation, surface, detection)
    land = quality == Quality.NO_FIRE.value
    potential, valid = np.zeros((2, *land.shape), bool)
    for _, patch, _ in patches(land, 0):
        limit = _thresholds(observation, patch, prototype)
        bt_mir, difference = observation.imagery.bt_mir[patch], observation.bt_difference(patch)
        potential[patch] = (
            (bt_mir > limit.potential_bt_mir)
            & (observation.imagery.bt_tir[patch] > limit.potential_bt_tir)
            & (difference > limit.potential_difference)
        )
        valid[patch] = (bt_mir < limit.background_bt_mir) & (
            difference < limit.background_difference
        )
    valid &= land & ~potential

    # Hot ground is all potential fire, for thousands of km: no window there is worth gathering.
    reachable = over_box(np.logical_or, valid, prototype.largest_window // 2)
    quality[land & potential] = Quality.NO_BACKGROUND
    spots = Spots.of(land & potential & reachable)
    sides = range(3, prototype.largest_window + 1, 2)
    needs = [(side, math.ceil(BACKGROUND_SHARE * side**2)) for side in sides]
    found = Anomalies.measure(observation, spots, Background.find(spots, valid, needs))
    quality[spots.pick(found.background.count > 0)] = Quality.NOT_ABOVE_BACKGROUND

    limit = _thresholds(observation, spots, prototype)
    mir, gap = found.bt_mir, found.difference
    fire = (
        (mir.excess > limit.bt_mir_deviations * mir.background.deviation)
        & (gap.excess > limit.difference_deviations * gap.background.deviation)
        & (gap.excess > limit.difference_margin)
    )
    return Detection(found, fire, np.full(fire.sum(), np.nan), quality)


def _thresholds(
    observation: Observation, where: Spots | Patch, prototype: Roberts2005Settings
) -> Thresholds:
    lon, time = observation.geometry.lon[where], observation.imagery.slot.time
    beyond = lon - np.clip(lon, *prototype.utc_longitudes)
    hour = (time.hour + time.minute / 60 + beyond / 15) % 24
    row = ((hour >= 6) & (hour <= 9)) + 2 * ((hour > 9) & (hour <= 15))
    return Thresholds(*(column[row] for column in TABLE_1.T))
