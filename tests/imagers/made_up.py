"""An imager that does not exist. Its grid is wider than 8,192 pixels, and nadir is a corner."""

from datetime import timedelta

from lsafire.model.grid import Grid
from lsafire.model.imager import Band, Channel, Imager, Sensor
from lsafire.model.slot import Service

SERVICE = Service(
    "made-up",
    label="Made up",
    imager=Imager(
        name="made_up",
        title="Made-up imager",
        channels={
            "reflectance_06": Channel("red", 0.005, 1.0, 4095),
            "reflectance_08": Channel("nir", 0.005, 1.0, 4095),
            "bt_mir": Channel("mir", 0.002, 1.0, 60000),
            "bt_tir": Channel("tir", 0.05, 1.0, 4095),
            "bt_120": Channel("split", 0.05, 1.0, 4095),
        },
        sensors={"Madesat-1": Sensor(Band(2600.0), Band(940.0), Band(820.0), 65.0, 72.0)},
        field_of_view=1300.0,
        settings={
            "frp": {
                "coefficient": 12.0,
                "nadir_pixel_area_km2": 1.21,
                "saturation_bt": 450.0,
                "saturated_radiance": 60.0,
            }
        },
    ),
    grid=Grid(
        longitude=-10.0,
        size=10000,
        centre=5000.5,
        step=1100.0,
        height=35786000.0,
        equatorial_radius=6378137.0,
        polar_radius=6356752.0,
    ),
    repeat_cycle=timedelta(minutes=20),
    first_line_delay=timedelta(0),
    line_interval=timedelta(milliseconds=50),
    id_block=12,
)
