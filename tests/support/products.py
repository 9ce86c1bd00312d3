"""Made-up products, for tests that need stored pixels but no imagery."""

from dataclasses import fields
from datetime import datetime

import numpy as np

from lsafire.imagers import SERVICES
from lsafire.imagers.seviri import FULL_DISK, GRID
from lsafire.model.footprint import Footprint
from lsafire.model.pixels import FirePixels, FrpPixels, Places
from lsafire.model.product import Provenance, SlotProduct
from lsafire.model.slot import Slot, Source

LONGITUDES = {"0deg": 0.0, "iodc": 45.5, "rss": 9.5}
TYPICAL = {
    "bt_mir": 320.0,
    "bt_tir": 298.0,
    "bt_120": 296.5,
    "solar_zenith": 40.0,
    "reflectance_06": 0.08,
    "reflectance_08": 0.2,
    "frp": 50.0,
    "frp_uncertainty": 10.0,
    "confidence": 0.8,
    "saturated": False,
    "radiance": 2.0,
    "background_radiance": 1.2,
    "transmittance": 0.68,
    "pixel_area": 10.0,
    "background_bt_mir": 305.0,
    "background_bt_difference": 5.0,
    "background_spread": 0.05,
    "background_size": 5,
    "background_count": 16,
    "error_coefficient": 0.1,
    "error_transmittance": 0.01,
    "error_radiometric": 0.15,
    "error_background": 0.086,
    "error_water_vapour": 0.005,
    "land_cover": "savanna",
    "country": "AGO",
}


def utc(text):
    return datetime.fromisoformat(text + "+00:00")


def pixel_at(lon, lat, service="0deg"):
    """The (line, column) that holds a place."""
    line, column = GRID.at(LONGITUDES[service]).line_column(lon, lat)
    return round(float(line)), round(float(column))


def frp_product(time, pixels, **options):
    """`pixels` lists (line, column). Any property can be given, as one value or one a pixel."""
    return _product(FrpPixels, time, pixels, **options)


def fdm_product(time, pixels, **options):
    return _product(FirePixels, time, pixels, **options)


def _product(
    kind, time, pixels, source="lsafire", service="0deg", windows=(FULL_DISK,), arrays=None, **given
):
    time = utc(time) if isinstance(time, str) else time
    grid = GRID.at(LONGITUDES[service])
    line, column = np.array(pixels, int).reshape(-1, 2).T
    lon, lat = grid.lonlat(line, column)
    values = TYPICAL | {
        "grid_line": line,
        "grid_column": column,
        "lon": lon,
        "lat": lat,
        "view_zenith": grid.view_zenith(lon, lat),
        "observed": np.datetime64(int(time.timestamp()) + 300, "s"),
    }
    assert set(given) <= {field.name for field in (*fields(kind), *fields(Places))} | set(values)
    values |= given

    def build(dataclass):
        names = {field.name for field in fields(dataclass)} & set(values)
        return dataclass(**{name: np.full(len(line), values[name]) for name in names})

    return SlotProduct(
        Slot(time, Source(source), SERVICES[service]),
        "Meteosat-11",
        Footprint(grid, tuple(windows), 75.0),
        tuple(windows) == (FULL_DISK,),
        Provenance("test", "1"),
        build(kind),
        build(Places),
        arrays or {},
    )
