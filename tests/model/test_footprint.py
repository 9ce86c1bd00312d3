import numpy as np
import pytest
import shapely

from lsafire.imagers.seviri import FULL_DISK, GRID, WINDOWS
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window


def test_the_outline_ends_at_the_view_angle_limit():
    # On the equator the Earth is a circle: the law of sines gives the angle at its centre.
    reach = 75 - np.degrees(np.arcsin(np.sin(np.radians(75)) * 6378.169 / 42164.0))
    west, _, east, _ = Footprint(GRID.at(45.5), (FULL_DISK,), 75).outline().bounds
    assert (west, east) == pytest.approx((45.5 - reach, 45.5 + reach), abs=0.01)


@pytest.mark.parametrize("names", [["Euro"], ["SAme"], ["NAfr", "SAfr"], list(WINDOWS)])
def test_the_outline_holds_the_pixels_of_its_windows(names):
    footprint = Footprint(GRID, tuple(WINDOWS[name] for name in names), 75)
    line, column = np.random.default_rng(1).integers(1, 3713, (2, 20_000))
    lon, lat = footprint.grid.lonlat(line, column)
    view_zenith = footprint.grid.view_zenith(lon, lat)
    clear_cut = abs(view_zenith - 75) > 0.1
    expected = footprint.holds(line, column) & (view_zenith < 75)
    assert footprint.outline().is_valid
    assert expected.sum() > 500
    found = shapely.contains_xy(footprint.outline(), lon, lat)
    np.testing.assert_array_equal(found[clear_cut], expected[clear_cut])


def test_missing_lines_split_a_window():
    has_data = np.array([True, True, False, False, True])
    footprint = Footprint.of_lines(GRID, Window(100, 7, 5, 9), has_data, 75)
    assert footprint.windows == (Window(100, 7, 2, 9), Window(104, 7, 1, 9))


def test_a_window_in_space_has_an_empty_outline():
    assert Footprint(GRID, (Window(1, 1, 50, 50),)).outline().is_empty
