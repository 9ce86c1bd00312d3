"""One slot of calibrated imagery."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from lsafire.model.arrays import Floats, Mask, Times
from lsafire.model.grid import Grid, Window
from lsafire.model.imager import Imager, Sensor
from lsafire.model.slot import Slot


@dataclass(frozen=True)
class Imagery:
    """The channels on `window`, north-west first, as float32 with NaN where data are missing.

    Temperatures are in K. Reflectances are fractions, not yet divided by the cosine of the solar
    zenith angle. Not every service has 0.8 and 12.0 um.
    """

    slot: Slot
    satellite: str  # one of those that carry the service's imager
    grid: Grid
    window: Window
    complete: bool  # all that the service scans is here
    line_times: Times  # when each line of the window was scanned; never NaT
    reflectance_06: Floats
    reflectance_08: Floats | None
    bt_mir: Floats
    bt_tir: Floats
    bt_120: Floats | None
    saturated: Mask | None = None  # at 3.9 um, where the files flag it

    @property
    def imager(self) -> Imager:
        return self.slot.service.imager

    @property
    def sensor(self) -> Sensor:
        return self.imager.sensors[self.satellite]

    def cut(self, window: Window) -> "Imagery":
        """A part of it, which shares its memory."""
        part = window.slices_in(self.window)
        arrays: dict[str, Any] = {
            name: values[part[: values.ndim]]
            for name, values in vars(self).items()
            if isinstance(values, np.ndarray)
        }
        return replace(self, window=window, **arrays)


class ImageSource(Protocol):
    """A slot's imagery, which need not be in memory all at once. `Imagery` is one too."""

    @property
    def slot(self) -> Slot: ...

    @property
    def satellite(self) -> str: ...

    @property
    def grid(self) -> Grid: ...

    @property
    def window(self) -> Window: ...

    @property
    def complete(self) -> bool:
        """It can turn false, if `cut` finds a file damaged."""

    def cut(self, window: Window) -> Imagery:
        """A part of `window`. Several threads call it at once, going from north to south."""
