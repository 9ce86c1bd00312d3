"""SEVIRI, on Meteosat-8 to Meteosat-11, and its three imaging services."""

from datetime import timedelta
from functools import partial

from lsafire.model.grid import Grid, Window
from lsafire.model.imager import Band, Channel, Imager, Sensor
from lsafire.model.slot import Service

# Before December 2017, images had a shift of half a pixel.
GRID = Grid(
    size=3712,
    centre=1857,
    step=3000.4032786,
    height=35785831.0,
    equatorial_radius=6378169.0,
    polar_radius=6356583.8,
)
FULL_DISK = GRID.full_disk

# The LSA SAF's regions of the 0 degree disk.
WINDOWS = {
    "Euro": Window(50, 1550, 651, 1701),
    "NAfr": Window(700, 1240, 1151, 2211),
    "SAfr": Window(1850, 2140, 1191, 1211),
    "SAme": Window(1460, 40, 1511, 701),
}

SENSORS = {
    "Meteosat-8": Sensor(
        Band(2567.33, 0.9956, 3.41),
        Band(930.647, 0.9983, 0.625),
        Band(839.66, 0.9988, 0.397),
        65.2296,
        73.0127,
    ),
    "Meteosat-9": Sensor(
        Band(2568.832, 0.9954, 3.438),
        Band(931.7, 0.9983, 0.64),
        Band(836.445, 0.9988, 0.408),
        65.2065,
        73.1869,
    ),
    "Meteosat-10": Sensor(
        Band(2547.771, 0.9915, 2.9002),
        Band(929.842, 0.9983, 0.6084),
        Band(838.659, 0.9988, 0.3882),
        65.5148,
        73.1807,
    ),
    "Meteosat-11": Sensor(
        Band(2555.28, 0.9916, 2.9438),
        Band(931.122, 0.9983, 0.6256),
        Band(839.113, 0.9988, 0.4002),
        65.2656,
        73.1692,
    ),
}

HIGHEST_COUNT = 1023 - 51  # ten bits, less the count of empty space
SATURATION_BT = 335.0  # K, at 3.9 um

SEVIRI = Imager(
    name="seviri",
    title="SEVIRI",
    # The gains are those of Meteosat-11's Level 1.5 files; the thermal ones are Meteosat-9's too.
    channels={
        "reflectance_06": Channel("VIS006", 0.0212409, 0.5, HIGHEST_COUNT),
        "reflectance_08": Channel("VIS008", 0.0279208, 0.5, HIGHEST_COUNT),
        "bt_mir": Channel("IR_039", 0.00365867, 1.0, HIGHEST_COUNT),  # noise: 0.1 K at 300 K
        "bt_tir": Channel("IR_108", 0.20503568, 0.6, HIGHEST_COUNT),  # 0.07 K
        "bt_120": Channel("IR_120", 0.22231115, 0.8, HIGHEST_COUNT),  # 0.1 K
    },
    sensors=SENSORS,
    field_of_view=4800.0,
    # These reproduce the official lists; docs/methods/frp.md says how closely.
    settings={
        "frp": {
            "coefficient": 12.11,
            "nadir_pixel_area_km2": 9.0,
            "saturation_bt": SATURATION_BT,
            "saturated_radiance": 4.083,
        }
    },
    has_fdm=True,
    has_small_fire_factors=True,
)

# The satellite turns 100 times a minute, and each turn scans three lines.
_service = partial(
    Service,
    imager=SEVIRI,
    first_line_delay=timedelta(seconds=15),
    line_interval=timedelta(milliseconds=200),
)
ZERO_DEGREE = _service(
    "0deg", label="0°", grid=GRID, repeat_cycle=timedelta(minutes=15), id_block=0, regions=WINDOWS
)
INDIAN_OCEAN = _service(
    "iodc", label="Indian Ocean", grid=GRID.at(45.5), repeat_cycle=timedelta(minutes=15), id_block=1
)
RAPID_SCAN = _service(
    "rss",
    label="Rapid scan",
    grid=GRID.at(9.5),
    repeat_cycle=timedelta(minutes=5),
    id_block=2,
    scanned=Window(1, 1, 1392, 3712),
)
