"""A plot of even savanna, on which a test sets the few pixels that matter to it."""

from datetime import UTC, datetime

import numpy as np

from lsafire.imagers.seviri import GRID, ZERO_DEGREE
from lsafire.model.grid import Geometry, Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot, Source
from lsafire.science.detection.observation import Observation
from lsafire.science.surface.land_cover import LandCover, Surface

SIDE = 25
MIDDLE = 12, 12
NIGHT = 120.0


def ring(distance):
    """The pixels at this distance from the middle, row by row, as an index."""
    rows, columns = np.mgrid[:SIDE, :SIDE]
    return np.nonzero(np.maximum(abs(rows - MIDDLE[0]), abs(columns - MIDDLE[1])) == distance)


def part(index, chosen):
    return index[0][chosen], index[1][chosen]


class Plot:
    """The solar zenith angle is as given, whatever the time. Reflectances count as divided."""

    def __init__(self, solar_zenith=NIGHT, time=datetime(2021, 8, 1, 8, tzinfo=UTC), **values):
        self.time = time
        defaults = {
            "solar_zenith": solar_zenith,
            "bt_mir": 300,
            "bt_tir": 300,
            "split_window": 1,
            "reflectance_06": 0.05,
            "reflectance_08": 0.15,
            "lon": 20,
            "lat": -10,
            "view_zenith": 30,
            "cover": LandCover.SAVANNA,
            "volcano": False,
            "good": True,
        }
        self.values = {name: np.empty((SIDE, SIDE), np.float32) for name in defaults}
        self.set(np.s_[:], **defaults | values)

    def set(self, where=MIDDLE, **values):
        for name, value in values.items():
            if name == "bt_120":
                self.values["split_window"][where] = self.values["bt_tir"][where] - value
            else:
                self.values[name][where] = value
        return self

    def ripple(self, distance, **sizes):
        """Adds and subtracts by turns along a ring: its mean stays, and its spread is the size."""
        where = ring(distance)
        for name, size in sizes.items():
            self.values[name][where] += size * (-1) ** np.arange(len(where[0]))
        return self

    @property
    def inputs(self):
        """The observation and the surface."""
        v = self.values
        day = v["solar_zenith"] < 85
        red, infrared = (np.where(day, v[f"reflectance_0{band}"], np.nan) for band in (6, 8))
        imagery = Imagery(
            Slot(self.time, Source.LSAFIRE, ZERO_DEGREE),
            "Meteosat-11",
            GRID,
            Window(2001, 2501, SIDE, SIDE),
            True,
            np.full(SIDE, np.datetime64(self.time.replace(tzinfo=None), "ms")),
            red,
            infrared,
            v["bt_mir"],
            v["bt_tir"],
            v["bt_tir"] - v["split_window"],
        )
        geometry = Geometry(v["lon"], v["lat"], v["view_zenith"])
        return (
            Observation(imagery, geometry, v["solar_zenith"], red, infrared, v["good"] > 0),
            Surface(v["cover"].astype(np.uint8), v["volcano"] > 0),
        )
