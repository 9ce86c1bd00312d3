"""The temporal detector: each pixel against its own recent past and its neighbours' change.

This module joins the fires that time shows to those of the single image, and measures them.
docs/methods/temporal.md has the method on one page.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from lsafire.model.arrays import Floats, Mask, joined
from lsafire.model.pixels import Quality
from lsafire.science.detection.anomaly import Anomalies, Detection
from lsafire.science.detection.frp_pixel import FrpResult, WaterVapour, characterise
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.gathering import Excesses, find, gather_power, squares
from lsafire.science.detection.history import Frame, State
from lsafire.science.detection.ignitions import INFLUENCE, Scene, Sightings, follow
from lsafire.science.detection.neighbours import HOLE, Background, Spots, over_box
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.power import FrpSettings
from lsafire.science.detection.prediction import REACH, SIDE, predict
from lsafire.science.detection.screening import SANDY
from lsafire.science.detection.temporal_settings import TemporalSettings
from lsafire.science.surface.land_cover import Surface

# Lines beyond FTA's reach that a result depends on: a window, FTA's fires in it, and the gathering.
MARGIN = REACH + 1 + INFLUENCE

_UNSEARCHED = (
    Quality.CLOUD,
    Quality.BAD_INPUT,
    Quality.WATER,
    Quality.NOT_PROCESSED,
    Quality.OFF_DISK,
)


def retrieve_frp_in_time(
    observation: Observation,
    surface: Surface,
    found: Detection,
    past: Sequence[State],
    temporal: TemporalSettings,
    fta: FtaSettings,
    frp: FrpSettings,
    water_vapour: WaterVapour | None = None,
) -> tuple[FrpResult, State]:
    """`found` is FTA's verdict. `past` is what the latest images left, newest first."""
    clear = reduce(np.logical_and, (found.quality != each.value for each in _UNSEARCHED))
    burning = np.zeros_like(clear)
    burning[found.anomalies.spots.pick(found.fire)] = True
    scene = Scene(observation, found.quality, clear, clear & ~over_box(np.logical_or, burning, 1))
    ignitions, sightings = follow(scene, past, temporal, fta)
    state = {**Frame.state(observation, scene.unburnt), **ignitions.state()}
    if not past:
        return characterise(observation, found, frp, water_vapour), state

    steady, steady_significance, excesses = _in_space(
        scene, surface, found, sightings, temporal, fta
    )
    both = np.concatenate([steady, sightings.spots], axis=1)
    spots = Spots(*np.unique(both, axis=1))
    spots = _without_blur(spots, excesses.at(spots)[0], fta.margin)
    sure = Spots(*np.concatenate([steady, sightings.spots.pick(~sightings.provisional)], axis=1))
    provisional = find(squares(spots), sure).max(axis=1) < 0

    confidence = np.zeros(spots.size + 1)  # the last takes those that are not among the spots
    confidence[find(found.anomalies.spots.pick(found.fire), spots)] = found.confidence
    share = np.append(steady_significance, sightings.significance) / temporal.certain_threshold
    np.fmax.at(confidence, find(Spots(*both), spots), np.minimum(share, 1))

    background = Background.find(spots, scene.unburnt, [(5, 8), (SIDE, 1)], HOLE)
    anomalies = Anomalies.measure(observation, spots, background)
    detection = Detection(anomalies, np.ones(spots.size, bool), confidence[:-1], found.quality)
    # A pixel that time shows may be no warmer than its neighbours.
    with np.errstate(divide="ignore", invalid="ignore"):
        result = characterise(observation, detection, frp, water_vapour)
    pixels = gather_power(observation, result.pixels, excesses, frp)
    return FrpResult(replace(pixels, provisional=provisional), result.quality), state


def _in_space(
    scene: Scene,
    surface: Surface,
    found: Detection,
    sightings: Sightings,
    temporal: TemporalSettings,
    fta: FtaSettings,
) -> tuple[Spots, Floats, Excesses]:
    """The fires that this image shows by itself, with their significance; and all the excesses.

    They need no clean past, so they include fires that are older than the history.
    """
    anomalies = found.anomalies
    # On bare ground, a patch of another mineral is as hot at 3.9 um, day after day.
    sandy = np.isin(surface.land_cover[anomalies.spots], SANDY)
    tried = found.fire | (~sandy & _hot_by_day(scene, anomalies.spots, fta))
    spots, of_fta = anomalies.spots.pick(tried), found.fire[tried]
    predicted = predict(*scene.windows(spots))
    significance = scene.guarded_significance(spots, predicted, fta)

    in_time = Excesses.around(sightings.spots, sightings.excess, sightings.noise)
    risen, _ = in_time.at(spots)
    # By day, a weak pixel of FTA's that has not risen is often just warm or bright ground.
    doubtful = (
        ~scene.observation.is_night(spots)
        & np.isnan(risen)
        & (anomalies.difference.excess[tried] < fta.certain_margin)
        & (predicted.significance < temporal.hold_threshold)
    )
    fire = (of_fta & ~doubtful) | (significance >= temporal.certain_threshold)
    # Where the past was burning too, only the neighbours can tell the background.
    was_burning = predicted.excess[:, 1, 1] - risen > temporal.hold_threshold * predicted.noise

    def in_space(which: Mask) -> Excesses:
        return Excesses.around(spots.pick(which), predicted.excess[which], predicted.noise[which])

    contrast = anomalies.bt_mir
    unfitted = Excesses(*spots, contrast.excess[tried], contrast.background.deviation[tried])
    best_first = joined([in_space(fire & was_burning), in_time, in_space(fire), unfitted])
    return spots.pick(fire), significance[fire], best_first


def _hot_by_day(scene: Scene, spots: Spots, fta: FtaSettings) -> Mask:
    """FTA's candidates that have its margins over the four pixels two steps away.

    On hot or humid ground FTA finds no background, and misses even strong fires.
    """
    observation, (lines, columns) = scene.observation, scene.clear.shape
    steps = np.array([[-2, 2, 0, 0], [0, 0, -2, 2]])[:, :, None]
    around = Spots(
        (spots.rows + steps[0]).clip(0, lines - 1), (spots.columns + steps[1]).clip(0, columns - 1)
    )
    bt_mir, difference = observation.imagery.bt_mir, observation.bt_difference
    return np.asarray(
        ~observation.is_night(spots)
        & (bt_mir[spots] > bt_mir[around].mean(axis=0) + fta.bt_margin)
        & (difference(spots) > difference(around).mean(axis=0) + fta.margin)
    )


def _without_blur(spots: Spots, excess: Floats, margin: float) -> Spots:
    """Leaves out a weak pixel beside a stronger one, which then gathers its power."""
    around = find(squares(spots), spots)
    strong = (excess >= margin) | (excess >= np.append(excess, 0)[around].max(axis=1))
    return spots.pick((excess > 0) & (strong | ~np.append(strong, False)[around].any(axis=1)))
