"""AHI, on Himawari-8 and Himawari-9, for a caller's own arrays: its slots are never stored.

docs/reference/python.md says how well each constant is known.
"""

from datetime import timedelta

from lsafire.model.grid import Grid
from lsafire.model.imager import Band, Channel, Imager, Sensor
from lsafire.model.slot import Service

GRID = Grid(
    longitude=140.7,
    size=5500,
    centre=2750.5,
    step=2000.0,
    height=35785863.0,
    equatorial_radius=6378137.0,
    polar_radius=6356752.3,
)

# Himawari-8's bands 7, 14 and 15, which serve for its twin too.
_SENSOR = Sensor(
    Band(2575.767, 0.9993416, 0.4646738),
    Band(890.741, 0.9993562, 0.1800931),
    Band(809.242, 0.9990461, 0.2439072),
    66.6,
    71.8,
    longitude=GRID.longitude,
)

AHI = Imager(
    name="ahi",
    title="AHI",
    # Estimates, which only the simulator uses.
    channels={
        "reflectance_06": Channel("B03", 0.0125, 1.0, 2047),
        "reflectance_08": Channel("B04", 0.0135, 1.0, 2047),
        "bt_mir": Channel("B07", 0.00121, 3.0, 16383),
        "bt_tir": Channel("B14", 0.0495, 2.0, 4095),
        "bt_120": Channel("B15", 0.0528, 2.0, 4095),
    },
    sensors={"Himawari-8": _SENSOR, "Himawari-9": _SENSOR},
    field_of_view=1.3 * GRID.step,  # an estimate
    settings={
        "frp": {
            "coefficient": 11.91,  # ABI's, whose band is nearly the same
            "nadir_pixel_area_km2": 4.0,
            "saturation_bt": 400.0,
            "saturated_radiance": 19.4,
        },
        # Carbon dioxide makes SEVIRI's wide 3.9 um band some 3 K colder than this narrow one.
        "fta": {"background_difference": 13.0},
    },
)

FULL_DISK = Service(
    "himawari",
    label="Himawari",
    imager=AHI,
    grid=GRID,
    repeat_cycle=timedelta(minutes=10),
    # The caller gives the times of the lines.
    first_line_delay=timedelta(0),
    line_interval=timedelta(0),
    id_block=None,
)
