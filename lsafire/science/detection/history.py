"""What the temporal detector keeps of an image, and how that is written as named arrays."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.model.grid import Window
from lsafire.science.detection.neighbours import Patch, Spots
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.prediction import DIFFERENCE, REACH, SIDE

# What a detector leaves for the images that follow: named arrays, which can be saved.
State = Mapping[str, NDArray[Any]]

# A channel is kept in 16 bits, as a number of these steps from these values.
_STEPS = np.array([[0.01], [0.01], [0.0001]], np.float32)
_ZEROS = np.array([[0], [290], [0]], np.float32)
DARK_SOLAR_ZENITH = 95.0  # degrees; until then the sun lights the tops of clouds


@dataclass(frozen=True)
class Frame:
    """An image's clear land, which is a quarter of a disk at most. All else reads as NaN."""

    index: Integers  # of each pixel in `values`, with a border of `REACH` pixels
    values: Floats  # a row for each channel of a prediction; the first column is NaN

    @classmethod
    def of(cls, observation: Observation, clear: Mask) -> "Frame":
        imagery = observation.imagery
        thermal = imagery.bt_tir[clear]
        sunlit = observation.solar_zenith[clear] < DARK_SOLAR_ZENITH
        red = np.where(sunlit, np.nan_to_num(imagery.reflectance_06[clear]), 0)
        channels = np.array([imagery.bt_mir[clear] - thermal, thermal, red])
        return cls._placed(channels, clear, imagery.window, imagery.window)

    @classmethod
    def read(cls, state: State, window: Window) -> "Frame":
        """On this window, whichever it was saved on."""
        saved = Window(*state["window"].tolist())
        clear = np.unpackbits(state["clear"], axis=1, count=saved.columns).view(bool)
        return cls._placed(state["channels"] * _STEPS + _ZEROS, clear, saved, window)

    @classmethod
    def _placed(cls, channels: Floats, clear: Mask, own: Window, window: Window) -> "Frame":
        both = Window.around([own, window])
        index = np.zeros((both.lines + 2 * REACH, both.columns + 2 * REACH), np.int32)
        inside = index[REACH:-REACH, REACH:-REACH][own.slices_in(both)]
        inside[clear] = np.arange(1, channels.shape[1] + 1, dtype=np.int32)
        rows, columns = window.slices_in(both)
        index = index[rows.start : rows.stop + 2 * REACH, columns.start : columns.stop + 2 * REACH]
        return cls(index, np.pad(channels, ((0, 0), (1, 0)), constant_values=np.nan))

    def state(self, window: Window, kept: Mask) -> State:
        """`kept` is a part of its clear land."""
        channels = self.values.take(self.index[REACH:-REACH, REACH:-REACH][kept], axis=1)
        return {
            "window": np.array(astuple(window)),
            "clear": np.packbits(kept, axis=1),
            "channels": np.rint((channels - _ZEROS) / _STEPS).clip(-32767, 32767).astype(np.int16),
        }

    def difference(self, patch: Patch) -> Floats:
        index = self.index[REACH:-REACH, REACH:-REACH][patch]
        return np.asarray(self.values[DIFFERENCE].take(index))

    def windows(self, spots: Spots) -> Floats:
        """With the axes channel, spot, row and column."""
        return self.values.take(sliding_window_view(self.index, (SIDE, SIDE))[spots], axis=1)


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

    def spots(self, window: Window) -> Spots:
        return Spots(self.line - window.first_line, self.column - window.first_column)
