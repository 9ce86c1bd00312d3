"""Real series of images, as `retrieve_frp_series` takes them."""

from dataclasses import dataclass

import numpy as np
import pyproj
import xarray as xr

from tests.support.real_data import real

HIMAWARI_DAYS = "chongqing_20220821", "liangshan_20200507", "xichang_20200330"


@dataclass(frozen=True)
class Day:
    images: list
    first_seen: int  # the image in which the fire first shows, by a model's reading
    fire: tuple  # its row and column

    def near_fire(self, found):
        return (abs(found.row - self.fire[0]) <= 3) & (abs(found.column - self.fire[1]) <= 4)


def himawari_day(name):
    day = xr.load_dataset(real(f"himawari-days/{name}.nc"))
    lon, lat = np.meshgrid(day.lon, day.lat)
    fixed = {"lon": lon, "lat": lat, "satellite": day.satellite}
    images = [
        {name: day[name].values[number] for name in day} | fixed | {"time": time}
        for number, time in enumerate(day.time.values)
    ]
    first = np.flatnonzero(day.time.dt.strftime("%H:%M") >= day.first_seen_utc)[0]
    return Day(images, int(first), (day.fire_row, day.fire_column))


def at_hot_works(found):
    """A fixed source near Xichang, which flares by up to 5 K at 3.9 um alone, by night too."""
    return (abs(found.lat - 27.73) < 0.04) & (abs(found.lon - 102.19) < 0.04)


def british_isles():
    """Twelve rapid scans of low sun and broken cloud, with no fire."""
    scans = xr.load_dataset(real("seviri-day/seviri_rss_uk_20231220T1135-1230.nc"))
    x, y = np.meshgrid(scans.x_geostationary, scans.y_geostationary)
    lon, lat = pyproj.Proj(scans.proj)(x, y, inverse=True)
    return [
        {
            "bt_mir": scan.IR_039.values,
            "bt_tir": scan.IR_108.values,
            "bt_120": scan.IR_120.values,
            "reflectance_06": scan.VIS006.values / 100,
            "reflectance_08": scan.VIS008.values / 100,
            "lon": lon,
            "lat": lat,
            "time": scan.time.values,
            "satellite": "Meteosat-11",
            "satellite_longitude": 9.5,
        }
        for scan in (scans.isel(time=number) for number in range(scans.sizes["time"]))
    ]
