"""Pieces of one channel, as counts, and their calibration."""

import mmap
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache

import numpy as np

from lsafire.formats.seviri.header import CHANNELS, Calibration, Header
from lsafire.imagers.seviri import SENSORS
from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.model.grid import Window
from lsafire.model.imager import Band

COUNT_LEVELS = 1024
# A line's validity, and its radiometric or geometric quality.
FROM_MISSING_OR_CORRUPT_DATA = (2, 3)
SUSPECT, DO_NOT_USE = 3, 4
SPECTRAL, EFFECTIVE = 1, 2  # the kinds of radiance
# EUMETSAT's polynomials from the temperature of a spectral radiance to the brightness temperature.
SPECTRAL_FITS = {
    "IR_039": (0.0, 1.0117519, -3.5504),
    "IR_108": (-7.39277e-05, 1.0328898, -3.29674),
    "IR_120": (-7.00984e-05, 1.0313146, -3.18109),
}
PERIHELION, YEAR = datetime(2000, 1, 4, 12, tzinfo=UTC), timedelta(days=365.25636)
ECCENTRICITY = 0.0167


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
            header.satellite, header.start, channel, header.calibrations[channel]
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


def unpack_counts(data: bytes) -> Integers:
    """Each five bytes hold four counts of ten bits."""
    counts = np.empty((len(data) // 5, 4), np.uint16)
    for place in range(4):
        pairs = np.ndarray(len(counts), ">u2", data, offset=place, strides=5)
        counts[:, place] = (pairs >> (6 - 2 * place)) & (COUNT_LEVELS - 1)
    return counts.ravel()


def is_unusable(validity: Integers, radiometric: Integers, geometric: Integers) -> Mask:
    """The lines that EUMETSAT marks as not to be used, or as suspect and made from bad data.

    satpy wants all three marks at once, but one line of wrong radiances passes for many fires.
    """
    is_suspect = np.isin(validity, FROM_MISSING_OR_CORRUPT_DATA) & (radiometric == SUSPECT)
    return np.asarray(is_suspect | (radiometric == DO_NOT_USE) | (geometric == DO_NOT_USE))


def is_calibrated(header: Header, channel: str) -> bool:
    """False while a channel is switched off, as the thermal ones are for decontamination."""
    calibration = header.calibrations[channel]
    is_known = channel.startswith("VIS") or calibration.radiance_type in (SPECTRAL, EFFECTIVE)
    return is_known and 0 < calibration.gain < np.inf and bool(np.isfinite(calibration.offset))


@lru_cache(maxsize=len(CHANNELS))
def _values_by_count(
    satellite: str, start: datetime, channel: str, calibration: Calibration
) -> Floats:
    """The value of each possible count: a look-up is far cheaper than Planck's law."""
    sensor, counts = SENSORS[satellite], np.append(np.nan, np.arange(1, COUNT_LEVELS))
    gain, offset = np.float32(calibration.gain), np.float32(calibration.offset)
    radiance = (counts.astype(np.float32) * gain + offset).clip(0).astype(float)
    if channel.startswith("VIS"):
        irradiance = sensor.irradiance_06 if channel == "VIS006" else sensor.irradiance_08
        sun_distance = 1 - ECCENTRICITY * np.cos(2 * np.pi * ((start - PERIHELION) / YEAR))
        return np.asarray(np.pi * radiance * sun_distance**2 / irradiance, np.float32)
    band = {"IR_039": sensor.mir, "IR_108": sensor.tir, "IR_120": sensor.split_window}[channel]
    with np.errstate(divide="ignore"):
        if calibration.radiance_type == EFFECTIVE:
            return band.temperature(radiance).astype(np.float32)
        spectral = Band(band.wavenumber).temperature(radiance)
    return np.polyval(SPECTRAL_FITS[channel], spectral).astype(np.float32)
