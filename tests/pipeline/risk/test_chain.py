import csv
import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from sqlalchemy import text

from lsafire.imagers.seviri import GRID, WINDOWS
from lsafire.model.grid import Window
from lsafire.model.slot import Source
from lsafire.pipeline.demo import run_demo_risk
from lsafire.science.risk.maps import FIELDS, Flag
from lsafire.store.risk.reader import (
    class_table,
    find_maps,
    read_fields,
    read_series,
    stored_extent,
)
from tests.support.real_data import real
from tests.support.weather import (
    GREECE,
    IN_GREECE,
    IN_PORTUGAL,
    RUN,
    Area,
    write_era5,
    write_forecast,
)

DAY = timedelta(days=1)
FIRST = date(2021, 7, 11)
# What a dry July day at 30 C adds to the DC, which so counts the days since the cold start.
DRYING = 0.5 * (0.36 * 32.8 + 6.4)


def series(database, pixel=IN_PORTUGAL, **choice):
    with database.read() as connection:
        points = read_series(connection, find_maps(connection, **choice), FIELDS, *pixel)
    return {point.day: point.values for point in points if point.map}


def days_dried(database, pixel=IN_PORTUGAL, **choice):
    """By day of the month: the days of drying in the DC, and the flag."""
    return {
        day.day: (round((values["dc"] - 15) / DRYING, 3), values["flag"])
        for day, values in series(database, pixel, **choice).items()
    }


def assert_matches(database, name):
    rows = list(csv.DictReader(real(name).read_text().splitlines()))
    assert len(rows) > 10
    for row in rows:
        found = series(database, (int(row["grid_line"]), int(row["grid_column"])))
        for field in FIELDS[:6]:
            value = found[date.fromisoformat(row["date"])][field]
            assert value == pytest.approx(float(row[field]), abs=0.02)


def test_a_real_forecast_matches_xclim(lsafire, database):
    assert lsafire("risk", real("weather/ifs_europe_20170404T12.grib")).exit_code == 0
    assert_matches(database, "expected/fwi_ifs.csv")


@pytest.mark.parametrize("day_by_day", [False, True])
def test_real_era5_matches_xclim(lsafire, database, tmp_path, day_by_day):
    import xarray

    folders = [real("weather/era5-hourly")]
    if day_by_day:
        whole = [xarray.load_dataset(path) for path in folders.pop().iterdir()]
        for day in range(12):
            folders.append(tmp_path / str(day))
            folders[-1].mkdir()
            for number, data in enumerate(whole):
                cut = data.isel(valid_time=slice(24 * day, 24 * day + 24))
                cut.drop_encoding().to_netcdf(folders[-1] / f"{number}.nc")
    assert {lsafire("risk", folder).exit_code for folder in folders} == {0}
    assert_matches(database, "expected/fwi_era5.csv")


def test_each_run_starts_from_the_shortest_forecast_for_its_own_day(lsafire, database, tmp_path):
    # The first run's rain on the 12th would wash out the DC, but a newer run has that day dry.
    write_forecast(tmp_path / "c", RUN, {24: 0, 48: 80, 72: 80})
    write_forecast(tmp_path / "b", RUN + DAY)
    write_forecast(tmp_path / "a", RUN + 2 * DAY)
    assert lsafire("risk", tmp_path).exit_code == 0
    assert days_dried(database) == {11: (1, 2), 12: (2, 1), 13: (3, 1), 14: (4, 1), 15: (5, 1)}
    longest = days_dried(database, lead=72)
    assert (longest[13][0] < 1, longest[13][1], longest[14]) == (True, Flag.COLD_START, (4, 1))


def test_a_longer_forecast_bridges_a_missed_run_and_a_longer_gap_starts_cold(
    lsafire, database, tmp_path
):
    for days in (0, 3, 7):
        lsafire("risk", write_forecast(tmp_path / "f", RUN + days * DAY))
    assert days_dried(database, lead=24) == {11: (1, 2), 14: (4, 1), 18: (1, 2)}


def test_a_run_at_midnight_has_the_same_three_ranges(lsafire, database, tmp_path):
    path = write_forecast(tmp_path / "f", RUN.replace(hour=0), dict.fromkeys((12, 36, 60, 84), 0))
    results = json.loads(lsafire("risk", path, "--json").stdout)["results"]
    assert [(each["day"][-2:], each["lead"]) for each in results] == [
        ("11", 24), ("12", 48), ("13", 72),
    ]  # fmt: skip


def test_a_late_day_brings_the_later_ones_up_to_date(lsafire, database, tmp_path):
    lsafire("risk", write_era5(tmp_path / "a", FIRST))
    lsafire("risk", write_era5(tmp_path / "c", FIRST + 2 * DAY, days=2))
    lsafire("risk", write_forecast(tmp_path / "f", RUN + 4 * DAY, {24: 0, 48: 0}))
    assert days_dried(database) == {11: (1, 2), 13: (1, 2), 14: (2, 1), 15: (3, 1), 16: (4, 1)}
    for name in "cf":
        (tmp_path / name).unlink()
    result = lsafire("risk", write_era5(tmp_path / "b", FIRST + DAY))
    assert "updating the 2021-07-13 reanalysis and 2 more" in result.stderr
    assert days_dried(database) == {11: (1, 2)} | {10 + n: (n, 1) for n in range(2, 7)}


def test_a_replaced_day_can_leave_the_later_ones_marked_stale(lsafire, database, tmp_path):
    lsafire("risk", write_era5(tmp_path / "a", FIRST, days=3))
    wet = write_era5(tmp_path / "wet", FIRST, rain=80)
    assert "Marked as stale" in lsafire("risk", wet, "--keep-stale").stderr
    lsafire("risk", write_era5(tmp_path / "d", FIRST + 3 * DAY), "--keep-stale")
    assert [values["flag"] for values in series(database).values()] == [2, 3, 3, 3]
    lsafire("risk", wet)
    found = list(series(database).values())
    assert [values["flag"] for values in found] == [2, 1, 1, 1]
    assert [values["dc"] / DRYING for values in found] == pytest.approx([1, 2, 3, 4])


def test_the_same_day_again_changes_nothing(lsafire, database, tmp_path):
    for day in range(2):
        lsafire("risk", write_era5(tmp_path / str(day), FIRST + day * DAY))
    with database.read() as connection:
        before = find_maps(connection)
    result = lsafire("risk", tmp_path / "0")
    assert (result.stdout.count("\n"), result.stdout.split()[-1]) == (1, "unchanged")
    with database.read() as connection:
        assert find_maps(connection) == before


def test_a_run_given_again_replaces_only_the_days_that_it_has(lsafire, database, tmp_path):
    lsafire("risk", write_forecast(tmp_path / "f"))
    # Without step 24, as when its file is damaged, only the third day is complete.
    assert lsafire("risk", write_forecast(tmp_path / "f", rain={48: 0, 72: 0})).exit_code == 1
    assert days_dried(database) == {11: (1, 2), 12: (2, 2), 13: (3, 2)}
    lsafire("risk", write_forecast(tmp_path / "f", rain={24: 80}))
    found = [values["dc"] / DRYING for values in series(database).values()]
    assert found == pytest.approx([1, 2, 3], abs=1e-3)
    with database.read() as connection:
        assert connection.scalar(text("SELECT count(*) FROM lsafire.risk_weather")) == 3


def test_a_variable_that_is_missing_over_all_land_is_refused(lsafire, tmp_path):
    at_sea = {"10u": lambda lon, lat: np.where(lon < -11.5, 3, np.nan)}
    path = write_era5(tmp_path / "a", FIRST, weather=at_sea, area=Area(-12, 40.5, 0.5, 3, 9))
    assert "has no weather for any land pixel" in lsafire("risk", path).stderr


def test_start_is_not_ignored_for_maps(lsafire, tmp_path):
    result = lsafire("risk", write_era5(tmp_path / "a", FIRST), "--start", 90, 40, 300)
    assert (result.exit_code, "--start is for a station" in result.stderr) == (2, True)


def test_regions_add_up_and_each_carries_its_own_codes(lsafire, database, tmp_path):
    lsafire("risk", write_era5(tmp_path / "p", FIRST, days=2))
    with database.read() as connection:
        assert stored_extent(connection).bounds == pytest.approx(
            (-8.5, 39.5, -7.25, 40.5), abs=0.02
        )
    lsafire("risk", write_era5(tmp_path / "g", FIRST + DAY, days=2, area=GREECE))
    assert days_dried(database) == {11: (1, 2), 12: (2, 1)}
    assert days_dried(database, IN_GREECE) == {12: (1, 2), 13: (2, 1)}


def test_a_regional_reanalysis_hides_a_forecast_only_where_it_has_values(
    lsafire, database, tmp_path
):
    lsafire("risk", write_forecast(tmp_path / "f", rain={24: 0}, area=Area(-9, 41, 2, 2, 18)))
    lsafire("risk", write_era5(tmp_path / "p", FIRST, rain=80))
    with database.read() as connection:
        fields = read_fields(connection, find_maps(connection)[FIRST], ["dc"], WINDOWS["Euro"])
    (found,) = fields.at(["dc"], *np.transpose([IN_PORTUGAL, IN_GREECE]))
    assert found == pytest.approx([DRYING, 15 + DRYING])


def test_another_window_has_its_own_day_lengths_and_no_classes(lsafire, database, tmp_path):
    path = write_era5(tmp_path / "z", FIRST, area=Area(27, -19))
    refused = lsafire("risk", path)
    assert (refused.exit_code, "--window" in refused.stderr) == (1, True)
    assert lsafire("risk", path, "--window", "safr").exit_code == 0
    found = series(database, map(round, np.ravel(GRID.line_column(27.5, -19.5))))[FIRST]
    assert found["dc"] == pytest.approx(15 + 0.5 * (0.36 * 32.8 - 1.6))
    assert found["dmc"] == pytest.approx(6 + 1.894e-4 * 31.1 * (100 - 28.96) * 7.9, abs=0.01)
    assert (found["risk"], found["table_ref"]) == (None, None)


def test_water_is_flagged_and_has_no_values(lsafire, database, tmp_path):
    lsafire("risk", write_era5(tmp_path / "a", FIRST, area=Area(2, 40.5, 0.5, 4, 6)))
    sea, majorca = (map(round, np.ravel(GRID.line_column(x, 39.6))) for x in (3.7, 3.0))
    assert series(database, sea)[FIRST] == dict.fromkeys(FIELDS) | {"flag": 0}
    assert None not in series(database, majorca)[FIRST].values()


def test_bad_files_get_one_line_each_and_the_rest_is_stored(lsafire, database, tmp_path):
    (tmp_path / "cut").write_bytes(write_forecast(tmp_path / "f\t'\\é").read_bytes()[:-9])
    (tmp_path / "photo.jpg").write_bytes(b"\xff\xd8\xff\xe0\0\0")
    write_forecast(tmp_path / "hot", RUN + DAY, {24: 0, 48: 9000})
    result = lsafire("risk", tmp_path, tmp_path / "absent")
    assert result.exit_code == 1
    assert [line[:6] for line in result.stderr.splitlines()] == ["error:"] * 4
    assert days_dried(database) == {11: (1, 2), 12: (2, 2), 13: (3, 2)}


def test_the_demo_has_a_summers_spread_of_classes(database):
    end = datetime(2024, 8, 10, 14, tzinfo=UTC)
    stored = run_demo_risk(database, end)
    assert [(each.day.day, each.lead) for each in stored[-3:]] == [(10, 24), (11, 48), (12, 72)]
    with database.read() as connection:
        maps = find_maps(connection, source=Source.SIMULATED)[end.date()]
        risk = read_fields(connection, maps, ["risk"], Window(400, 1550, 300, 1300))["risk"]
        assert class_table(connection).name.startswith("Table 3")
    assert min((risk == each).sum() for each in (10, 20, 30)) > 10_000
