"""What the temporal detector keeps of an image, and how that is written as named arrays."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers, Mask, Times, select
from lsafire.model.grid import Window
from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.prediction import DIFFERENCE, RED, THERMAL

# What a detector leaves for the images that follow: named arrays, which can be saved.
State = Mapping[str, NDArray[Any]]

# A channel is kept in 16 bits, as a number of these steps from these values.
STEPS = np.array([[0.01], [0.01], [0.0001]], np.float32)
_ZEROS = np.array([[0], [290], [0]], np.float32)
DARK_SOLAR_ZENITH = 95.0  # degrees; until then the sun lights the tops of clouds


def channels(observation: Observation, cells: Integers) -> Floats:
    """Those of a prediction, along a new first axis. `cells` index the flattened image."""
    imagery = observation.imagery
    values = np.empty((3, *cells.shape), np.float32)
    values[THERMAL] = imagery.bt_tir.take(cells)
    values[DIFFERENCE] = imagery.bt_mir.take(cells) - values[THERMAL]
    red = imagery.reflectance_06.take(cells)
    red[np.isnan(red) | (observation.solar_zenith.take(cells) >= DARK_SOLAR_ZENITH)] = 0
    values[RED] = red
    return values


@dataclass(frozen=True)
class Frame:
    """An earlier image. Only its clear land is kept, which is a quarter of a disk at most."""

    clear: Mask
    steps: Integers  # with the axes channel, row and column; 0 where it is not clear

    @staticmethod
    def state(observation: Observation, clear: Mask) -> State:
        values = channels(observation, np.flatnonzero(clear))
        values -= _ZEROS
        values /= STEPS
        return {
            "window": np.array(astuple(observation.imagery.window)),
            "clear": np.packbits(clear, axis=1),
            "channels": np.rint(values, out=values).clip(-32767, 32767, values).astype(np.int16),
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

    def channels(self, cells: Integers, inside: Mask) -> Floats:
        """As the function of that name. NaN where it is not clear, or not `inside`."""
        values = self.steps.reshape(3, -1).take(cells.ravel(), axis=1) * STEPS
        values += _ZEROS
        values += np.where(self.clear.take(cells) & inside, np.float32(0), np.nan).ravel()
        return np.asarray(values.reshape(3, *cells.shape))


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
