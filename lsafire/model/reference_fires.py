"""Fires seen by the polar orbiters, against which SEVIRI's are scored."""

from dataclasses import dataclass

from lsafire.model.arrays import Floats, Mask, Texts, Times

INSTRUMENTS = {
    "Terra": "MODIS",
    "Aqua": "MODIS",
    "Suomi NPP": "VIIRS",
    "NOAA-20": "VIIRS",
    "NOAA-21": "VIIRS",
}
CONFIDENCE_CLASSES = ("low", "nominal", "high")
# In the order of FIRMS's numbers.
TYPES = ("vegetation", "volcano", "static", "offshore")


@dataclass(frozen=True)
class ReferenceFires:
    """NaN and the empty text are unknown values."""

    time: Times
    lon: Floats
    lat: Floats
    satellite: Texts
    instrument: Texts
    frp: Floats  # MW
    bt_mir: Floats  # K
    bt_tir: Floats  # K
    scan: Floats  # the pixel's size across the swath, km
    track: Floats  # and along it
    confidence: Floats  # 0 to 1; MODIS only
    confidence_class: Texts
    daynight: Texts  # D or N
    type: Texts  # archives only
    version: Texts
    near_real_time: Mask

    def __len__(self) -> int:
        return len(self.time)
