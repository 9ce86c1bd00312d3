import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from lsafire.science.interpolation import Bilinear, LonLatGrid

GLOBE = LonLatGrid(0, 90, 10, 10, 19, 36)


def at(grid, field, lon, lat):
    return Bilinear(grid, np.array(lon, float), np.array(lat, float))(np.array(field, np.float32))


def test_it_agrees_with_scipy_and_ends_at_the_outer_points():
    random = np.random.default_rng(0)
    grid, field = LonLatGrid(-2, 41, 0.5, 0.25, 9, 11), random.random((9, 11))
    lon, lat = random.uniform(-3, 4, 500), random.uniform(38, 42, 500)
    lon[:2], lat[:2] = (-2, 3), (41, 39)
    axes = np.linspace(41, 39, 9), np.linspace(-2, 3, 11)
    expected = RegularGridInterpolator(axes, field, bounds_error=False)((lat, lon))
    np.testing.assert_allclose(at(grid, field, lon, lat), expected, atol=1e-6)


def test_a_global_grid_has_no_seam():
    field = np.tile(np.arange(36), (19, 1))
    assert at(GLOBE, field, [-5, -15, 5, np.nan], [0] * 4) == pytest.approx(
        [17.5, 34.5, 0.5, np.nan], nan_ok=True
    )


def test_cutting_a_global_grid_changes_no_value_within_the_box():
    random = np.random.default_rng(0)
    field, lon, lat = random.random((19, 36)), np.linspace(-46, 78, 99), np.linspace(34, 81, 99)
    part, cut = GLOBE.around(-46, 34, 78, 81)
    assert part.rows * part.columns < 19 * 36 / 4
    np.testing.assert_allclose(at(part, field[cut], lon, lat), at(GLOBE, field, lon, lat), 1e-5)


def test_a_sea_without_values_does_not_blank_the_coast():
    field = [[np.nan, np.nan, np.nan, 4], [np.nan, np.nan, np.nan, 8]]
    found = at(LonLatGrid(0, 1, 1, 1, 2, 4), field, [2.1, 1.5, 0.5], [0.75] * 3)
    assert found == pytest.approx([5, 6, np.nan], nan_ok=True)


def test_which_grid_covers_which():
    small = LonLatGrid(-1, 41, 0.1, 0.1, 11, 21)
    assert GLOBE.covers(small)
    assert small.covers(small)
    assert not small.covers(GLOBE)
    assert not small.covers(LonLatGrid(-1.1, 41, 0.1, 0.1, 2, 2))
    assert not small.covers(LonLatGrid(-1, 41, 0.1, 0.1, 12, 2))
