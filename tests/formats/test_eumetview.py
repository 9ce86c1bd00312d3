"""EUMETView's fires, which have no line or column, find their pixels."""

import json
from datetime import UTC, datetime

import numpy as np
import pyproj
import pytest

from lsafire.builtin import terrain
from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.eumetview import pixels_seen_at, read_extract, write_extract
from lsafire.imagers.fci import GRID
from lsafire.model.bounds import Box
from lsafire.model.footprint import Footprint
from tests.support.mtg_lists import VIEW, portuguese_slots
from tests.support.real_data import real

TIME = datetime(2026, 8, 30, 16, 40, tzinfo=UTC)
FIRE = {"Lon": 9.7879, "Lat": 28.0891, "FRP": 8.87, "time": "2026-08-30T16:40:00Z"}


def on_terrain(line, column, height):
    """Where a pixel's line of sight meets ground of that height, with four decimals."""
    to_xyz = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
    lon, lat = VIEW((column - 5568.5) * 1000, (5568.5 - line) * 1000, inverse=True)
    ground = np.array(to_xyz.transform(lon, lat, 0 * lon))
    upwards = np.array([[6378137.0 + 35786400], [0], [0]]) - ground
    _, _, rise = to_xyz.transform(*(ground + 1e-5 * upwards), direction="INVERSE")
    lon, lat, _ = to_xyz.transform(*(ground + 1e-5 * upwards * height / rise), direction="INVERSE")
    return lon.round(4), lat.round(4)


def test_the_real_answer_lands_on_its_lines(tmp_path):
    features = json.loads(real("feeds/eumetview_frp.json").read_text())["features"]
    write_extract(tmp_path / "slot", TIME, None, features)
    pixels = read_extract(InputFile(tmp_path / "slot")).pixels
    lines = dict(zip(pixels.frp.round(2).tolist(), pixels.grid_line.tolist(), strict=True))
    assert lines == {8.87: 2658, 11.79: 2659, 5.74: 2599, 17.56: 2583}
    first = list(lines).index(8.87)
    assert (pixels.lon_terrain[first], pixels.confidence[first]) == pytest.approx((9.7879, 0.88))
    assert pixels.observed[first] == np.datetime64("2026-08-30T16:47:43")


def test_real_pixels_are_found_again_from_any_height():
    rows = {(f["ABS_LINE"], f["ABS_SAMP"]) for fires in portuguese_slots().values() for f in fires}
    line, column = np.array(sorted(rows)).T + 1
    height = np.random.default_rng(1).uniform(0, 2000, len(line))
    found = pixels_seen_at(*on_terrain(line, column, height))
    assert np.array_equal(found, (line, column))


def test_over_the_disk_few_pixels_are_mistaken():
    random = np.random.default_rng(2)
    lon, lat = random.uniform(-55, 55, (2, 20_000))
    line, column = np.unique(np.rint(GRID.line_column(lon, lat)), axis=1)
    mapped = terrain().height(*GRID.lonlat(line, column))
    height = np.maximum(mapped + random.laplace(0, 200, len(line)), 0)
    found = np.array(pixels_seen_at(*on_terrain(line, column, height)))
    mistaken = (found != (line, column)).any(axis=0)[mapped > 0]
    print(f"{mistaken.sum()} of {len(mistaken)} land pixels are mistaken")
    assert mistaken.mean() < 0.005


def test_neighbours_on_one_line_of_sight_keep_a_pixel_each():
    line, column = np.array([1700.0, 1701.0]), np.array([5568.0, 5568.0])
    found, _ = pixels_seen_at(*on_terrain(line, column, np.array([1500, 200])))
    assert len(set(found)) == 2


@pytest.mark.parametrize(
    "box", [Box(-10, 36, 4, 44), Box(-25, 34, 45, 72), Box(60, -20, 100, 20), Box(9, 28, 9, 28)]
)
def test_a_box_s_footprint_holds_the_box_and_little_more(box):
    footprint, random = Footprint.of_box(GRID, box), np.random.default_rng(3)
    lon, lat = random.uniform((box.west, box.south), (box.east, box.north), (5000, 2)).T
    seen = GRID.view_zenith(lon, lat) < 87
    assert footprint.holds(*np.rint(GRID.line_column(lon[seen], lat[seen]))).all()

    lon, lat = GRID.lonlat(*(pixels := random.integers(1, 11137, (2, 400_000))))
    inside = (box.west <= lon) & (lon <= box.east) & (box.south <= lat) & (lat <= box.north)
    assert (footprint.holds(*pixels) & np.isfinite(lon)).sum() <= 1.2 * inside.sum()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"Confidence": 8800}, "8800 for Confidence"),
        ({"Lon": 170}, "cannot see"),
        ({"Lat": None}, "cannot see"),
        ({"FRP": "much"}, "not as EUMETView"),
        ({"time": "2026-08-30T16:50:00Z"}, "another slot"),
        ({"Datetime": "2026-08-30 18:47:43"}, "outside the slot"),
    ],
)
def test_values_that_do_not_fit_are_refused(tmp_path, change, words):
    write_extract(tmp_path / "slot", TIME, None, [{"properties": FIRE | change}])
    with pytest.raises(InputError, match=words):
        read_extract(InputFile(tmp_path / "slot"))
