"""Fires in time: finding those that have just begun, and holding those that were found before."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Codes, Floats, Integers, Mask, joined, select
from lsafire.model.pixels import Quality
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.history import STEPS, Frame, Ignitions, State, channels
from lsafire.science.detection.neighbours import Spots, box_mean, only, over_box, patches
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.prediction import (
    BATCH,
    DIFFERENCE,
    REACH,
    Prediction,
    blurred,
    known_mean,
    level,
    predict,
)
from lsafire.science.detection.temporal_settings import TemporalSettings

# A pixel is worth a fit if its blurred rise is this many K (twice that near cloud or water), and
# this many times the mean nearby for each standard deviation that it needs.
LEAST_RISE, LEAST_RISE_RATIO = 0.7, 0.5
# The shares of a pixel's own change at 10.8 um, and of its gain in sunlight, that count as noise.
THERMAL_DOUBT, SUNLIGHT_DOUBT = 0.12, 0.25
MOST_MISSES = 3
INFLUENCE = 8  # pixels; a fire changes no record further away, as by sharing its signal


@dataclass(frozen=True)
class Scene:
    """The present image, after FTA has looked at it."""

    observation: Observation
    quality: Codes
    clear: Mask  # land that is searched
    unburnt: Mask  # the same, but not beside a fire of FTA's

    def windows(self, spots: Spots, frames: Sequence[Frame] = ()) -> tuple[Floats, Floats, Mask]:
        """The arguments of `predict` for these pixels."""
        (lines, width), steps = self.clear.shape, np.arange(-REACH, REACH + 1)
        rows, columns = (
            spots.rows[:, None, None] + steps[:, None],
            spots.columns[:, None, None] + steps,
        )
        inside = ((rows >= 0) & (rows < lines)) & ((columns >= 0) & (columns < width))
        cells = rows.clip(0, lines - 1) * width + columns.clip(0, width - 1)
        now = channels(self.observation, lambda image: image.take(cells))
        np.copyto(now, np.nan, where=~(self.clear.take(cells) & inside))
        fit = self.unburnt.take(cells) & inside
        past = np.empty((len(frames), *now.shape), np.float32)
        for windows, frame in zip(past, frames, strict=True):
            frame.fill(windows, cells, inside)
        level(past, now, fit)
        return now, past, fit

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
    window = scene.observation.imagery.window
    # An image that lacked these lines has only passed the fires on.
    frames = [Frame.read(state, window) for state in past if "window" in state]
    parts = [_hold(scene, Ignitions.read(state), temporal) for state in past[:1]]
    parts.append(_ignite(scene, frames, *_rises(scene, frames, temporal), temporal, fta))
    return joined([each for each, _ in parts]), joined([each for _, each in parts])


def _rises(scene: Scene, frames: Sequence[Frame], temporal: TemporalSettings) -> tuple[Spots, Mask]:
    """The peaks of the change in 3.9 um less 10.8 um, over the change of the land around.

    Also tells which of them are near cloud or water, where only a certain fire counts.
    """
    found = [np.empty((3, 0), int)]
    first, end, _ = scene.observation.wanted_lines.indices(len(scene.clear))
    for strip, patch, own in patches(scene.clear, 8) if frames else ():
        count = sum(frame.clear[patch].view(np.uint8) for frame in frames)
        seen = scene.clear[patch] & (count > 0)
        before = np.zeros(seen.shape, np.float32)
        for frame in frames:
            before += frame.steps[DIFFERENCE][patch]
        before *= STEPS[DIFFERENCE]
        before /= np.maximum(count, 1)
        change = only(scene.observation.bt_difference(patch) - before, seen)
        departure = (change - box_mean(change, seen, 3)) * seen
        rise = blurred(departure)
        usual = box_mean(abs(departure), seen & scene.unburnt[patch], 4)

        quality = scene.quality[patch]
        near = over_box(np.logical_or, quality == Quality.CLOUD.value, REACH)
        near |= (quality == Quality.CLOUD_EDGE.value) | (quality == Quality.WATER_EDGE.value)
        at = Spots.of((seen & (rise > LEAST_RISE) & (rise == over_box(np.maximum, rise, 1)))[own])
        spots = Spots(at.rows + strip.start, at.columns + patch[1].start)
        rise, usual, exposed = (image[own][at] for image in (rise, usual, near))
        needed = np.where(exposed, temporal.certain_threshold, scene.threshold(spots, temporal))
        least = np.maximum(
            LEAST_RISE * (1 + exposed), LEAST_RISE_RATIO * needed * usual * (1 + usual)
        )
        matters = (spots.rows >= first - INFLUENCE) & (spots.rows < end + INFLUENCE)
        found.append(np.array([*spots, exposed])[:, matters & (rise > least)])
    rows, columns, exposed = np.concatenate(found, axis=1)
    order = np.lexsort((columns, rows))
    return Spots(rows[order], columns[order]), exposed[order] > 0


def _ignite(
    scene: Scene,
    frames: Sequence[Frame],
    spots: Spots,
    exposed: Mask,
    temporal: TemporalSettings,
    fta: FtaSettings,
) -> tuple[Ignitions, Sightings]:
    """Which of these rises are fires that have begun, or grown, since the earlier images."""
    window = scene.observation.imagery.window
    batches = np.array_split(np.arange(spots.size), spots.size // BATCH + 1)
    predicted = joined([predict(*scene.windows(spots.pick(each), frames)) for each in batches])
    significance = scene.guarded_significance(spots, predicted, fta)

    certain = significance >= temporal.certain_threshold
    new = certain | (~exposed & (significance >= scene.threshold(spots, temporal)))
    # When fog clears, a pixel rises too, but only to the level of its neighbours.
    now, past, fit = scene.windows(spots.pick(new), frames)
    alone = predict(now, past[:0], fit)
    least = temporal.hold_threshold * alone.noise
    risen = (alone.signal > least) | (predicted.signal[new] - alone.signal < least)
    new[new] = risen
    ignitions = Ignitions(
        line=spots.rows[new] + window.first_line,
        column=spots.columns[new] + window.first_column,
        time=np.full(new.sum(), scene.time),
        signal=predicted.signal[new],
        confirmed=certain[new],
        misses=np.zeros(new.sum(), int),
        ground=known_mean(past[:, :, risen]).swapaxes(0, 1),
    )
    sightings = Sightings(*spots, predicted.excess, predicted.noise, significance, ~certain)
    return ignitions, select(sightings, new)


def _hold(
    scene: Scene, ignitions: Ignitions, temporal: TemporalSettings
) -> tuple[Ignitions, Sightings]:
    """The fires that are still followed, and those of them that this image shows."""
    ignitions = ignitions.within(temporal.hold, scene.observation.imagery.slot.time)
    window = scene.observation.imagery.window
    rows, columns = spots = ignitions.spots(window)
    inside = (rows >= 0) & (rows < window.lines) & (columns >= 0) & (columns < window.columns)
    spots, these = spots.pick(inside), select(ignitions, inside)
    now, _, fit = scene.windows(spots)
    predicted = predict(now, these.ground.swapaxes(0, 1)[None], fit)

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
