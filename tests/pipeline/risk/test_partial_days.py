"""Reanalyses downloaded by calendar day, whose rain to noon begins in the file before."""

import time
from datetime import UTC, datetime
from functools import partial
from threading import Event

import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.pipeline.process.products import ProcessingConfig
from lsafire.pipeline.watch.job import Watcher, WatchOptions
from lsafire.settings import Settings
from lsafire.store.risk.history import read_weather
from lsafire.store.risk.reader import find_maps
from tests.support.weather import FAIR, PORTUGAL, Area, hours, write_netcdf

FINE = Area(-8.5, 40.5, 0.1)
# From 30 June to 2 July; the nth day has n, 2n, 4n, 8n and 16n mm in five of its hours.
TIMES = hours(datetime(2021, 6, 30, tzinfo=UTC), 72)
HOURLY = np.outer([1, 2, 3], np.bincount([0, 5, 12, 13, 23], [1, 2, 4, 8, 16])).ravel() / 1000
SINCE_MIDNIGHT = np.array([HOURLY[max(n - (n - 1) % 24, 0) : n + 1].sum() for n in range(72)])
# By day of the month: the mm of the evening before and of the morning, and whether it starts cold.
EXPECTED = {1: (24 + 2 * 7, True), 2: (2 * 24 + 3 * 7, False)}


def write_days(path, days, rain=HOURLY, area=PORTUGAL, hours_kept=range(24)):
    kept = [24 * day + hour for day in days for hour in hours_kept]
    return write_netcdf(path, [TIMES[n] for n in kept], FAIR | {"tp": list(rain[kept])}, area)


def stored(database):
    with database.read() as connection:
        return {
            day.day: (round(float(read_weather(connection, of)[0].rain.mean()), 3), of.cold_start)
            for day, (of,) in find_maps(connection).items()
        }


@pytest.mark.parametrize(
    ("commands", "options"),
    [
        ([[0], [1], [2]], {}),
        ([[2], [1], [0]], {}),
        ([[0], [2], [1]], {"rain": SINCE_MIDNIGHT, "area": FINE}),
        ([[0], [1, 2]], {"rain": SINCE_MIDNIGHT, "area": FINE, "hours_kept": (0, 12)}),
        ([[1], [0, 2]], {"rain": SINCE_MIDNIGHT}),
    ],
)
def test_separate_commands_give_the_days_of_one(lsafire, database, tmp_path, commands, options):
    for days in commands:
        assert lsafire("risk", write_days(tmp_path / "a", days, **options)).exit_code == 0
    assert stored(database) == EXPECTED


def test_a_replaced_file_changes_both_days_that_it_has_rain_for(lsafire, database, tmp_path):
    results = [lsafire("risk", write_days(tmp_path / str(day), [day])) for day in range(3)]
    assert ["is left out" in each.stderr for each in results] == [True, False, False]
    assert lsafire("risk", tmp_path / "1").stdout.count("unchanged") == 2
    lsafire("risk", write_days(tmp_path / "dry", [1], 0 * HOURLY))
    assert stored(database) == {1: (24, True), 2: (21, False)}


def test_a_day_that_came_whole_outdates_its_halves(lsafire, database, tmp_path):
    lsafire("risk", write_days(tmp_path / "early", [0], 2 * HOURLY))
    lsafire("risk", write_days(tmp_path / "final", [0, 1]))
    assert "07-01 stays as it is" in lsafire("risk", write_days(tmp_path / "b", [1, 2])).stderr
    assert stored(database) == EXPECTED


@pytest.mark.parametrize(
    ("days", "hours_kept", "message"),
    [
        ([1], set(range(24)) - {5}, "12 of the 24 hours before 2021-07-01"),
        ([1], set(range(24)) - {20}, "10 of the 24 hours before 2021-07-02"),
        ([1], range(13), "13 of the 24 hours before 2021-07-01"),
        ([0, 2], range(24), "13 of the 24 hours before 2021-07-02"),
    ],
)
def test_missing_hours_are_still_refused(lsafire, database, tmp_path, days, hours_kept, message):
    result = lsafire("risk", write_days(tmp_path / "a", days, hours_kept=sorted(hours_kept)))
    assert (result.exit_code, f"has rain for {message}" in result.stderr) == (1, True)
    assert stored(database) == {}


def test_halves_of_two_models_or_grids_are_not_joined(lsafire, database, tmp_path):
    lsafire("risk", write_days(tmp_path / "a", [0]))
    shifted = write_days(tmp_path / "b", [1], area=Area(-8.25, 40.5))
    assert "is left out" in lsafire("risk", shifted).stderr
    land = lsafire("risk", write_days(tmp_path / "c", [1], SINCE_MIDNIGHT))
    assert "begins as ERA5's and ends as ERA5-Land's" in land.stderr
    assert stored(database) == {}


def test_a_watched_folder_may_be_emptied_between_the_days(database, tmp_path):
    config, options = partial(ProcessingConfig, Settings()), WatchOptions(1, 0, 300, frozenset())
    watcher = Watcher(database, tmp_path, config, options)
    for day in range(3):
        path = write_days(tmp_path / str(day), [day])
        steps = list(watcher.poll(time.time(), Event()))
        assert not any(isinstance(step, InputError) for step in steps)
        path.unlink()
    assert stored(database) == EXPECTED
