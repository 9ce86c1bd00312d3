import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lsafire

# The first two days of Van Wagner and Pickett (1985).
WEATHER = {"temperature": [17, 20], "humidity": [42, 21], "wind": [25, 25], "rain": [0, 2.4]}
GIVEN = WEATHER | {"days": ["1985-04-13", "1985-04-14"], "lat": 44}
EXPECTED = {
    "ffmc": [87.7, 86.2],
    "dmc": [8.5, 10.4],
    "dc": [19.0, 23.6],
    "isi": [10.9, 8.8],
    "bui": [8.5, 10.4],
    "fwi": [10.1, 9.3],
}


def test_a_station():
    found = lsafire.fire_weather(**GIVEN)
    for name, values in EXPECTED.items():
        assert found[name].values == pytest.approx(values, abs=0.06)
    assert found.fwi.sel(time="1985-04-14") == found.fwi[1]


def test_a_run_goes_on_from_the_last_day_of_another():
    first, second = (
        {name: values[day] for name, values in WEATHER.items()} for day in (np.s_[:1], np.s_[1:])
    )
    before = lsafire.fire_weather(**first, days="1985-04-13", lat=44).isel(time=-1)
    after = lsafire.fire_weather(**second, days="1985-04-14", lat=44, start=before)
    assert after.fwi.item() == pytest.approx(9.3, abs=0.06)


def test_labelled_arrays_are_matched_by_name():
    coords = {"time": pd.to_datetime(GIVEN["days"]), "lat": [44, -44], "lon": [1, 2]}
    grid = xr.DataArray(np.zeros((2, 2, 2)), coords)
    weather = {name: grid + xr.DataArray(values, dims="time") for name, values in WEATHER.items()}
    weather["rain"] = weather["rain"].transpose("lon", "lat", "time")
    weather["wind"][1, 0, 1] = np.nan
    found = lsafire.fire_weather(**weather, days=grid.time, lat=grid.lat)
    assert found.fwi.sel(lat=44, lon=1).values == pytest.approx(EXPECTED["fwi"], abs=0.06)
    assert found.fwi.isnull().sum() == found.fwi[1, 0, 1].isnull() == 1
    assert (found.dmc.sel(lat=-44) < found.dmc.sel(lat=44)).all(), "April is autumn there"

    weather["wind"] = weather["wind"].sortby("lat")
    with pytest.raises(ValueError, match="wind does not fit temperature"):
        lsafire.fire_weather(**weather, days=grid.time, lat=grid.lat)


def labelled(values, units=""):
    return xr.DataArray(values, {"time": pd.to_datetime(GIVEN["days"])}, attrs={"units": units})


@pytest.mark.parametrize("zone", ["Europe/Athens", "Europe/Lisbon"])
def test_days_keep_their_own_zone(zone):
    # Summer time begins on the first of them.
    days = pd.date_range("2021-03-28", periods=2, tz=zone)
    assert lsafire.fire_weather(**GIVEN | {"days": days}).time.dt.day.values.tolist() == [28, 29]


def test_stated_units_that_are_right():
    units = {"temperature": "degC", "humidity": "%", "wind": "km h-1", "rain": "mm/day"}
    weather = {name: labelled(values, units[name]) for name, values in WEATHER.items()}
    found = lsafire.fire_weather(**GIVEN | weather)
    assert found.fwi.values == pytest.approx(EXPECTED["fwi"], abs=0.06)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"temperature": [290, 293]}, "temperature must be in degrees Celsius"),
        ({"humidity": [0.42, 0.21]}, "not a fraction"),
        ({"humidity": [0.42, 1.01]}, "not a fraction"),
        ({"temperature": labelled([62, 68], "degF")}, "units says 'degF'"),
        ({"wind": labelled([7, 7], "m s**-1")}, "wind must be in km/h, but"),
        ({"rain": labelled([0, 0.0024], "m")}, "rain must be in mm, but"),
        ({"temperature": labelled([17, 20]).expand_dims(site=2)}, "put time first"),
        ({"temperature": labelled([17, 20]), "days": ["1985-08-13", "1985-08-14"]}, "those of"),
        ({"days": ["1985-04-13", None]}, "a missing date"),
        ({"rain": [0, -999]}, "rain must be in mm"),
        ({"wind": [1, 2, 3]}, "wind does not fit"),
        ({"days": ["1985-04-13", "1985-04-15"]}, "no gap"),
        ({"days": ["1985-04-13"]}, "first axis"),
        ({"start": {"ffmc": 85}}, "start lacks dmc, dc"),
    ],
)
def test_wrong_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        lsafire.fire_weather(**GIVEN | changes)


def test_a_series_is_not_spread_across_places():
    with pytest.raises(ValueError, match="humidity does not fit"):
        lsafire.fire_weather(**GIVEN | {"temperature": [[17, 17], [20, 20]]})
