"""Pieces of one channel, as counts, and their calibration."""

import mmap
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np
import xarray as xr
from satpy.readers.core.seviri import CALIB, SEVIRICalibrationAlgorithm

from lsafire.formats.seviri.header import CHANNELS, Calibration, Header
from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.model.grid import Window

COUNT_LEVELS = 1024
# A line's validity, and its radiometric or geometric quality.
FROM_MISSING_OR_CORRUPT_DATA = (2, 3)
SUSPECT, DO_NOT_USE = 3, 4


@dataclass(frozen=True)
class Strip:
    """Counts on `window`, north-west first. A count of 0 is no data."""

    channel: str
    header: Header
    window: Window
    counts: Integers
    line_times: Times

    def calibrated(self, part: Window) -> Floats:
        """Reflectance as a fraction, or brightness temperature in K, on a part of the window."""
        header, channel = self.header, self.channel
        table = _values_by_count(
            header.satellite_id, header.start, channel, header.calibrations[channel]
        )
        return table.take(self.counts[part.slices_in(self.window)])

    def set_aside(self) -> "Strip":
        """A copy in memory of its own, which goes back to the system when the strip is dropped.

        malloc would keep it in the heap of whichever thread read it, and so hold several slots.
        """
        memory = mmap.mmap(-1, 2 * self.counts.size, flags=mmap.MAP_PRIVATE)
        counts = np.frombuffer(memory, np.uint16).reshape(self.counts.shape)
        counts[...] = self.counts
        return replace(self, counts=counts)


def is_unusable(validity: Integers, radiometric: Integers, geometric: Integers) -> Mask:
    """The lines that EUMETSAT marks as not to be used, or as suspect and made from bad data.

    satpy wants all three marks at once, but one line of wrong radiances passes for many fires.
    """
    is_suspect = np.isin(validity, FROM_MISSING_OR_CORRUPT_DATA) & (radiometric == SUSPECT)
    return np.asarray(is_suspect | (radiometric == DO_NOT_USE) | (geometric == DO_NOT_USE))


def is_calibrated(header: Header, channel: str) -> bool:
    """False while a channel is switched off, as the thermal ones are for decontamination."""
    calibration = header.calibrations[channel]
    is_known = channel.startswith("VIS") or calibration.radiance_type in (1, 2)
    return is_known and 0 < calibration.gain < np.inf and bool(np.isfinite(calibration.offset))


@lru_cache(maxsize=len(CHANNELS))
def _values_by_count(
    satellite_id: int, start: datetime, channel: str, calibration: Calibration
) -> Floats:
    """satpy's calibration of each possible count: a look-up is far cheaper than Planck's law."""
    algorithm = SEVIRICalibrationAlgorithm(satellite_id, start.replace(tzinfo=None))
    radiance = algorithm.convert_to_radiance(
        xr.DataArray(np.arange(COUNT_LEVELS, dtype=np.float32)),
        np.float32(calibration.gain),
        np.float32(calibration.offset),
    )
    if channel.startswith("VIS"):
        values = algorithm.vis_calibrate(radiance, CALIB[satellite_id][channel]["F"]) / 100
    else:
        with np.errstate(divide="ignore"):
            values = algorithm.ir_calibrate(radiance, channel, calibration.radiance_type)
    return np.asarray(values, np.float32)
