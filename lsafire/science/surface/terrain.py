"""Corrects positions for terrain. High ground appears further from the satellite than it is."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from lsafire.model.arrays import Codes, Floats
from lsafire.model.grid import Grid

METRES_PER_DEGREE = 111_195.0
# Nearer to the limb, the line of sight skims the ground for too long.
MOST_VIEW_ZENITH = 80.0  # degrees


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights above the sea, on cells of `step` degrees from a north-western corner."""

    counts: Codes
    metres_per_count: float
    west: float
    north: float
    step: float

    def height(self, lon: Floats, lat: Floats) -> Floats:
        """In metres; 0 outside the map."""
        cells = (self.north - lat) / self.step - 0.5, (lon - self.west) / self.step - 0.5
        found = map_coordinates(self.counts, cells, np.float64, order=1)
        return np.asarray(found * self.metres_per_count)

    def corrected(self, grid: Grid, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Where the line of sight to a place at sea level meets the ground."""
        east, north, up = grid.towards_satellite(lon, lat)
        up = np.maximum(up, np.cos(np.radians(MOST_VIEW_ZENITH)))
        true_lon, true_lat = lon, lat
        for _ in range(2):  # the height is that of the true place, which is not known at first
            degrees = self.height(true_lon, true_lat) / up / METRES_PER_DEGREE
            true_lon = lon + degrees * east / np.cos(np.radians(lat))
            true_lat = lat + degrees * north
        return true_lon, true_lat
