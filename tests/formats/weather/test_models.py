import gc
import pickle
import zipfile
from datetime import UTC, date, datetime, timedelta

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsafire.errors import InputError
from lsafire.formats.weather import files
from lsafire.formats.weather.rain import RainRule
from lsafire.formats.weather.runs import open_weather
from lsafire.formats.weather.water_vapour import read_water_vapour
from lsafire.science.interpolation import LonLatGrid
from tests.support.real_data import real
from tests.support.weather import (
    FAIR,
    HOUR,
    PORTUGAL,
    RUN,
    Area,
    grib_message,
    hours,
    write_era5,
    write_forecast,
    write_netcdf,
)

MIDNIGHT = datetime(2021, 7, 10, tzinfo=UTC)
DAY = date(2021, 7, 11)
FINE = Area(-8.5, 40.5, 0.1)
# Three days in which it rains 0.1 mm times the hour of the day, so 27.6 mm in any 24 hours.
TIMES = hours(MIDNIGHT + HOUR, 72)
HOURLY = [time.hour / 10_000 for time in TIMES]
SINCE_MIDNIGHT = list(np.cumsum(np.reshape(HOURLY, (3, 24)), axis=1).ravel())


def read(*paths, rule=None):
    """The weather by day. Raises the first error."""
    with open_weather(paths, rule) as survey:
        for error in survey.errors:
            raise error
        days = (each for run in survey.runs for each in run.days if not each.half)
        return {each.day: each.load() for each in days}


def rain(*paths, **options):
    found = read(*paths, **options)
    return {day.day: round(float(np.nanmean(each.rain)), 2) for day, each in found.items()}


def slope(lon, lat):
    return 273.15 + lat + lon


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(
    "scanning", [{}, {"jScansPositively": 1}, {"iScansNegatively": 1}, {"jPointsAreConsecutive": 1}]
)
def test_grib_gives_our_units_from_the_north_west(tmp_path, edition, scanning):
    area = Area(-0.5, 40.5)
    path = write_forecast(
        tmp_path / "named.nc", weather={"2t": slope}, area=area, edition=edition, **scanning
    )
    found = read(path)[DAY]
    assert found.grid == LonLatGrid(-0.5, 40.5, 0.25, 0.25, 5, 6)
    np.testing.assert_allclose(found.temperature, area.lat[:, None] + area.lon, atol=1e-3)
    others = [field[0, 0] for field in found.fields[1:]]
    assert others == pytest.approx([10, 10.8, -14.4, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("run", "totals", "expected"),
    [
        (RUN, {24: 3, 48: 2.99, 72: 10}, {11: 3, 12: 0, 13: 7.01}),
        (RUN, {0: 0, 6: 1, 12: 2, 24: 3, 30: 9, 48: 9}, {11: 3, 12: 6}),
        (MIDNIGHT, {12: 1, 24: 2, 36: 5, 60: 6, 84: 6}, {11: 4, 12: 1, 13: 0}),
        (RUN, dict.fromkeys(range(24, 361, 24), 1), {11: 1} | dict.fromkeys(range(12, 26), 0)),
        (MIDNIGHT + 18 * HOUR, {18: 1, 42: 5}, {12: 4}),
    ],
)
def test_a_forecasts_rain_is_the_difference_of_two_steps(tmp_path, run, totals, expected):
    assert rain(write_forecast(tmp_path / "one", run, totals)) == expected
    apart = [write_forecast(tmp_path / str(step), run, {step: mm}) for step, mm in totals.items()]
    assert rain(*reversed(apart)) == expected


def test_rain_over_each_steps_own_range_is_summed(tmp_path):
    path = write_forecast(tmp_path / "f", rain={24: 0}, weather={"tp": None})
    parts = (grib_message("tp", 0.002, step=end, since=end - 12) for end in (12, 24))
    path.write_bytes(path.read_bytes() + b"".join(parts))
    assert rain(path) == {11: 4}


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize("area", [PORTUGAL, FINE])
@pytest.mark.parametrize("series", [HOURLY, SINCE_MIDNIGHT], ids=["era5", "era5-land"])
def test_each_reanalysis_is_told_by_its_rain_on_either_grid(tmp_path, series, area, legacy):
    path = write_netcdf(tmp_path / "a.nc", TIMES, FAIR | {"tp": series}, area, legacy)
    assert rain(path) == {11: 27.6, 12: 27.6}
    assert read(path)[DAY].grid == LonLatGrid(-8.5, 40.5, area.step, area.step, 5, 6)


def test_hourly_rain_is_not_read_as_accumulations_on_request(tmp_path):
    path = write_netcdf(tmp_path / "a.nc", TIMES, FAIR | {"tp": HOURLY})
    with pytest.raises(InputError, match=r"rain of era5, not of era5-land. Leave --reanalysis out"):
        read(path, rule=RainRule.SINCE_MIDNIGHT)


@pytest.mark.parametrize(("count", "rule"), [(36, RainRule.SINCE_MIDNIGHT), (96, None)])
def test_accumulations_may_dip_where_regridding_overshoots(tmp_path, count, rule):
    weights = np.ones((FINE.rows, FINE.columns))
    weights[0, 0] = -0.02
    series = [total * weights for total in (SINCE_MIDNIGHT * 2)[:count]]
    path = write_netcdf(tmp_path / "a", hours(TIMES[0], count), FAIR | {"tp": series}, FINE)
    assert read(path, rule=rule)[DAY].rain[0, :2] == pytest.approx([0, 27.6], abs=0.01)
    if rule:
        with pytest.raises(InputError, match="could be hourly or accumulated"):
            read(path)


def test_one_cells_fall_suggests_hourly_rain(tmp_path):
    weights = np.ones((FINE.rows, FINE.columns))
    weights[0, 0] = 0
    front = [0.0] * 22 + [0.001, 0.002 * weights]
    path = write_era5(tmp_path / "a", DAY, weather={"tp": front}, area=FINE)
    assert read(path)[DAY].rain[0, :2] == pytest.approx([1, 3])


def test_era5_land_needs_only_00_and_12_utc(tmp_path):
    variables = FAIR | {"tp": SINCE_MIDNIGHT[11::12]}
    assert rain(write_netcdf(tmp_path / "a", TIMES[11::12], variables, FINE)) == {
        11: 27.6,
        12: 27.6,
    }
    coarse = write_netcdf(tmp_path / "b", TIMES[11::12], variables)
    assert rain(coarse, rule=RainRule.SINCE_MIDNIGHT) == {11: 27.6, 12: 27.6}
    with pytest.raises(InputError, match="has rain for 2 of the 24 hours before 2021-07-11 12:00"):
        read(coarse)


def test_rain_that_could_pass_for_another_models(tmp_path):
    shower = [0.0] * 9 + [0.001, 0.002, 0.003] + [0.0] * 12  # ends at midnight
    assert rain(write_era5(tmp_path / "a", DAY, weather={"tp": shower})) == {11: 6}
    drizzle = [0, 8e-5, 4e-5] + [0.0] * 21  # fades too slowly to fall from one hour to the next
    assert rain(write_era5(tmp_path / "d", DAY, weather={"tp": drizzle}, area=FINE)) == {11: 0.12}
    wetter_morning = FAIR | {"tp": [0.001, 0.003, 0.005]}
    assert rain(write_netcdf(tmp_path / "b", TIMES[11:36:12], wetter_morning, FINE)) == {11: 7}


@pytest.mark.parametrize("archive", ["ea", "l5", "od"])
def test_reanalyses_as_grib(tmp_path, archive):
    messages = []
    for time, hourly, accumulated in zip(TIMES[:36], HOURLY, SINCE_MIDNIGHT, strict=False):
        # ERA5's rain is from forecasts at 06 and 18 UTC; all of ERA5-Land is from one at 00 UTC.
        step = (time.hour - 7) % 12 + 1 if archive != "l5" else (time.hour - 1) % 24 + 1
        run, value = time - step * HOUR, hourly if archive != "l5" else accumulated
        messages.append(grib_message("tp", value, run, step, step - 1, marsClass=archive))
        if time.hour == 12:
            when = (time, 0) if archive != "l5" else (run, step)
            messages += [grib_message(*each, *when, marsClass=archive) for each in FAIR.items()]
    (tmp_path / "a").write_bytes(b"".join(messages))
    assert rain(tmp_path / "a") == {11: 27.6}


def zipped(folder):
    with zipfile.ZipFile(folder / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(write_netcdf(folder / "i", TIMES, FAIR), "../instant.nc")
        archive.write(write_netcdf(folder / "a", TIMES, {"tp": HOURLY}), "accum.nc")
        archive.writestr("README.txt", "Terms of use")
    return folder / "download.nc"


def test_the_zip_as_downloaded(tmp_path):
    assert rain(zipped(tmp_path)) == {11: 27.6, 12: 27.6}


def test_the_size_limit_holds_unpacked(tmp_path, monkeypatch):
    path = zipped(tmp_path)
    monkeypatch.setattr(files, "LARGEST_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="over the limit"):
        read(path)


def test_two_releases_in_one_old_file_and_latitudes_that_rise(tmp_path):
    path = write_netcdf(tmp_path / "a", TIMES, FAIR | {"2t": slope}, legacy=True)
    with netCDF4.Dataset(path, "a") as file:
        file["latitude"][:] = file["latitude"][::-1]
        file.createDimension("expver", 2)
        data = file.createVariable("tp", "f4", ("time", "expver", "latitude", "longitude"))
        data.units = "m"
        data[:30, 0], data[30:, 1] = np.split(np.multiply.outer(HOURLY, np.ones((5, 6))), [30])
    assert rain(path) == {11: 27.6, 12: 27.6}
    assert read(path)[DAY].temperature[0, 0] == pytest.approx(39.5 - 8.5, abs=1e-3)


def test_a_missing_hour_loses_only_its_own_day(tmp_path):
    times, series = TIMES[:20] + TIMES[21:], HOURLY[:20] + HOURLY[21:]
    with open_weather([write_netcdf(tmp_path / "a", times, FAIR | {"tp": series})]) as survey:
        assert [run.time.day for run in survey.runs if not run.days[0].half] == [12]
        assert "has rain for 23 of the 24 hours before 2021-07-11" in str(survey.errors[0])
        assert survey.notes[0].startswith("2021-07-10 is left out")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weather": {"2d": None}}, r"has no 2 m dew point \(2d or d2m\)"),
        ({"weather": {"2d": 55.0}}, "impossible 2 m dew point"),
        ({"weather": {"2t": 283.15, "2d": 303.15}}, "dew points above the temperatures"),
        ({"weather": {"2t": 30.0}}, "impossible 2 m temperature"),
        ({"rain": {24: 5000}}, "gives 5000.0 mm of rain"),
        ({"rain": {24: 8, 48: 2}}, "gives -6.0 mm of rain"),
        ({"rain": {48: 0}}, "lacks part of the rain.*for 2021-07-11 12:00 too"),
        ({"rain": {12: 0, 36: 0}}, "has no field for 12:00 UTC"),
        ({"run": MIDNIGHT, "rain": {12: 0}}, "24 hours or more into the forecast"),
        ({"area": Area(0, 40, rows=1)}, "too few to interpolate"),
        ({"gridType": "rotated_ll"}, "grid of type rotated_ll"),
    ],
)
def test_a_forecast_is_refused_with_the_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(write_forecast(tmp_path / "f", **changes))


def test_an_ensemble_is_refused(tmp_path):
    (tmp_path / "e").write_bytes(b"".join(grib_message("2t", 300, number=n) for n in (1, 2)))
    with pytest.raises(InputError, match="2 members of an ensemble"):
        read(tmp_path / "e")
    with pytest.raises(InputError, match="2 members of an ensemble"):
        read(*(write_forecast(tmp_path / str(n), rain={24: 0}, number=n) for n in (1, 2)))


def test_a_file_that_is_rewritten_in_place_is_read_afresh(tmp_path):
    path, newer = write_era5(tmp_path / "a", DAY, rain=3), write_era5(tmp_path / "b", DAY, rain=9)
    gc.disable()  # a collection would close what reading has left open
    try:
        assert rain(path) == {11: 3}
        path.write_bytes(newer.read_bytes())
        assert rain(path) == {11: 9}
    finally:
        gc.enable()


def test_units_are_read_and_never_guessed(tmp_path):
    units, weather = {"2t": "degC", "tp": "mm"}, {"2t": 30.0, "tp": 0.5}
    found = read(write_era5(tmp_path / "a", DAY, weather=weather, units=units))[DAY]
    assert (found.temperature[0, 0], found.rain[0, 0]) == (30, 12)
    with pytest.raises(InputError, match="unknown unit, 'knots'"):
        read(write_era5(tmp_path / "b", DAY, units={"10u": "knots"}))


@pytest.mark.parametrize("area", [PORTUGAL, FINE])
def test_a_forecast_in_netcdf_is_not_taken_for_a_reanalysis(tmp_path, area):
    path = write_netcdf(tmp_path / "a", TIMES, FAIR | {"tp": list(np.cumsum(HOURLY))}, area)
    with pytest.raises(InputError, match="accumulates from day to day"):
        read(path)


@pytest.mark.parametrize(
    ("name", "lack"),
    [
        ("era5-twice-daily/*", "has rain for 2 of the 24 hours"),
        ("flavours/era5_legacy*", "has no 2 m dew point"),
        ("flavours/era5land*", "has no field for 12:00 UTC"),
        ("flavours/ifs_open*", "has no 2 m temperature .* no 10 m v wind"),
    ],
)
def test_real_files_are_refused_with_what_they_lack(name, lack):
    with pytest.raises(InputError, match=lack):
        read(*real("weather").glob(name))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, weather = tmp_path_factory.mktemp("samples"), {"2t": slope}
    paths = [
        *(
            write_forecast(folder / str(n), rain={24: 3}, weather=weather, edition=n)
            for n in (1, 2)
        ),
        write_era5(folder / "new", DAY, rain=3, weather=weather),
        write_era5(folder / "old", DAY, rain=3, weather=weather, legacy=True),
        zipped(folder),
    ]
    return folder / "damaged", [(path.read_bytes(), read(path)) for path in paths]


@pytest.mark.parametrize("kind", range(5))
@settings(max_examples=15)
@given(share=st.floats(0, 1, exclude_max=True))
def test_a_file_cut_short_is_refused(samples, kind, share):
    path, (content, _) = samples[0], samples[1][kind]
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError):
        read(path)


@pytest.mark.parametrize("kind", range(5))
@settings(max_examples=12)
@given(seed=st.integers(0, 10_000))
def test_a_damaged_file_gives_a_clear_error_or_physical_values(samples, kind, seed):
    """Only ZIP has a checksum. In the others, a changed value within range cannot be seen."""
    path, (content, expected) = samples[0], samples[1][kind]
    random, damaged = np.random.default_rng(seed), bytearray(content)
    damaged[random.integers(len(content))] ^= int(random.integers(1, 256))
    path.write_bytes(damaged)
    try:
        found = read(path)
    except InputError as error:
        assert str(path) in str(error)  # noqa: PT017
    else:
        assert all(np.nanmax(np.abs(each.temperature)) < 95 for each in found.values())
        if kind == 4:
            np.testing.assert_array_equal(found[DAY].fields, expected[DAY].fields)


@pytest.mark.parametrize("kind", ["grib", "netcdf"])
def test_water_vapour_in_space_and_time(tmp_path, kind):
    path, fields = tmp_path / "tcwv", [lambda lon, lat: lat + lon, 20.0]
    if kind == "grib":
        path.write_bytes(b"".join(grib_message("tcwv", fields[n], step=6 * n) for n in (1, 0)))
    else:
        write_netcdf(path, [RUN, RUN + 6 * HOUR], {"tcwv": fields})
    vapour = pickle.loads(pickle.dumps(read_water_vapour(path)))
    place = np.array([-8.1, 0]), np.array([40.1, 40.1])
    for after, expected in [(-12, 32), (0, 32), (1.5, 29), (6, 20), (18, 20)]:
        found = vapour.at(RUN + after * HOUR, *place)
        assert found == pytest.approx([expected, np.nan], abs=1e-3, nan_ok=True)
    with pytest.raises(InputError, match="no water vapour within 12 hours"):
        vapour.at(RUN + timedelta(hours=18, minutes=15), *place)


def test_a_file_without_water_vapour_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has no water vapour \(tcwv\)"):
        read_water_vapour(write_forecast(tmp_path / "f"))


@pytest.mark.parametrize(
    ("keys", "model"),
    [
        ({}, "IFS"),
        ({"marsClass": "ai"}, "AIFS"),
        ({"centre": 7, "generatingProcessIdentifier": 96}, "GFS"),
        ({"centre": 78}, "ICON"),
        ({"centre": 85, "generatingProcessIdentifier": 211}, "model 211 of French"),
    ],
)
def test_a_forecast_is_named_after_its_model(tmp_path, keys, model):
    path = write_forecast(tmp_path / "run", rain={24: 0}, **keys)
    assert read(path)[DAY].origin.startswith(model)


def test_one_models_rain_is_not_taken_from_anothers(tmp_path):
    aifs = write_forecast(tmp_path / "aifs", rain={24: 9}, marsClass="ai")
    ifs = write_forecast(tmp_path / "ifs", rain={24: 1, 48: 12})
    with open_weather([ifs, aifs]) as survey:
        [error], [run] = survey.errors, survey.runs
        assert [each.load().rain.mean() for each in run.days] == pytest.approx([1, 11], abs=0.01)
    assert "aifs has fields of AIFS, which are left out, as IFS gives" in str(error)


def test_alternate_rows_are_named(tmp_path):
    (tmp_path / "run").write_bytes(grib_message("2t", 290, edition=2, alternativeRowScanning=1))
    with pytest.raises(InputError, match="alternate rows"):
        read(tmp_path / "run")
