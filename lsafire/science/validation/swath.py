"""The geometry of a polar orbiter's swath. Angles are in degrees."""

from dataclasses import dataclass

import numpy as np

from lsafire.science.arrays import Floats
from lsafire.science.reference import ReferenceFires

EARTH_RADIUS_KM = 6378.0


@dataclass(frozen=True)
class Swath:
    height_km: float
    widest_scan_angle: float
    nadir_pixel_km: float
    # VIIRS joins fewer samples into a pixel as it looks further out, so that a pixel's width does
    # not tell the angle. Its length does.
    by_length: bool

    def view_zenith(self, scan_angle: Floats | float) -> Floats:
        sine = self._orbit_ratio * np.sin(np.radians(scan_angle))
        return np.asarray(np.degrees(np.arcsin(sine)))

    def scan_angle(self, view_zenith: float) -> float:
        return float(np.degrees(np.arcsin(np.sin(np.radians(view_zenith)) / self._orbit_ratio)))

    def scan_angles(self, fires: ReferenceFires) -> Floats:
        """From the size of each pixel; NaN where that is unknown."""
        angles = np.linspace(0, self.widest_scan_angle, 200)
        zenith = np.radians(self.view_zenith(angles))
        slant = (EARTH_RADIUS_KM + self.height_km) * np.cos(np.radians(angles))
        length = self.nadir_pixel_km * (slant - EARTH_RADIUS_KM * np.cos(zenith)) / self.height_km
        if self.by_length:
            return np.interp(fires.track, length, angles)
        return np.interp(fires.scan, length / np.cos(zenith), angles)

    def km_to_edge(self, scan_angle: float) -> float:
        """How far the swath reaches beyond a pixel at that angle."""
        angles = np.array([min(scan_angle, self.widest_scan_angle), self.widest_scan_angle])
        inner, edge = EARTH_RADIUS_KM * np.radians(self.view_zenith(angles) - angles)
        return float(edge - inner)

    @property
    def _orbit_ratio(self) -> float:
        return 1 + self.height_km / EARTH_RADIUS_KM


SWATHS = {"MODIS": Swath(705, 55, 1.0, False), "VIIRS": Swath(833, 56.06, 0.36, True)}
