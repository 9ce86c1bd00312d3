"""One day's fire weather indices on the Euro window's land pixels: lsafire against xclim.

    pip install xclim && python -m benchmarks.fwi_speed

Both get the same arrays and one core, and take turns. xclim is timed through its own kernels, after
Numba has compiled them and without the cost of xarray, and in whichever precision suits it better.
"""

import time
from collections.abc import Callable
from datetime import date

import numpy as np
import xclim
from xclim.indices.fire import _cffwis as peer

from lsafire import builtin
from lsafire.imagers.seviri import GRID, WINDOWS
from lsafire.model.grid import Geometry
from lsafire.science.interpolation import Bilinear
from lsafire.science.risk.fwi import (
    COLD_START,
    DayLengths,
    Indices,
    MoistureCodes,
    Weather,
    advance,
)
from lsafire.science.risk.weather import interpolate
from lsafire.science.simulation.weather import summer_weather
from lsafire.science.surface.land_cover import LandCover

MONTH = 8
ROUNDS = 9


def with_lsafire(codes: MoistureCodes, weather: Weather, lat: np.ndarray) -> Indices:
    return advance(codes, weather, *DayLengths().at(lat, MONTH))


def with_xclim(codes: MoistureCodes, weather: Weather, lat: np.ndarray) -> Indices:
    heat, humidity, wind, rain = vars(weather).values()
    ffmc = peer._fine_fuel_moisture_code(heat, rain, wind, humidity, codes.ffmc)
    dmc = peer._duff_moisture_code(heat, rain, humidity, MONTH, lat, codes.dmc)
    dc = peer._drought_code(heat, rain, MONTH, lat, codes.dc)
    isi, bui = peer.initial_spread_index(wind, ffmc), peer.build_up_index(dmc, dc)
    fwi = peer.fire_weather_index(isi, bui)
    return Indices(ffmc, dmc, dc, isi, bui, fwi, peer.daily_severity_rating(fwi))


def summer_day() -> tuple[MoistureCodes, Weather, np.ndarray]:
    """The codes after three simulated weeks, the next day's weather, and the latitudes."""
    geometry = Geometry.of(GRID, WINDOWS["Euro"])
    cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    land = np.isfinite(geometry.lon) & (cover != LandCover.WATER)
    lat, grid = geometry.lat[land], summer_weather(date(2024, MONTH, 1)).grid
    # Land beyond the simulation's grid takes the weather of its edge.
    lon = np.clip(geometry.lon[land], grid.west, grid.east)
    bilinear = Bilinear(grid, lon, np.clip(lat, grid.south, grid.north))
    *earlier, today = (
        interpolate([summer_weather(date(2024, MONTH, day))], lambda _: bilinear)
        for day in range(1, 23)
    )
    codes = MoistureCodes(*np.array(COLD_START, np.float32))
    for weather in earlier:
        codes = with_lsafire(codes, weather, lat)
    return MoistureCodes(codes.ffmc, codes.dmc, codes.dc), today, lat


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    codes, weather, lat = single = summer_day()
    double = (
        *(type(each)(*np.array(list(vars(each).values()), float)) for each in (codes, weather)),
        lat.astype(float),
    )
    contenders = {
        "lsafire, float32": lambda: with_lsafire(*single),
        "lsafire, float64": lambda: with_lsafire(*double),
        "xclim, float32": lambda: with_xclim(*single),
        "xclim, float64": lambda: with_xclim(*double),
    }
    results = {name: work() for name, work in contenders.items()}
    rounds = [[seconds(work) for work in contenders.values()] for _ in range(ROUNDS)]
    times = np.median(rounds, axis=0)

    print(f"{lat.size:,} cells, xclim {xclim.__version__}, median CPU time of {ROUNDS} rounds")
    for name, taken in zip(contenders, times, strict=True):
        print(f"{name:18}{1000 * taken:7.1f} ms{times[2:].min() / taken:6.1f} x xclim's best")
    ours, theirs = vars(results["lsafire, float32"]), vars(results["xclim, float64"])
    largest = (f"{name} {np.abs(ours[name] - theirs[name]).max():.3f}" for name in ours)
    print("largest differences:", ", ".join(largest))


if __name__ == "__main__":
    main()
