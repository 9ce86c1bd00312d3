"""How SEVIRI scans the disk: from south to north, three lines with each turn of the satellite."""

import numpy as np

from lsafire.model.arrays import Times
from lsafire.model.grid import FULL_DISK, Window
from lsafire.model.slot import Service, Slot

RAPID_SCAN = Window(1, 1, 1392, 3712)
LINE_INTERVAL = np.timedelta64(200, "ms")  # at 100 turns a minute
FIRST_LINE_DELAY = np.timedelta64(15, "s")


def nominal_line_times(slot: Slot, window: Window) -> Times:
    """When each line of a window is scanned, to some seconds."""
    is_rapid = slot.service is Service.RAPID_SCAN and window.last_line <= RAPID_SCAN.last_line
    first_scanned = (RAPID_SCAN if is_rapid else FULL_DISK).last_line
    lines = np.arange(window.first_line, window.last_line + 1)
    start = np.datetime64(slot.time.replace(tzinfo=None), "ms") + FIRST_LINE_DELAY
    return np.asarray(start + (first_scanned - lines) * LINE_INTERVAL)
