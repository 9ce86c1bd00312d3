"""Made-up but plausible weather of a hot European summer."""

from datetime import date

import numpy as np

from lsafire.model.grid import Window
from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.weather import GriddedWeather
from lsafire.science.simulation.patterns import pattern

GRID = LonLatGrid(west=-25, north=72, lon_step=0.5, lat_step=0.5, rows=79, columns=151)
DRIFT = 10  # points eastwards a day


def summer_weather(day: date, seed: int = 0) -> GriddedWeather:
    """Heat and drought in the south, and fronts that drift eastwards across the north."""
    points, drift = Window(1, 1, GRID.rows, GRID.columns), (0, DRIFT * day.toordinal())
    ridge, gusts, showers = (
        pattern(points, (seed, number), sizes, drift)
        for number, sizes in enumerate(((30, 12), (18, 7), (8, 3)))
    )
    lat = GRID.north - GRID.lat_step * np.arange(GRID.rows)[:, np.newaxis]
    southern = 1 / (1 + np.exp((lat - 45) / 3))
    rain = 7 * np.maximum(0.6 * showers - ridge - 0.3 - 2.2 * southern, 0)
    dry = np.exp(-rain / 3)
    temperature = 37 - 0.62 * (lat - 35) + 2.5 * ridge - 3 * (1 - dry)
    dew_point = temperature - 1 - dry * np.maximum(8 + 14 * southern + 3 * ridge, 0)
    wind = 15 * np.exp(0.35 * gusts)
    fields = np.array((temperature, dew_point, 0.8 * wind, -0.6 * wind, rain), np.float32)
    return GriddedWeather(GRID, "simulated", *fields)
