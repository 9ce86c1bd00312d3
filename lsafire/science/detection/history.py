"""What the temporal detector keeps of an image, and how that is written as named arrays."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers, Mask, Times, select
from lsafire.model.grid import Window
from lsafire.science.detection.neighbours import Spots, strips
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.prediction import DIFFERENCE, RED, THERMAL

# What a detector leaves for the images that follow: named arrays, which can be saved.
State = Mapping[str, NDArray[Any]]

# A channel is kept in 16 bits, as a number of these steps from these values.
STEPS = np.array([[0.01], [0.01], [0.0001]], np.float32)
_ZEROS = np.array([[0], [290], [0]], np.float32)
DARK_SOLAR_ZENITH = 95.0  # degrees; until then the sun lights the tops of clouds


def channels(observation: Observation, pick: Callable[[Floats], Floats]) -> Floats:
    """Those of a prediction, along a new first axis. `pick` copies some pixels of an image."""
    imagery = observation.imagery
    red = pick(imagery.reflectance_06)
    red[np.isnan(red) | (pick(observation.solar_zenith) >= DARK_SOLAR_ZENITH)] = 0
    values = np.empty((3, *red.shape), np.float32)
    values[RED], values[THERMAL] = red, pick(imagery.bt_tir)
    np.subtract(pick(imagery.bt_mir), values[THERMAL], out=values[DIFFERENCE])
    return values


@dataclass(frozen=True)
class Frame:
    """An earlier image. Only its clear land is kept, which is a quarter of a disk at most."""

    clear: Mask
    steps: Integers  # with the axes channel, row and column; 0 where it is not clear

    @staticmethod
    def state(observation: Observation, clear: Mask) -> State:
        def steps(strip: slice) -> Integers:
            values = channels(observation, lambda image: image[strip][clear[strip]])
            values -= _ZEROS
            values /= STEPS
            return np.rint(values, out=values).clip(-32767, 32767, values).astype(np.int16)

        return {
            "window": np.array(astuple(observation.imagery.window)),
            "clear": np.packbits(clear, axis=1),
            "channels": np.concatenate([steps(strip) for strip in strips(len(clear))], axis=1),
        }

    @classmethod
    def read(cls, state: State, window: Window) -> "Frame":
        """On this window, whichever it was saved on."""
        saved = Window(*state["window"].tolist())
        both = Window.around([saved, window])
        clear, steps = np.zeros(both.shape, bool), np.zeros((3, *both.shape), np.int16)
        clear[saved.slices_in(both)] = np.unpackbits(state["clear"], axis=1, count=saved.columns)
        for image, values in zip(steps, state["channels"], strict=True):
            image[clear] = values
        part = window.slices_in(both)
        return cls(np.ascontiguousarray(clear[part]), np.ascontiguousarray(steps[:, *part]))

    def fill(self, windows: Floats, cells: Integers, inside: Mask) -> None:
        """With the channels at these flat indices. NaN where it is not clear, or not `inside`."""
        unknown = ~(self.clear.take(cells) & inside)
        for values, image, step, zero in zip(windows, self.steps, STEPS, _ZEROS, strict=True):
            values[:] = image.take(cells)
            values *= step
            values += zero
            values[unknown] = np.nan


@dataclass(frozen=True)
class Ignitions:
    """The fires that are being followed, oldest first, each with its ground as it was before.

    None depends on another, and each ends after a set time. So no result depends on older images.
    """

    line: Integers
    column: Integers
    time: Times
    signal: Floats  # K, when it was last seen
    confirmed: Mask  # it was certain then, or has been seen again
    misses: Integers  # images in a row that would have shown it, and did not
    ground: Floats  # with the axes fire, channel, row and column

    @classmethod
    def read(cls, state: State) -> "Ignitions":
        return cls(*(state[f"ignition_{name}"] for name in cls.__dataclass_fields__))

    def state(self) -> State:
        return {f"ignition_{name}": values for name, values in vars(self).items()}

    def within(self, age: timedelta, now: datetime) -> "Ignitions":
        return select(self, self.time >= np.datetime64((now - age).replace(tzinfo=None)))

    def spots(self, window: Window) -> Spots:
        return Spots(self.line - window.first_line, self.column - window.first_column)
