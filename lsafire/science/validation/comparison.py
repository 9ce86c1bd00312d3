"""What is compared with the reference: a slot's fires, and the limits of a match."""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.model.footprint import Footprint
from lsafire.model.slot import Slot


@dataclass(frozen=True)
class ValidationSettings:
    # The reports' values. Angles are the reference's, in degrees.
    event_frp: float = 50.0  # MW on 3 x 3 pixels that a reference event must exceed
    max_view_zenith: float = 40.0  # for FD&M
    max_scan_angle: float = 30.0  # for FRP-PIXEL and FRP-GRID
    # Ours. With no slot missing, the nearest scan is within 7.5 minutes.
    max_minutes_apart: float = 10.0
    min_cell_cover: float = 0.95  # of a 5 degree cell's land
    # FIRMS's powers are divided by this. The report corrected them for the atmosphere.
    reference_transmittance: float = 1.0

    def __post_init__(self) -> None:
        if not (0 < self.max_view_zenith <= 90 and 0 < self.max_scan_angle <= 90):
            raise ValueError("an angle must be above 0 and at most 90")
        if not (0 < self.min_cell_cover <= 1 and 0 < self.reference_transmittance <= 1):
            raise ValueError("a fraction must be above 0 and at most 1")
        if self.event_frp < 0 or not 0 < self.max_minutes_apart <= 30:
            raise ValueError("event_frp must be 0 or more, and max_minutes_apart up to 30")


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
        window = self.slot.service.scanned
        return self.slot.line_times(window).take(line - window.first_line, mode="clip")
