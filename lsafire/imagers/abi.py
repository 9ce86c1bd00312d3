"""ABI, on GOES-16 to GOES-19, for a caller's own arrays: its slots are never stored.

docs/reference/python.md says how well each constant is known.
"""

from dataclasses import replace
from datetime import timedelta

from lsafire.model.grid import Grid
from lsafire.model.imager import Band, Channel, Imager, Sensor
from lsafire.model.slot import Service

EAST, WEST = -75.2, -137.2

# ABI sweeps about the other axis than `Grid` does, so these lines and columns are not NOAA's.
# Angles and areas are the same, and the caller gives each pixel's place.
GRID = Grid(
    longitude=EAST,
    size=5424,
    centre=2712.5,
    step=2004.0173,
    height=35786023.0,
    equatorial_radius=6378137.0,
    polar_radius=6356752.31414,
)

# Bands 7, 14 and 15 as GOES-17's Level 1b files give them. They serve for all four satellites.
_SENSOR = Sensor(
    Band(2574.06, 0.99938, 0.44554),
    Band(893.48, 0.99922, 0.21781),
    Band(814.68, 0.99914, 0.22019),
    66.6,
    71.5,
)

ABI = Imager(
    name="abi",
    title="ABI",
    # The thermal gains are those of the same files. The rest are estimates, for the simulator.
    channels={
        "reflectance_06": Channel("C02", 0.0065, 1.0, 4094),
        "reflectance_08": Channel("C03", 0.0282, 1.0, 1022),
        "bt_mir": Channel("C07", 0.001564351, 2.0, 16382 - 24),
        "bt_tir": Channel("C14", 0.049492206, 2.0, 4094),
        "bt_120": Channel("C15", 0.05277411, 2.0, 4094),
    },
    sensors={
        f"GOES-{number}": replace(_SENSOR, longitude=longitude)
        for number, longitude in ((16, EAST), (17, WEST), (18, WEST), (19, EAST))
    },
    field_of_view=1.3 * GRID.step,  # an estimate
    settings={
        "frp": {
            # Fitted to the band from 650 to 1350 K, and scaled as SEVIRI's official value is to
            # the same fit.
            "coefficient": 11.91,
            "nadir_pixel_area_km2": 4.016,
            "saturation_bt": 411.0,
            "saturated_radiance": 25.6,
        },
        # Carbon dioxide makes SEVIRI's wide 3.9 um band some 3 K colder than this narrow one.
        "fta": {"background_difference": 13.0},
    },
)

FULL_DISK = Service(
    "goes",
    label="GOES",
    imager=ABI,
    grid=GRID,
    repeat_cycle=timedelta(minutes=10),
    # The caller gives the times of the lines.
    first_line_delay=timedelta(0),
    line_interval=timedelta(0),
    id_block=None,
)
