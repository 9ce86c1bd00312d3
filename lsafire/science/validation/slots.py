"""SEVIRI's side of a comparison."""

from dataclasses import dataclass

import numpy as np

from lsafire.science.arrays import Floats, Integers, Mask, Times
from lsafire.science.footprint import Footprint
from lsafire.science.grid import FULL_DISK
from lsafire.science.scan import RAPID_SCAN, nominal_line_times
from lsafire.science.slot import Service, Slot


@dataclass(frozen=True, eq=False)
class SlotFires:
    slot: Slot
    footprint: Footprint
    line: Integers
    column: Integers
    frp: Floats  # MW; 0 for FD&M

    @property
    def start(self) -> np.datetime64:
        return np.datetime64(self.slot.time.replace(tzinfo=None), "us")

    def observes(self, line: Integers, column: Integers) -> Mask:
        grid = self.footprint.grid
        view_zenith = grid.view_zenith(*grid.lonlat(line, column))
        return self.footprint.holds(line, column) & (view_zenith <= self.footprint.max_view_zenith)

    def scanned(self, line: Integers) -> Times:
        window = RAPID_SCAN if self.slot.service is Service.RAPID_SCAN else FULL_DISK
        return nominal_line_times(self.slot, window).take(line - 1, mode="clip")
