"""Imagery made ready for the detectors: the sun's angle, true reflectances, and bad input."""

from dataclasses import dataclass, field

import numpy as np

from lsafire.model.arrays import Floats, Mask
from lsafire.model.grid import Geometry
from lsafire.model.imager import Sensor
from lsafire.model.imagery import Imagery
from lsafire.model.pixels import Pixels
from lsafire.science.detection.neighbours import Patch, Spots, strips
from lsafire.science.sun import RADIANS, solar_zenith, towards_sun
from lsafire.threads import thread_map

NIGHT_SOLAR_ZENITH = 85.0  # degrees
# Level 1.5 files hold 3.9 um values of a few K where the radiance is lost in noise.
PLAUSIBLE_TEMPERATURES = 100.0, 500.0  # K


@dataclass(frozen=True)
class DetectionSettings:
    """What all the detectors leave out."""

    # Degrees. Nearer to the limb, stray sunlight passes for fire.
    max_view_zenith: float = 75.0
    # Pixels this near to a volcano are masked, besides its own.
    volcano_radius_km: float = 5.0

    def __post_init__(self) -> None:
        if not 0 < self.max_view_zenith < 90:
            raise ValueError("max_view_zenith must be between 0 and 90 degrees")
        if self.volcano_radius_km < 0:
            raise ValueError("volcano_radius_km must not be negative")


@dataclass(frozen=True)
class Observation:
    """Reflectances here are divided by cos SZA, and NaN by night. Angles are in degrees."""

    imagery: Imagery
    geometry: Geometry
    solar_zenith: Floats
    reflectance_06: Floats
    reflectance_08: Floats  # where the imagery lacks it, 0.6 um stands in
    good: Mask  # on the disk, with a plausible value in each channel that the hour needs
    # The other lines are a margin, whose results nobody uses.
    wanted_lines: slice = field(default_factory=lambda: slice(None))

    @property
    def sensor(self) -> Sensor:
        return self.imagery.sensor

    @property
    def bt_120(self) -> Floats:
        """Where the imagery lacks it, 10.8 um stands in: cloud is about as cold in both."""
        return self.imagery.bt_tir if self.imagery.bt_120 is None else self.imagery.bt_120

    def in_reach(self, settings: DetectionSettings) -> Mask:
        """Pixels with good input, far enough from the limb."""
        return self.good & (self.geometry.view_zenith <= settings.max_view_zenith)

    def is_night(self, where: Spots | Patch) -> Mask:
        return self.solar_zenith[where] >= NIGHT_SOLAR_ZENITH

    def split_window(self, where: Spots | Patch) -> Floats:
        """10.8 um less 12.0 um, in K. Without 12.0 um it is 0, which is no sign of cirrus."""
        return self.imagery.bt_tir[where] - self.bt_120[where]

    def bt_difference(self, where: Spots | Patch) -> Floats:
        """3.9 um less 10.8 um, in K."""
        return self.imagery.bt_mir[where] - self.imagery.bt_tir[where]

    def mir_radiance(self, spots: Spots) -> Floats:
        """In mW m-2 sr-1 (cm-1)-1."""
        return self.sensor.mir.radiance(self.imagery.bt_mir[spots])

    def glint_angle(self, spots: Spots) -> Floats:
        """Between the line of sight and the sun's reflection in a level mirror."""
        lon, lat = self.geometry.lon[spots], self.geometry.lat[spots]
        sun = towards_sun(self.imagery.line_times[spots.rows], lon, lat)
        view = self.imagery.grid.towards_satellite(lon, lat)
        cosine = sun[2] * view[2] - sun[0] * view[0] - sun[1] * view[1]
        return np.asarray(np.degrees(np.arccos(np.clip(cosine, -1, 1))))

    def pixels(self, spots: Spots) -> Pixels:
        """The properties that every list of pixels has."""
        return Pixels(
            grid_line=spots.rows + self.imagery.window.first_line,
            grid_column=spots.columns + self.imagery.window.first_column,
            bt_mir=self.imagery.bt_mir[spots],
            bt_tir=self.imagery.bt_tir[spots],
            view_zenith=self.geometry.view_zenith[spots],
            solar_zenith=self.solar_zenith[spots],
        )


def observe(imagery: Imagery, geometry: Geometry) -> Observation:
    """`geometry` is that of the imagery's window."""
    shape = imagery.window.shape
    zenith, red = np.empty((2, *shape), np.float32)
    near_infrared = red if imagery.reflectance_08 is None else np.empty_like(red)
    good = np.empty(shape, bool)

    def fill(strip: slice) -> None:
        times = imagery.line_times[strip, None]
        zenith[strip] = solar_zenith(times, geometry.lon[strip], geometry.lat[strip])
        day = zenith[strip] < NIGHT_SOLAR_ZENITH
        cosine = np.where(day, np.cos(zenith[strip] * RADIANS), np.nan)
        red[strip] = filter_reflectance(imagery.reflectance_06[strip] / cosine)
        if imagery.reflectance_08 is not None:
            near_infrared[strip] = filter_reflectance(imagery.reflectance_08[strip] / cosine)
        good[strip] = (
            ((zenith[strip] >= NIGHT_SOLAR_ZENITH) | np.isfinite(red[strip] + near_infrared[strip]))
            & _plausible(imagery.bt_mir[strip])
            & _plausible(imagery.bt_tir[strip])
        )
        if imagery.bt_120 is not None:
            good[strip] &= _plausible(imagery.bt_120[strip])

    thread_map(fill, strips(shape[0]))
    return Observation(imagery, geometry, zenith, red, near_infrared, good)


def filter_reflectance(reflectance: Floats) -> Floats:
    """Table 4 of the FD&M algorithm document."""
    return np.where(reflectance >= 2, 1, np.maximum(reflectance, -1))


def _plausible(temperature: Floats) -> Mask:
    coldest, hottest = PLAUSIBLE_TEMPERATURES
    return (temperature >= coldest) & (temperature <= hottest)
