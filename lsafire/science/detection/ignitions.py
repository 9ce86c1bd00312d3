"""Fires in time: finding those that have just begun, and holding those that were found before."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lsafire.model.arrays import Codes, Floats, Integers, Mask, joined, select
from lsafire.model.pixels import Quality
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.history import Frame, Ignitions, State
from lsafire.science.detection.neighbours import Spots, box_mean, over_box, patches
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.prediction import (
    REACH,
    SIDE,
    Prediction,
    blurred,
    known_mean,
    levelled,
    predict,
)
from lsafire.science.detection.temporal_settings import TemporalSettings

# A pixel is worth a fit if its blurred rise is this many K, and this many times the mean nearby.
LEAST_RISE, LEAST_RISE_RATIO = 0.7, 2.0
# The shares of a pixel's own change at 10.8 um, and of its gain in sunlight, that count as noise.
THERMAL_DOUBT, SUNLIGHT_DOUBT = 0.12, 0.25
MOST_MISSES = 3
BATCH = 1024  # rises whose windows are held in memory at once


@dataclass(frozen=True)
class Scene:
    """The present image, after FTA has looked at it."""

    observation: Observation
    quality: Codes
    clear: Mask  # land that is searched
    unburnt: Mask  # the same, but not beside a fire of FTA's

    @cached_property
    def now(self) -> Frame:
        return Frame.of(self.observation, self.clear)

    @cached_property
    def fit(self) -> Mask:
        """The window of `unburnt` around each pixel."""
        return sliding_window_view(np.pad(self.unburnt, REACH), (SIDE, SIDE))

    @property
    def time(self) -> np.datetime64:
        return np.datetime64(self.observation.imagery.slot.time.replace(tzinfo=None), "s")

    def threshold(self, spots: Spots, temporal: TemporalSettings) -> Floats:
        night = self.observation.is_night(spots)
        return np.where(night, temporal.night_threshold, temporal.day_threshold)

    def guarded_significance(self, spots: Spots, predicted: Prediction, fta: FtaSettings) -> Floats:
        """A cloud, its shadow or a mirror may be in this pixel alone, where no neighbour tells."""
        observation, band = self.observation, self.observation.sensor.mir
        ground = observation.imagery.bt_mir[spots] - predicted.excess[:, 1, 1].clip(0)
        sunlight = fta.reflected_radiance * np.maximum(predicted.red_change, 0)
        sunlight /= band.radiance(ground + 1) - band.radiance(ground)
        doubt = np.hypot(THERMAL_DOUBT * predicted.thermal_change, SUNLIGHT_DOUBT * sunlight)
        glint = ~observation.is_night(spots) & (observation.glint_angle(spots) < fta.glint_angle)
        return np.where(glint, 0, predicted.signal / np.hypot(predicted.noise, doubt))


@dataclass(frozen=True)
class Sightings:
    """The fires that time shows in the present image. The middle three are a `Prediction`'s."""

    rows: Integers
    columns: Integers
    excess: Floats
    noise: Floats
    significance: Floats
    provisional: Mask

    @property
    def spots(self) -> Spots:
        return Spots(self.rows, self.columns)


def follow(
    scene: Scene, past: Sequence[State], temporal: TemporalSettings, fta: FtaSettings
) -> tuple[Ignitions, Sightings]:
    """The fires to look for in the next image, and those that this one shows, oldest first."""
    frames = [Frame.read(state, scene.observation.imagery.window) for state in past]
    parts = [_hold(scene, Ignitions.read(state), temporal) for state in past[:1]]
    spots, exposed = _rises(scene, frames)
    for batch in np.array_split(np.arange(spots.size), spots.size // BATCH + 1):
        parts.append(_ignite(scene, frames, spots.pick(batch), exposed[batch], temporal, fta))
    return joined([each for each, _ in parts]), joined([each for _, each in parts])


def _rises(scene: Scene, frames: Sequence[Frame]) -> tuple[Spots, Mask]:
    """The peaks of the change in 3.9 um less 10.8 um, over the change of the land around.

    Also tells which of them are near cloud or water, where only a certain fire counts.
    """
    peaks, exposed = np.zeros((2, *scene.clear.shape), bool)
    for strip, patch, own in patches(scene.clear, 8) if frames else ():
        before = known_mean(np.array([frame.difference(patch) for frame in frames]))
        change = scene.now.difference(patch) - before
        seen = np.isfinite(change)
        departure = np.where(seen, change - box_mean(change, seen, 3), 0)
        rise = blurred(departure)
        usual = box_mean(abs(departure), seen & scene.unburnt[patch], 4)

        quality = scene.quality[patch]
        near = over_box(np.logical_or, quality == Quality.CLOUD.value, REACH)
        near |= (quality == Quality.CLOUD_EDGE.value) | (quality == Quality.WATER_EDGE.value)
        least = np.maximum(LEAST_RISE, LEAST_RISE_RATIO * usual * (1 + usual))
        least[near] *= 2
        peak = seen & (rise > least) & (rise == over_box(np.maximum, rise, 1))
        peaks[strip, patch[1]], exposed[strip, patch[1]] = peak[own], near[own]
    spots = Spots.of(peaks)
    return spots, exposed[spots]


def _ignite(
    scene: Scene,
    frames: Sequence[Frame],
    spots: Spots,
    exposed: Mask,
    temporal: TemporalSettings,
    fta: FtaSettings,
) -> tuple[Ignitions, Sightings]:
    """Which of these rises are fires that have begun, or grown, since the earlier images."""
    window, now, fit = scene.observation.imagery.window, scene.now.windows(spots), scene.fit[spots]
    past = np.empty((len(frames), *now.shape), np.float32)
    for windows, frame in zip(past, frames, strict=True):
        windows[:] = levelled(frame.windows(spots), now, fit)
    predicted = predict(now, past, fit)
    significance = scene.guarded_significance(spots, predicted, fta)

    certain = significance >= temporal.certain_threshold
    new = certain | (~exposed & (significance >= scene.threshold(spots, temporal)))
    # When fog clears, a pixel rises too, but only to the level of its neighbours.
    alone = predict(now[:, new], past[:0, :, new], fit[new])
    least = temporal.hold_threshold * alone.noise
    new[new] = (alone.signal > least) | (predicted.signal[new] - alone.signal < least)
    ignitions = Ignitions(
        line=spots.rows[new] + window.first_line,
        column=spots.columns[new] + window.first_column,
        time=np.full(new.sum(), scene.time),
        signal=predicted.signal[new],
        confirmed=certain[new],
        misses=np.zeros(new.sum(), int),
        ground=known_mean(past[:, :, new]).swapaxes(0, 1),
    )
    sightings = Sightings(*spots, predicted.excess, predicted.noise, significance, ~certain)
    return ignitions, select(sightings, new)


def _hold(
    scene: Scene, ignitions: Ignitions, temporal: TemporalSettings
) -> tuple[Ignitions, Sightings]:
    """The fires that are still followed, and those of them that this image shows."""
    hours = (scene.time - ignitions.time) / np.timedelta64(1, "h")
    ignitions = select(ignitions, hours <= temporal.hold_hours)
    window = scene.observation.imagery.window
    rows, columns = spots = ignitions.spots(window)
    inside = (rows >= 0) & (rows < window.lines) & (columns >= 0) & (columns < window.columns)
    spots, these = spots.pick(inside), select(ignitions, inside)
    past = these.ground.swapaxes(0, 1)[None]
    predicted = predict(scene.now.windows(spots), past, scene.fit[spots])

    needed = np.where(these.confirmed, temporal.hold_threshold, scene.threshold(spots, temporal))
    seen = predicted.significance >= needed
    # Under cloud, or in missing lines, a fire is neither seen nor missed.
    least = temporal.hold_threshold * predicted.noise
    missed, out = these.signal > least, these.signal - predicted.signal > least
    ignitions.signal[inside] = np.where(seen, predicted.signal, these.signal)
    ignitions.confirmed[inside] |= seen
    ignitions.misses[inside] = np.select([seen, out], [0, MOST_MISSES], these.misses + missed)
    sightings = Sightings(
        *spots, predicted.excess, predicted.noise, predicted.significance, np.zeros_like(seen)
    )
    return select(ignitions, ignitions.misses < MOST_MISSES), select(sightings, seen)
