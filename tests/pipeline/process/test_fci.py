"""FCI's chunks, through the commands."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyproj
import pytest
from sqlalchemy import text

from lsafire.imagers.fci import NORMAL_RESOLUTION
from lsafire.model.grid import Window
from tests.support.fci_files import TIME, cyprus, simulated, write_chunks, write_zip

SPAIN = Window(1900, 5150, 40, 60)  # in chunk 34
FIRE = 1912, 5170, 400
LIMASSOL, HOT_PLACES = (32.80, 34.86), [(32.43, 34.94), (32.93, 34.73)]


def pixels(database):
    query = "SELECT *, ST_X(geom) lon, ST_Y(geom) lat FROM lsafire.frp_pixels ORDER BY frp DESC"
    with database.read() as connection:
        return connection.execute(text(query)).all()


def km(pixel, place):
    return pyproj.Geod(ellps="WGS84").inv(pixel.lon, pixel.lat, *place)[2] / 1000


def test_the_real_limassol_fire_is_found(lsafire, database, tmp_path):
    write_chunks(tmp_path, cyprus())
    result = lsafire("process", tmp_path, "--json")
    assert result.exit_code == 0, result.stderr
    [slot] = json.loads(result.stdout)["results"]
    assert (slot["service"], slot["product"], slot["complete"]) == ("mtg", "frp-pixel", False)
    found = pixels(database)
    assert found[0].bt_mir == pytest.approx(375, abs=0.5)
    assert km(found[0], LIMASSOL) < 5
    assert not found[0].saturated
    elsewhere = [p for p in found if km(p, LIMASSOL) > 8 and min(km(p, a) for a in HOT_PLACES) > 3]
    assert len(elsewhere) <= 10


def test_both_resolutions_measure_one_fire(lsafire, database, tmp_path):
    night = TIME.replace(hour=1)  # when FTA gathers most of a blurred fire
    high = simulated(SPAIN, time=night, fires=[FIRE])
    write_zip(tmp_path / "in", write_chunks(tmp_path, high, jpeg=False))
    normal = simulated(Window(950, 2575, 20, 30), NORMAL_RESOLUTION, night, [(956, 2585, 400)])
    write_chunks(tmp_path / "in", normal)
    result = lsafire("process", tmp_path / "in", "--json")
    assert result.exit_code == 0, result.stderr
    power = {each["service"]: each["frp"] for each in json.loads(result.stdout)["results"]}
    # The official rule for a pixel's area leaves out the longer way to the satellite: 9 % here.
    assert power == pytest.approx({"mtg": 365, "mtg-2km": 365}, rel=0.1)
    strongest = {each.service: each for each in reversed(pixels(database))}
    assert (strongest["mtg"].grid_line, strongest["mtg"].grid_column) == FIRE[:2]
    assert km(strongest["mtg"], (strongest["mtg-2km"].lon, strongest["mtg-2km"].lat)) < 2
    assert strongest["mtg"].observed - night == timedelta(seconds=14 * 34 - 7 + 5)


def test_a_flagged_pixel_is_saturated_and_a_noisy_one_is_no_fire(lsafire, database, tmp_path):
    imagery, flags = simulated(SPAIN, fires=[FIRE]), np.zeros(SPAIN.shape, np.uint8)
    imagery.bt_mir[30, 10] = 400
    flags[12, 20], flags[30, 10] = 16 + 64, 4
    write_chunks(tmp_path, imagery, quality={"ir_38": flags})
    assert lsafire("process", tmp_path).exit_code == 0
    strongest, *others = pixels(database)
    assert (strongest.grid_line, strongest.saturated) == (1912, True)
    assert strongest.frp < 400
    assert others
    assert not any(each.saturated or each.grid_line > 1920 for each in others)


def test_dask_workers_read_jpeg_ls_with_no_setting(lsafire, database, tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_PLUGIN_PATH", raising=False)
    imagery = simulated(SPAIN, fires=[FIRE])
    for time in (TIME, TIME + timedelta(minutes=10)):
        write_chunks(tmp_path, replace(imagery, slot=replace(imagery.slot, time=time)))
    result = lsafire("process", tmp_path, "--workers", 2)
    assert result.exit_code == 0, result.stderr
    assert len({each.time for each in pixels(database)}) == 2
