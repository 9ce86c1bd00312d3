import csv
from math import exp, log

import netCDF4
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsafire.science.risk import fwi
from lsafire.science.risk.fwi import DayLengths, MoistureCodes, Weather, advance
from lsafire.science.risk.weather import relative_humidity
from tests.support.real_data import real

NAMES = ("ffmc", "dmc", "dc", "isi", "bui", "fwi")


def arrays(*values, dtype=float):
    return [np.array([value], dtype) for value in values]


def weather(temperature=20, humidity=100, wind=0, rain=0):
    return Weather(*arrays(temperature, humidity, wind, rain))


def day(codes, noon, month=4, lat=44.0):
    return advance(codes, noon, *DayLengths().at(np.array([lat]), month))


def test_the_first_days_of_van_wagner_and_pickett_1985():
    codes = MoistureCodes(*arrays(85, 6, 15))
    for noon, expected in [
        ((17, 42, 25, 0), (87.7, 8.5, 19.0, 10.9, 8.5, 10.1)),
        ((20, 21, 25, 2.4), (86.2, 10.4, 23.6, 8.8, 10.4, 9.3)),
        ((8.5, 40, 17, 0), (87.0, 11.8, 26.1, 6.5, 11.7, 7.6)),
    ]:
        codes = day(codes, weather(*noon))
        assert [getattr(codes, name)[0] for name in NAMES] == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_all_49_days_of_van_wagner_and_pickett_1985(dtype):
    codes = MoistureCodes(*arrays(85, 6, 15, dtype=dtype))
    rows = list(csv.DictReader(real("fwi/vanwagner_pickett_1985_49days.csv").read_text().split()))
    assert len(rows) == 49
    for row in rows:
        noon = Weather(*arrays(row["temp"], row["rh"], row["ws"], row["pr"], dtype=dtype))
        codes = day(codes, noon, int(row["mth"]))
        assert codes.fwi.dtype == dtype
        for name in NAMES:
            assert getattr(codes, name)[0] == pytest.approx(float(row[name]), abs=0.1)


def test_each_step_of_gfwed_at_four_latitudes():
    with netCDF4.Dataset(real("fwi/GFWED_sample_2017.nc")) as file:
        file.set_auto_mask(False)
        data = {name: file[name][:] for name in file.variables}
    months = (np.datetime64("2017-01-01") + np.arange(365)).astype("M8[M]").astype(int) % 12 + 1
    compared = np.zeros(4, int)
    for today in range(1, 365):
        before = MoistureCodes(*(data[name.upper()][:, today - 1] for name in NAMES[:3]))
        noon = Weather(*(data[name][:, today] for name in ("tas", "rh", "sfcwind", "prbc")))
        found = advance(before, noon, *DayLengths().at(data["lat"], months[today]))
        # GFWED pauses in winter.
        running = np.isfinite(before.dc + data["DC"][:, today])
        compared += running
        for name in NAMES:
            expected = data[name.upper()][running, today]
            assert getattr(found, name)[running] == pytest.approx(expected, abs=2e-3, rel=1e-4)
    assert compared.min() > 100


def code(moisture):
    return 59.5 * (250 - moisture) / (147.2 + moisture)


def ffmc_after(moisture, noon):
    # Equation 3 solved for the code: equation 1 is not quite its inverse.
    yesterday = (147.2 * 101 - 59.5 * moisture) / (147.2 + moisture)
    return fwi.fine_fuel_moisture_code(*arrays(yesterday), noon)[0]


def test_litter_takes_rain_only_above_half_a_millimetre():
    # Saturated, still air neither dries wet litter nor wets it further.
    assert ffmc_after(60, weather(rain=0.5)) == pytest.approx(code(60))
    gain = 42.5 * 0.1 * exp(-100 / 191) * (1 - exp(-69.3))
    assert ffmc_after(60, weather(rain=0.6)) == pytest.approx(code(60 + gain))


@pytest.mark.parametrize(("before", "extra"), [(140, 0), (160, 0.0015 * 10**2 * 2)])
def test_litter_above_150_percent_takes_extra_rain(before, extra):
    gain = 42.5 * 4 * exp(-100 / (251 - before)) * (1 - exp(-6.93 / 4)) + extra
    assert ffmc_after(before, weather(rain=4.5)) == pytest.approx(code(before + gain))


def test_ffmc_stays_within_0_and_101():
    assert ffmc_after(240, weather(rain=100)) == pytest.approx(0)
    assert ffmc_after(0.01, weather(50, 2, 50)) == 101


def test_litter_dries_above_one_equilibrium_and_wets_below_the_other():
    noon = weather(21.1, 50, 9)
    drying, wetting = 0.942 * 50**0.679 + 11 * exp(-5), 0.618 * 50**0.753 + 10 * exp(-5)
    rate = (0.424 * (1 - 0.5**1.7) + 0.0694 * 3 * (1 - 0.5**8)) * 0.581 * exp(0.0365 * 21.1)
    for before, after in [
        (drying + 0.1, drying + 0.1 * 10**-rate),
        (drying - 0.1, drying - 0.1),
        (wetting + 0.1, wetting + 0.1),
        (wetting - 0.1, wetting - 0.1 * 10**-rate),
    ]:
        assert ffmc_after(before, noon) == pytest.approx(code(after))


def dmc_after(before, noon):
    return fwi.duff_moisture_code(*arrays(before), noon, *arrays(10))[0]


@pytest.mark.parametrize(
    ("before", "rain", "slope"),
    [
        (20, 1.51, 100 / 6.5),
        (33, 10, 100 / 10.4),
        (33.1, 10, 14 - 1.3 * log(33.1)),
        (65, 10, 14 - 1.3 * log(65)),
        (65.1, 10, 6.2 * log(65.1) - 17.2),
    ],
)
def test_duff_takes_rain_by_three_slopes(before, rain, slope):
    effective = 0.92 * rain - 1.27
    wet = exp(5.6348 - before / 43.43) + 1000 * effective / (48.77 + slope * effective)
    assert dmc_after(before, weather(rain=rain)) == pytest.approx(244.72 - 43.43 * log(wet))


def test_the_limits_of_the_dmc():
    assert dmc_after(20, weather(rain=1.5)) == 20
    assert dmc_after(0, weather(rain=50)) == 0
    assert dmc_after(20, weather(-1.2, 50)) == 20
    assert dmc_after(20, weather(-1.0, 50)) == pytest.approx(20 + 1.894e-4 * 0.1 * 50 * 10)


@pytest.mark.parametrize(
    ("before", "temperature", "rain", "adjustment", "expected"),
    [
        (100, -10, 2.8, 0, 100),
        (100, -10, 2.81, 0, 400 * log(800 / (800 * exp(-0.25) + 3.937 * (0.83 * 2.81 - 1.27)))),
        (5, -10, 50, 0, 0),
        (100, -2.9, 0, 2, 101),
        (100, -2.7, 0, 2, 101 + 0.5 * 0.036),
        (100, 1.6, 0, -1.6, 100),
        (100, 1.7, 0, -1.6, 100.01),
    ],
)
def test_the_limits_of_the_dc(before, temperature, rain, adjustment, expected):
    found = fwi.drought_code(*arrays(before), weather(temperature, rain=rain), *arrays(adjustment))
    assert found[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("dmc", "dc", "expected"),
    [
        (39, 100, 0.8 * 39 * 100 / 79),
        (41, 100, 41 - (1 - 80 / 81) * (0.92 + (0.0114 * 41) ** 1.7)),
        (0.5, 0, 0),
        (0, 0, 0),
    ],
)
def test_the_two_forms_of_the_bui(dmc, dc, expected):
    assert fwi.buildup_index(*arrays(dmc, dc))[0] == pytest.approx(expected)


def scaled(intensity):
    return exp(2.72 * (0.434 * log(intensity)) ** 0.647)


@pytest.mark.parametrize(
    ("isi", "bui", "expected"),
    [
        (10, 80, scaled(0.626 * 80**0.809 + 2)),
        (10, 80.1, scaled(1000 / (25 + 108.64 * exp(-0.023 * 80.1)))),
        (4.95, 0, 0.99),
        (5.05, 0, scaled(1.01)),
    ],
)
def test_the_forms_of_the_fwi(isi, bui, expected):
    assert fwi.fire_weather_index(*arrays(isi, bui))[0] == pytest.approx(expected)


def test_dsr():
    assert fwi.daily_severity_rating(*arrays(30))[0] == pytest.approx(11.196, abs=1e-3)


def test_magnus_humidity():
    # Saturation pressures over water (WMO): 12.28 hPa at 10 C, 42.47 hPa at 30 C.
    assert relative_humidity(*arrays(30, 10))[0] == pytest.approx(100 * 12.28 / 42.47, abs=0.1)
    assert relative_humidity(*arrays(20, 19.9))[0] < 100
    assert relative_humidity(*arrays(20, 20.1))[0] == 100


def test_day_lengths_change_at_15_and_30_degrees():
    lat = np.array([-30.1, -30, -15.1, -15, 14.9, 15, 29.9, 30])
    length, adjustment = DayLengths().at(lat, 7)
    assert length.tolist() == [6.5, 7.9, 7.9, 9, 9, 10.1, 10.1, 12.4]
    assert adjustment.tolist() == [-1.6, -1.6, -1.6, 1.39, 1.39, 6.4, 6.4, 6.4]


@pytest.mark.parametrize("unknown", ["temperature", "humidity", "wind", "rain"])
def test_unknown_weather_gives_an_unknown_index(unknown):
    assert np.isnan(day(MoistureCodes(*arrays(85, 6, 15)), weather(**{unknown: np.nan})).fwi[0])


def test_an_image_larger_than_a_block_equals_its_cells():
    random = np.random.default_rng(1)
    noon = random.uniform(0, 40, (4, 3, fwi.BLOCK))
    image = day(MoistureCodes(*arrays(85, 6, 15)), Weather(*noon))
    for cell in [(0, 0), (1, 0), (2, -1)]:
        single = day(MoistureCodes(*arrays(85, 6, 15)), weather(*noon[:, *cell]))
        assert image.fwi[cell] == pytest.approx(single.fwi[0])


@given(
    st.tuples(st.floats(0, 101), st.floats(0, 1000), st.floats(0, 20_000)),
    st.tuples(st.floats(-60, 55), st.floats(0, 100), st.floats(0, 150), st.floats(0, 500)),
)
def test_any_weather_gives_finite_indices_that_wind_does_not_lower(codes, noon):
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        found = day(MoistureCodes(*arrays(*codes)), weather(*noon))
    assert all(0 <= values[0] < np.inf for values in vars(found).values())
    windier = fwi.initial_spread_index(found.ffmc, *arrays(noon[2] + 1))
    assert windier[0] > found.isi[0]
