"""Pieces of one channel, as counts, and their calibration."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from satpy.readers.core.seviri import CALIB, SEVIRICalibrationAlgorithm

from lsafire.formats.level15.header import Header
from lsafire.science.arrays import Floats, Integers, Mask, Times
from lsafire.science.grid import Window

COUNT_LEVELS = 1024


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
        return _values_by_count(self.header, self.channel)[self.counts[part.slices_in(self.window)]]


def is_unusable(validity: Integers, radiometric: Integers, geometric: Integers) -> Mask:
    """The lines that EUMETSAT marks as made from missing or corrupt data, and not to be used."""
    return np.asarray(np.isin(validity, (2, 3)) & (radiometric == 4) & (geometric == 4))


def is_calibrated(header: Header, channel: str) -> bool:
    """False while a channel is switched off, as the thermal ones are for decontamination."""
    calibration = header.calibrations[channel]
    is_known = channel.startswith("VIS") or calibration.radiance_type in (1, 2)
    return is_known and 0 < calibration.gain < np.inf and bool(np.isfinite(calibration.offset))


def _values_by_count(header: Header, channel: str) -> Floats:
    """satpy's calibration of each possible count: a look-up is far cheaper than Planck's law."""
    calibration = header.calibrations[channel]
    algorithm = SEVIRICalibrationAlgorithm(header.satellite_id, header.start.replace(tzinfo=None))
    radiance = algorithm.convert_to_radiance(
        xr.DataArray(np.arange(COUNT_LEVELS, dtype=np.float32)),
        np.float32(calibration.gain),
        np.float32(calibration.offset),
    )
    if channel.startswith("VIS"):
        values = algorithm.vis_calibrate(radiance, CALIB[header.satellite_id][channel]["F"]) / 100
    else:
        with np.errstate(divide="ignore"):
            values = algorithm.ir_calibrate(radiance, channel, calibration.radiance_type)
    return np.asarray(values, np.float32)
