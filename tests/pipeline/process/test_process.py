"""`lsafire process` on small HRIT slots with planted fires."""

import json

import pytest
from sqlalchemy import text

from lsafire.model.grid import Window
from tests.support.products import utc
from tests.support.real_data import real
from tests.support.seviri_files import FIRE_PIXELS, Scan, write_hrit

SOUTH, NORTH = FIRE_PIXELS[1], FIRE_PIXELS[0]  # in segments 3 and 4


def write_slot(folder, clock):
    scan = Scan.uniform(utc(f"2020-09-06T{clock}")).with_fire(*SOUTH).with_fire(*NORTH)
    return write_hrit(folder, scan)


def one(paths, part):
    [found] = [path for path in paths if part in path.name]
    return found


def stored(database, table):
    query = f"SELECT to_char(time, 'HH24:MI'), grid_line, grid_column FROM lsafire.{table}"
    with database.read() as connection:
        return sorted(map(tuple, connection.execute(text(query))))


def test_each_slot_of_a_folder_gives_both_products(database, lsafire, tmp_path):
    write_slot(tmp_path, "00:15")
    write_slot(tmp_path / "older", "00:00")
    result = lsafire("process", tmp_path, "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    summary = [(each["time"], each["product"]) for each in json.loads(result.stdout)["results"]]
    assert summary == [
        (f"2020-09-06T{clock}:00Z", product)
        for clock in ("00:00", "00:15")
        for product in ("fdm", "frp-pixel")
    ]
    expected = [(clock, *pixel) for clock in ("00:00", "00:15") for pixel in (NORTH, SOUTH)]
    assert stored(database, "fire_pixels") == stored(database, "frp_pixels") == expected


def test_bad_input_gets_one_line_each_and_the_rest_is_stored(database, lsafire, tmp_path):
    write_slot(tmp_path, "00:00")
    truncated = one(write_slot(tmp_path, "00:15"), "IR_039___-000003")
    truncated.write_bytes(truncated.read_bytes()[:-500])
    one(write_slot(tmp_path, "00:30"), "-PRO").unlink()
    (tmp_path / "notes\n.txt").write_text("not imagery")

    result = lsafire("process", tmp_path)
    assert result.exit_code == 1
    unrelated, cut, no_prologue = result.stderr.splitlines()
    assert "notes" in unrelated
    assert truncated.name in cut
    assert "prologue" in no_prologue
    assert "00:15 lsafire 0deg fdm: 1 pixel, incomplete" in result.stdout
    expected = [("00:00", *NORTH), ("00:00", *SOUTH), ("00:15", *NORTH)]
    assert stored(database, "fire_pixels") == expected


def test_a_damaged_copy_does_not_replace_a_whole_slot(database, lsafire, tmp_path):
    paths = write_slot(tmp_path, "00:00")
    lsafire("process", tmp_path)
    truncated = one(paths, "IR_039___-000003")
    truncated.write_bytes(truncated.read_bytes()[:-500])

    result = lsafire("process", tmp_path)
    assert result.exit_code == 1
    assert "covers more" in result.stderr
    assert stored(database, "frp_pixels") == [("00:00", *NORTH), ("00:00", *SOUTH)]

    lsafire("process", tmp_path, "--force")
    assert stored(database, "frp_pixels") == [("00:00", *NORTH)]


def test_a_copy_without_a_visible_segment_does_not_replace_the_day_side(
    database, lsafire, tmp_path
):
    # The sun rises across these lines, and is up at the fire.
    window, fire = Window(2305, 2400, 32, 400), (2330, 2640)
    paths = write_hrit(
        tmp_path, Scan.uniform(utc("2020-09-06T05:00"), window).with_fire(*fire, 335)
    )
    one(paths, "VIS008___-000004").unlink()
    lsafire("process", tmp_path)
    assert stored(database, "fire_pixels") == [("05:00", *fire)]
    assert lsafire("process", tmp_path, "--detector", "roberts2005").stderr == ""

    write_hrit(tmp_path, Scan.uniform(utc("2020-09-06T05:00"), window).with_fire(*fire, 335))
    one(paths, "VIS006___-000003").unlink()
    assert "covers more" in lsafire("process", tmp_path).stderr
    assert stored(database, "fire_pixels") == [("05:00", *fire)]


@pytest.mark.parametrize("before_the_command", [True, False])
def test_settings_apply_and_are_recorded(database, lsafire, tmp_path, before_the_command):
    write_slot(tmp_path / "in", "00:00")
    (tmp_path / "lsafire.toml").write_text("[detection]\nmax_view_zenith = 10")
    option, command = ["--config", tmp_path / "lsafire.toml"], ["process", tmp_path / "in"]
    assert lsafire(*(option + command if before_the_command else command + option)).exit_code == 0
    assert stored(database, "fire_pixels") == []
    with database.read() as connection:
        recorded = connection.scalars(text("SELECT settings FROM lsafire.slots")).all()
    assert recorded == [{"detection.max_view_zenith": 10}] * 2


def test_real_wavelet_segments_are_refused_for_the_channels_they_lack(lsafire):
    result = lsafire("process", real("seviri/wavelet"))
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert all(channel in line for channel in ("VIS006", "VIS008", "IR_120"))
