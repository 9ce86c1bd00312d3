from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pyproj
import pytest
from pyorbital.astronomy import cos_zen

from lsafire.imagers.seviri import GRID, SENSORS, ZERO_DEGREE
from lsafire.model.grid import Geometry, Window
from lsafire.model.slot import Slot, Source
from lsafire.science.simulation import (
    Conditions,
    Fires,
    add_fires,
    simulate_clouds,
    simulate_imagery,
)
from lsafire.science.simulation.fires import Outbreaks, footprint
from lsafire.science.surface.land_cover import LandCover

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NOON = datetime(2020, 9, 6, 12, tzinfo=UTC)
MIDNIGHT = NOON - timedelta(hours=12)
NADIR = Window(1841, 1841, 33, 33)
CLEAR = Conditions(cloud_cover=0, cirrus_cover=0)
MIR = SENSORS["Meteosat-11"].mir
GAIN = 0.00365867


def scene(time=MIDNIGHT, window=NADIR, cover=LandCover.SAVANNA, conditions=CLEAR):
    geometry = Geometry.of(GRID, window)
    slot = Slot(time, Source.SIMULATED, ZERO_DEGREE)
    land_cover = np.full(window.shape, cover, np.uint8)
    return simulate_imagery(slot, GRID, window, geometry, land_cover, conditions), geometry


def fire(power, line=1857.0, column=1857.0, temperature=1000.0):
    return Fires(*(np.atleast_1d(value) for value in (line, column, power, temperature)))


def excess(fires):
    before, geometry = scene()
    after = add_fires(before, geometry, fires)
    return MIR.radiance(after.bt_mir.astype(float)) - MIR.radiance(before.bt_mir.astype(float))


@pytest.mark.parametrize("offset", [0.0, 0.3, 0.5])
def test_a_fire_adds_the_radiance_of_its_area_wherever_it_lies(offset):
    # 300 MW at 1000 K is 5,291 m2 of a pixel's 9.0024 km2. Planck's law is taken at 2555 cm-1
    # and the band's 994.5 K, and the air passes exp(-0.3605) of it.
    planck = 1.19104e-5 * 2555.28**3 / np.expm1(1.43878 * 2555.28 / 994.54)
    expected = 5291 / 9.0024e6 * planck * 0.6973
    assert excess(fire(300, 1857 + offset, 1857 - offset)).sum() == pytest.approx(
        expected, rel=0.01
    )


def test_the_response_halves_2400_m_from_the_fire():
    added = excess(fire(400, column=1857.2))[16]
    # Columns 1857 and 1858 are 0.6 and 2.4 km from the fire.
    assert added[17] / added[16] == pytest.approx(0.5 / 0.5 ** (0.25**2), abs=0.01)


def test_two_fires_in_one_pixel_add_up():
    both = fire([100.0, 200.0], [1857.0] * 2, [1857.0] * 2, [1000.0] * 2)
    np.testing.assert_allclose(excess(both), excess(fire(300)), atol=1e-6)


def test_a_large_fire_saturates_at_the_highest_count_and_barely_warms_the_long_waves():
    before, geometry = scene()
    after = add_fires(before, geometry, fire(3000))
    assert MIR.radiance(after.bt_mir.max()) == pytest.approx((1023 - 51) * GAIN, rel=1e-5)
    assert 335 < after.bt_mir.max() < 337
    assert 1 < (after.bt_tir - before.bt_tir).max() < 6
    assert before.bt_mir.max() < 300


def test_fires_leave_missing_values_and_the_far_side_of_the_window_alone():
    before, geometry = scene()
    before.bt_mir[0, :2] = np.nan, -2.97
    fires = fire([500.0] * 2, [1840.6, 100.0], [1840.8, 100.0], [900.0] * 2)
    after = add_fires(before, geometry, fires)
    np.testing.assert_array_equal(after.bt_mir[0, :2], before.bt_mir[0, :2])
    assert after.bt_mir[1, 0] > before.bt_mir[1, 0] + 3
    np.testing.assert_array_equal(after.bt_mir[5:], before.bt_mir[5:])
    np.testing.assert_array_equal(after.bt_mir[:, 5:], before.bt_mir[:, 5:])


def test_no_fires_change_nothing():
    assert not excess(fire([], [], [], [])).any()


@pytest.mark.parametrize(("line", "column"), [(1857, 1857), (500, 1700), (2400, 2900)])
def test_the_footprint_is_the_area_within_a_pixels_corners(line, column):
    grid = GRID
    corners = grid.lonlat(
        line + np.array([-1, -1, 1, 1]) / 2, column + np.array([-1, 1, 1, -1]) / 2
    )
    area = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*corners)[0])
    zenith = grid.view_zenith(*grid.lonlat(line, column))
    assert footprint(grid, zenith) == pytest.approx(area, rel=0.01)


def test_radiances_are_whole_counts_with_a_tenth_of_a_kelvin_of_noise():
    noisy, quiet = scene(NOON)[0], scene(NOON, conditions=replace(CLEAR, noise=0))[0]
    counts = MIR.radiance(noisy.bt_mir.astype(float)) / GAIN
    np.testing.assert_allclose(counts, np.rint(counts), atol=0.01)
    assert 0.03 < np.std(noisy.bt_tir - quiet.bt_tir) < 0.15


def test_land_follows_the_day_and_water_does_not():
    def warming(cover):
        return scene(NOON, cover=cover)[0].bt_tir.mean() - scene(cover=cover)[0].bt_tir.mean()

    assert warming(LandCover.WATER) < 1
    assert 8 < warming(LandCover.MIXED_FOREST) < warming(LandCover.BARE) < 45


def test_sunlight_shows_in_the_visible_and_at_3_9_um():
    night, _ = scene(cover=LandCover.BARE)
    day, geometry = scene(NOON - timedelta(hours=2), cover=LandCover.BARE)
    cosine = cos_zen(day.line_times[16], geometry.lon[16, 16], geometry.lat[16, 16])
    assert day.reflectance_06.mean() / cosine == pytest.approx(0.32, rel=0.15)
    assert night.reflectance_06.max() < 0.005
    assert (day.bt_mir - day.bt_tir).mean() > 5 > 0 > (night.bt_mir - night.bt_tir).mean()


def test_thick_cloud_is_cold_and_bright_and_cirrus_splits_the_channels():
    window = Window(1700, 1700, 200, 200)
    conditions = Conditions(seed=1, cloud_cover=0.3, cirrus_cover=0.4)
    day, night = (scene(time, window, conditions=conditions)[0] for time in (NOON, MIDNIGHT))
    thick = simulate_clouds(NOON, window, conditions).cover == 1
    assert day.bt_tir[thick].max() < 273
    assert day.reflectance_06[thick].min() > 0.6
    clouds = simulate_clouds(MIDNIGHT, window, conditions)
    thin = (clouds.cover == 0) & (clouds.cirrus_depth > 0.2)
    assert (night.bt_mir - night.bt_tir)[thin].min() > 2


def test_cloud_covers_the_part_asked_for_and_drifts():
    window, conditions = Window(1, 1, 1200, 1200), Conditions(cloud_cover=0.3)
    now, later = (simulate_clouds(NOON + timedelta(hours=h), window, conditions) for h in (0, 1))
    assert (now.cover > 0).mean() == pytest.approx(0.3, abs=0.04)
    np.testing.assert_allclose(later.cover[:-2, 7:], now.cover[2:, :-7], atol=1e-3)


def test_a_seed_gives_one_world_in_every_window():
    conditions, inner = Conditions(seed=3, noise=0), Window(1850, 1845, 10, 10)
    part = scene(window=inner, conditions=conditions)[0].bt_tir
    whole = scene(conditions=conditions)[0].bt_tir
    np.testing.assert_array_equal(part, whole[inner.slices_in(NADIR)])
    assert (scene(conditions=replace(conditions, seed=4))[0].bt_tir != whole).any()


def test_space_is_missing():
    imagery, geometry = scene(NOON, Window(1841, 30, 33, 33))
    assert 0 < np.isnan(geometry.lon).mean() < 1
    for channel in imagery.bt_mir, imagery.bt_120, imagery.reflectance_08:
        np.testing.assert_array_equal(np.isnan(channel), np.isnan(geometry.lon))


def test_a_wildfire_grows_runs_before_the_wind_and_goes_out():
    east = Outbreaks(*np.array([[500.0, 1700.0, 1.0, 5.0, 1000.0, 0.5, np.pi / 2]]).T)
    hours = [east.burning(hour, np.random.default_rng(0)) for hour in (0.5, 1.5, 3, 5.5, 6.5)]
    before, young, peak, old, after = (fires.power.sum() for fires in hours)
    assert before == after == 0
    assert max(young, old) < 400
    assert peak == pytest.approx(1000, rel=0.15)
    assert hours[2].column.max() == pytest.approx(1701)
