"""The temporal detector in the chain: restarts, late slots, and Dask."""

import json
import shutil
import time
from dataclasses import replace
from datetime import timedelta
from functools import partial
from threading import Event

import numpy as np
import pytest
from distributed import LocalCluster
from sqlalchemy import text

from lsafire import builtin
from lsafire.imagers.seviri import GRID, ZERO_DEGREE
from lsafire.model.grid import Window
from lsafire.model.product import FLAGS
from lsafire.model.slot import Slot, Source
from lsafire.pipeline.layers import BUILT_IN_NAMES, Layers
from lsafire.pipeline.process import runs, strips
from lsafire.pipeline.process.geometry_cache import geometry_and_surface
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.pipeline.process.states import StateFolder
from lsafire.pipeline.watch.job import Watcher, WatchOptions
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.simulation import Conditions, Fires, add_fires, simulate_imagery
from lsafire.settings import Settings
from tests.support.products import utc
from tests.support.seviri_files import ANGOLA, FIRE_PIXELS, Scan, write_hrit

START, CYCLE = utc("2020-08-01T21:00"), timedelta(minutes=15)
TEMPORAL = DETECTORS["temporal"]
ELSEWHERE = replace(ANGOLA, first_line=ANGOLA.first_line - 2 * strips.LINES)
OPTION = "--detector", "temporal"


@pytest.fixture(autouse=True)
def states(tmp_path, monkeypatch):
    monkeypatch.setattr("lsafire.pipeline.process.states.home", lambda: tmp_path / "home")
    return tmp_path / "home" / "states"


def write_night(folder, count, starts=(2,)):
    """Faint fires that begin in these slots, each too faint for FTA. Returns a folder a slot."""
    for number in range(count):
        scan = Scan.uniform(START + number * CYCLE)
        for start, pixel in zip(starts, FIRE_PIXELS, strict=False):
            if number >= start:
                scan = scan.with_fire(*pixel, 292.4)
        write_hrit(folder / f"{number:02}", scan)
    return sorted(folder.iterdir())


def stored(database):
    """For each slot: its algorithm, and each pixel's line, power and whether it is provisional."""
    query = """
        SELECT algorithm, ARRAY(
            SELECT ARRAY[grid_line, p.frp, provisional::int] FROM lsafire.frp_pixels p
            WHERE p.time = s.time ORDER BY id
        ) FROM lsafire.slots s WHERE product = 'frp-pixel' ORDER BY time
    """
    with database.read() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def summary(database):
    return [(name, [bool(each[2]) for each in pixels]) for name, pixels in stored(database)]


HELD = [("FTA", []), ("Temporal", []), ("Temporal", [True]), *[("Temporal", [False])] * 4]


def test_one_command_or_one_for_each_slot(database, lsafire, tmp_path, states):
    slots = write_night(tmp_path / "in", 7)
    said = [lsafire("process", each, *OPTION).output for each in slots]
    assert ["so FTA was used" in each for each in said] == [True] + [False] * 6
    assert summary(database) == HELD
    assert len(list(states.glob("*/*/*"))) == 4

    singly = stored(database)
    assert lsafire("process", tmp_path / "in", *OPTION).output.count("skipped, unchanged") == 14
    assert lsafire("process", tmp_path / "in", *OPTION, "--force", "--workers", 1).exit_code == 0
    assert stored(database) == singly


@pytest.mark.parametrize("lost", [False, True], ids=["kept", "lost"])
def test_a_run_that_is_taken_up_again(database, lsafire, tmp_path, states, lost):
    slots = write_night(tmp_path / "in", 7)
    lsafire("process", *slots[:6], *OPTION, "--workers", 1)
    if lost:
        shutil.rmtree(states)
    lsafire("process", *slots, *OPTION, "--workers", 1)
    assert summary(database) == HELD


def test_an_old_slot_among_the_files_does_not_hide_the_kept_states(database, lsafire, tmp_path):
    write_hrit(old := tmp_path / "old", Scan.uniform(START - timedelta(hours=2)))
    for each in write_night(tmp_path / "in", 3):
        lsafire("process", old, each, *OPTION, "--workers", 1)
    assert summary(database)[1:] == HELD[:3]


def test_a_watcher_that_restarts_and_a_slot_that_is_late(database, tmp_path):
    slots, inbox = write_night(tmp_path / "spool", 7), tmp_path / "in"
    config = partial(ProcessingConfig, Settings(), detector=TEMPORAL)

    def receive(number):
        shutil.copytree(slots[number], inbox, dirs_exist_ok=True)
        watcher = Watcher(database, inbox, config, WatchOptions(1, 0, 0, frozenset(range(1, 9))))
        list(watcher.poll(time.time() + 1, Event()))

    for number in 0, 1, 3, 4:
        receive(number)
    before = stored(database)
    receive(2)
    # The late slot does not see the two after it, and they stay as they were.
    assert summary(database)[2:4] == [("Temporal", [True])] * 2
    assert stored(database)[3:] == before[2:]
    receive(5), receive(6)
    assert summary(database)[4:] == HELD[4:]


def test_a_part_that_the_store_refuses_leaves_the_state(database, lsafire, tmp_path):
    slots = write_night(tmp_path / "in", 4)
    lsafire("process", *slots[:3], *OPTION, "--workers", 1)
    # The same slot, but only lines south of its fire.
    south = Window(ANGOLA.last_line - 3, ANGOLA.first_column, 4, ANGOLA.columns)
    write_hrit(part := tmp_path / "part", Scan.uniform(START + 2 * CYCLE, south, planned=ANGOLA))
    assert "is kept" in lsafire("process", part, *OPTION).output
    lsafire("process", slots[3], *OPTION)
    assert summary(database) == HELD[:4]


def test_a_fire_is_held_while_its_segment_is_missing(database, lsafire, tmp_path):
    slots = write_night(tmp_path / "in", 8)
    for number in range(3, 7):
        shutil.rmtree(slots[number])
        write_hrit(slots[number], Scan.uniform(START + number * CYCLE, ELSEWHERE))
    lsafire("process", *slots, *OPTION, "--workers", 1)
    assert summary(database)[2:] == [HELD[2], HELD[0], *[("Temporal", [])] * 3, HELD[3]]


@pytest.mark.parametrize(
    ("start", "late", "others"),
    [(6, 5, [9]), (2, 3, [6, 7, 8, 9])],
    ids=["with a new slot", "with stored slots too"],
)
def test_a_very_late_slot_does_not_disturb_the_next(
    database, lsafire, tmp_path, start, late, others
):
    slots = write_night(tmp_path / "in", 11, [start])
    lsafire("process", *slots[:late], *slots[late + 1 : 9], *OPTION, "--workers", 1)
    # These files do not show the fire's start: only the kept states know of it.
    lsafire("process", slots[late], *(slots[number] for number in others), *OPTION, "--workers", 1)
    lsafire("process", slots[10], *OPTION)
    assert summary(database)[7:] == [HELD[3]] * 4


def test_dask_gives_the_serial_result(database, lsafire, tmp_path, states, monkeypatch):
    write_night(tmp_path / "in", 12, starts=(1, 4, 5, 8))
    (tmp_path / "short.toml").write_text("[temporal]\nhold_hours = 0.75")
    command = "process", tmp_path / "in", *OPTION, "--force", "--config", tmp_path / "short.toml"
    lsafire(*command, "--workers", 1)
    serial = stored(database)
    assert [len(pixels) for _, pixels in serial[7:]] == [2, 2, 1, 1, 1]  # four slots each

    shutil.rmtree(states)
    monkeypatch.setattr(runs, "LONGEST_RUN", timedelta(0))
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        said = lsafire(*command, "--scheduler", cluster.scheduler_address, "--json").stdout
    results = json.loads(said)["results"]
    assert [(each["changed"], "skipped" in each) for each in results] == [(False, False)] * 24
    assert len(list(states.glob("*/*/*"))) == 4


def test_the_last_run_leaves_the_states_that_earlier_runs_need(
    database, lsafire, tmp_path, monkeypatch
):
    def last_first(database, workers, prepare, units):
        assert len(units) > 1
        return reversed([list(prepare(database)(unit)) for unit in reversed(units)])

    slots = write_night(tmp_path / "in", 12)
    (tmp_path / "short.toml").write_text("[temporal]\nhold_hours = 0.75")
    options = *OPTION, "--config", tmp_path / "short.toml"
    lsafire("process", *slots[:3], *options, "--workers", 1)
    monkeypatch.setattr(runs, "LONGEST_RUN", timedelta(0))
    monkeypatch.setattr("lsafire.pipeline.process.job.run_on_workers", last_first)
    assert lsafire("process", *slots[3:], *options, "--workers", 2).exit_code == 0
    assert summary(database)[:6] == HELD[:6]


def test_states_that_are_damaged_or_cannot_be_written(database, lsafire, tmp_path, states):
    slots = write_night(tmp_path / "in", 3)
    lsafire("process", slots[0], *OPTION)
    for path in states.rglob("*.npz"):
        path.write_bytes(path.read_bytes()[:200])
    assert "is damaged, and was left out" in lsafire("process", slots[1], *OPTION).output
    shutil.rmtree(states)
    states.touch()
    assert "state could not be kept" in lsafire("process", slots[2], *OPTION).output
    assert summary(database) == [("FTA", [])] * 3


def test_strips_and_a_changing_window_give_what_the_whole_image_gives(tmp_path, monkeypatch):
    layers = Layers(builtin.land_cover(), builtin.volcanoes(), builtin.countries(), BUILT_IN_NAMES)
    config = ProcessingConfig(Settings(), layers, None, TEMPORAL)
    window = Window(ANGOLA.first_line, ANGOLA.first_column, 130, 60)
    geometry, surface = geometry_and_surface(GRID, window, layers, 5.0)
    random = np.random.default_rng(0)
    line, column = random.uniform((2289, 2461), (2418, 2520), (90, 2)).T
    power, images = random.uniform(15, 150, 90), []
    for number, lines in enumerate([130, 90, 130, 130]):
        slot = Slot(START + number * CYCLE, Source.SIMULATED, ZERO_DEGREE)
        clear = simulate_imagery(slot, GRID, window, geometry, surface.land_cover, Conditions(3))
        lit = np.s_[: 30 * number]
        fires = Fires(line[lit], column[lit], power[lit], np.full(90, 900.0)[lit])
        part = Window(window.last_line - lines + 1, window.first_column, lines, window.columns)
        images.append(add_fires(clear, geometry, fires).cut(part))

    def last(lines):
        monkeypatch.setattr(strips, "LINES", lines)
        kept = StateFolder(tmp_path / str(lines), TEMPORAL.lookback)
        for image in images:
            with kept.open(image.slot, GRID, TEMPORAL) as states:
                product = make_products(image, config, (), states)[-1]
        return product

    whole, joined = last(GRID.size), last(587)  # which parts them after line 2348
    assert len(whole.pixels) > 40
    np.testing.assert_equal(joined.arrays[FLAGS].values, whole.arrays[FLAGS].values)
    for name in "frp", "frp_uncertainty", "confidence":
        np.testing.assert_allclose(vars(joined.pixels)[name], vars(whole.pixels)[name], rtol=1e-4)
