"""The Canadian Forest Fire Weather Index System (Van Wagner 1987).

Equation numbers are those of the Fire Risk Map's algorithm document.
docs/methods/fire-risk.md lists where its print is corrected. Arguments are arrays of one
shape. Results keep their precision, and NaN stays NaN.
"""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats

# Cells computed at a time, so that the intermediate arrays stay in the processor's cache.
BLOCK = 49152
# Keeps the BUI's quotient finite where both of its codes are zero.
TINY = 1e-20
COLD_START = (85.0, 6.0, 15.0)  # FFMC, DMC, DC
# So many days after a cold start in a drought, the FWI is within a tenth of its right value.
WARM_UP_DAYS = 60

Monthly = tuple[float, float, float, float, float, float, float, float, float, float, float, float]

# Tables 1 and 2 of the algorithm document.
DAY_LENGTH: Monthly = (6.5, 7.5, 9.0, 12.8, 13.9, 13.9, 12.4, 10.9, 9.4, 8.0, 7.0, 6.0)
DAY_ADJUSTMENT: Monthly = (-1.6, -1.6, -1.6, 0.9, 3.8, 5.8, 6.4, 5.0, 2.4, 0.4, -1.6, -1.6)
# NASA's Global Fire Weather Database (GFWED), checked against its results.
EQUATORIAL_LENGTH = 9.0
EQUATORIAL_ADJUSTMENT = 1.39
LENGTH_15_TO_30_SOUTH: Monthly = (10.1, 9.6, 9.1, 8.5, 8.1, 7.8, 7.9, 8.3, 8.9, 9.4, 9.9, 10.2)


@dataclass(frozen=True)
class Weather:
    """The weather at noon."""

    temperature: Floats  # degrees C, at 2 m
    humidity: Floats  # %
    wind: Floats  # km/h, at 10 m
    rain: Floats  # mm, in the 24 hours before


@dataclass(frozen=True)
class MoistureCodes:
    """What one day hands on to the next."""

    ffmc: Floats
    dmc: Floats
    dc: Floats


@dataclass(frozen=True)
class Indices(MoistureCodes):
    isi: Floats
    bui: Floats
    fwi: Floats
    dsr: Floats


def advance(
    yesterday: MoistureCodes, weather: Weather, day_length: Floats, day_adjustment: Floats
) -> Indices:
    """Today's codes and indices. The day length and its adjustment are in hours."""
    given = np.broadcast_arrays(
        *(yesterday.ffmc, yesterday.dmc, yesterday.dc, day_length, day_adjustment),
        *(weather.temperature, weather.humidity, weather.wind, weather.rain),
    )
    precision = np.result_type(weather.temperature, np.float32)
    flat = [np.ravel(values).astype(precision, copy=False) for values in given]
    results = np.empty((7, given[0].size), precision)
    for first in range(0, given[0].size, BLOCK):
        block = slice(first, first + BLOCK)
        ffmc, dmc, dc, length, adjustment, *noon = (values[block] for values in flat)
        today = Weather(*noon)
        ffmc = fine_fuel_moisture_code(ffmc, today)
        dmc = duff_moisture_code(dmc, today, length)
        dc = drought_code(dc, today, adjustment)
        isi, bui = initial_spread_index(ffmc, today.wind), buildup_index(dmc, dc)
        fwi = fire_weather_index(isi, bui)
        for row, values in enumerate((ffmc, dmc, dc, isi, bui, fwi, daily_severity_rating(fwi))):
            results[row, block] = values
    return Indices(*results.reshape(7, *given[0].shape))


def fine_fuel_moisture_code(yesterday: Floats, weather: Weather) -> Floats:
    """FFMC, the dryness of litter (equations 1 to 9)."""
    moisture = _fine_fuel_moisture(yesterday)
    wet = _rained(weather.rain, above=0.5)
    before, rain = moisture[wet], weather.rain[wet] - 0.5
    gain = 42.5 * rain * np.exp(-100 / (251 - before)) * (1 - np.exp(-6.93 / rain))
    gain += 0.0015 * np.maximum(before - 150, 0) ** 2 * np.sqrt(rain)
    moisture[wet] = np.minimum(before + gain, 250)

    humidity = np.clip(weather.humidity, 0, 100)
    near_saturation = np.exp((humidity - 100) / 10)
    warmth = 0.18 * (21.1 - weather.temperature) * (1 - np.exp(-0.115 * humidity))
    when_drying = 0.942 * _power(humidity, 0.679) + 11 * near_saturation + warmth
    when_wetting = 0.618 * _power(humidity, 0.753) + 10 * near_saturation + warmth
    # Between the two equilibria, the fuel neither dries nor takes up water.
    equilibrium = np.minimum(np.maximum(moisture, when_wetting), when_drying)
    brake = 0.01 * np.abs(humidity - np.float32(100) * (moisture <= when_drying))  # H, or 100 - H
    rate = 0.424 * (1 - _power(brake, 1.7))
    rate += 0.0694 * np.sqrt(weather.wind) * (1 - np.square(np.square(np.square(brake))))
    rate *= 0.581 * np.exp(0.0365 * weather.temperature)
    moisture = equilibrium + (moisture - equilibrium) * np.exp(-2.302585093 * rate)  # 10**-rate
    return np.asarray(np.clip(59.5 * (250 - moisture) / (147.2 + moisture), 0, 101))


def duff_moisture_code(yesterday: Floats, weather: Weather, day_length: Floats) -> Floats:
    """DMC, the dryness of loose organic layers (equations 10 to 16)."""
    code = yesterday.copy()
    wet = _rained(weather.rain, above=1.5)
    before, rain = code[wet], 0.92 * weather.rain[wet] - 1.27
    log = np.log(np.maximum(before, 1))
    slope = np.where(
        before <= 33,
        100 / (0.5 + 0.3 * before),
        np.where(before <= 65, 14 - 1.3 * log, 6.2 * log - 17.2),
    )
    above_equilibrium = np.exp(5.6348 - before / 43.43) + 1000 * rain / (48.77 + slope * rain)
    code[wet] = np.maximum(244.72 - 43.43 * np.log(above_equilibrium), 0)
    dryness = 100 - np.clip(weather.humidity, 0, 100)
    warmth = np.maximum(weather.temperature + 1.1, 0)
    return np.asarray(code + 1.894e-4 * warmth * dryness * day_length)


def drought_code(yesterday: Floats, weather: Weather, day_adjustment: Floats) -> Floats:
    """DC, the dryness of deep, compact organic layers (equations 17 to 22)."""
    code = yesterday.copy()
    wet = _rained(weather.rain, above=2.8)
    moisture = 800 * np.exp(-code[wet] / 400) + 3.937 * (0.83 * weather.rain[wet] - 1.27)
    code[wet] = np.maximum(400 * np.log(800 / moisture), 0)
    evaporation = 0.36 * np.maximum(weather.temperature + 2.8, 0) + day_adjustment
    return np.asarray(code + 0.5 * np.maximum(evaporation, 0))


def initial_spread_index(ffmc: Floats, wind: Floats) -> Floats:
    """ISI, the expected rate of spread, with the wind in km/h (equations 23 to 25)."""
    moisture = _fine_fuel_moisture(ffmc)
    fuel = 91.9 * np.exp(-0.1386 * moisture) * (1 + _power(moisture, 5.31) / 4.93e7)
    return np.asarray(0.208 * np.exp(0.05039 * wind) * fuel)


def buildup_index(dmc: Floats, dc: Floats) -> Floats:
    """BUI, the fuel that is available to burn (equation 26)."""
    share = 0.8 * dc / np.maximum(dmc + 0.4 * dc, TINY)
    # The share is 1 where the DMC is 0.4 of the DC, which is where the equation changes its form.
    shortfall = np.maximum(1 - share, 0) * (0.92 + _power(0.0114 * dmc, 1.7))
    return np.asarray(np.maximum(dmc * np.maximum(share, 1) - shortfall, 0))


def fire_weather_index(isi: Floats, bui: Floats) -> Floats:
    """FWI, the intensity of a spreading fire (equations 27 to 29)."""
    duff = 0.626 * _power(bui, 0.809) + 2
    np.divide(1000, 25 + 108.64 * np.exp(-0.023 * bui), out=duff, where=bui > 80)
    intensity = 0.1 * isi * duff
    # Up to an intensity of 1, `scaled` is 1 and the index is the intensity itself.
    scaled = np.exp(2.72 * _power(0.434 * np.log(np.maximum(intensity, 1)), 0.647))
    return np.asarray(scaled * np.minimum(intensity, 1))


def daily_severity_rating(fwi: Floats) -> Floats:
    """DSR, the effort that a fire takes to control (equation 30)."""
    return np.asarray(0.0272 * _power(fwi, 1.77))


def _fine_fuel_moisture(ffmc: Floats) -> Floats:
    """Water in the litter, in % of its dry weight."""
    return np.asarray(147.2 * (101 - ffmc) / (59.5 + ffmc))


def _rained(rain: Floats, above: float) -> tuple[np.ndarray, ...]:
    """The cells whose rain passes a threshold, or is unknown and must leave the code unknown."""
    return np.nonzero(~(rain <= above))


def _power(base: Floats, exponent: float) -> Floats:
    """NumPy vectorises exp and log on every common processor, but ** only with AVX-512."""
    with np.errstate(divide="ignore"):  # the logarithm of 0 leads to 0, as it should
        result: Floats = np.log(base)
    result *= exponent
    return np.exp(result, out=result)


@dataclass(frozen=True)
class DayLengths:
    """GFWED's day lengths for the two belts where they are second-hand, January first."""

    north_15_to_30: Monthly = (7.9, 8.4, 8.9, 9.5, 9.9, 10.2, 10.1, 9.7, 9.1, 8.6, 8.1, 7.8)
    south_of_30: Monthly = (11.5, 10.5, 9.2, 7.9, 6.8, 6.2, 6.5, 7.4, 8.7, 10.0, 11.2, 11.8)

    def at(self, lat: Floats, month: int) -> tuple[Floats, Floats]:
        """The DMC's effective day length and the DC's adjustment. January is month 1."""
        now, opposite = month - 1, (month + 5) % 12
        belts = np.array(
            [
                (self.south_of_30[now], DAY_ADJUSTMENT[opposite]),
                (LENGTH_15_TO_30_SOUTH[now], DAY_ADJUSTMENT[opposite]),
                (EQUATORIAL_LENGTH, EQUATORIAL_ADJUSTMENT),
                (self.north_15_to_30[now], DAY_ADJUSTMENT[now]),
                (DAY_LENGTH[now], DAY_ADJUSTMENT[now]),
            ],
            np.result_type(lat, np.float32),
        )
        belt = sum((lat >= edge).astype(np.uint8) for edge in (-30, -15, 15, 30))
        belt = np.asarray(belt, np.intp)
        return belts[:, 0].take(belt), belts[:, 1].take(belt)
