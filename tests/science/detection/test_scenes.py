"""The detectors on whole scenes: a real fire by day, and simulated fires of known power."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from lsafire import builtin
from lsafire.imagers.seviri import GRID, SEVIRI, ZERO_DEGREE
from lsafire.model.grid import Geometry, Window
from lsafire.model.pixels import Quality
from lsafire.model.slot import Slot, Source
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.detection.fidalgo import detect_fires
from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import observe
from lsafire.science.simulation import Conditions, Fires, add_fires, simulate_imagery
from lsafire.science.surface.land_cover import Surface
from lsafire.settings import Settings
from tests.support.kincade import FIRE_LAT, FIRE_LON, kincade

SETTINGS = Settings().of(SEVIRI)
ANGOLA = Window(2150, 2400, 160, 160)
CHANNELS = "reflectance_06", "reflectance_08", "bt_mir", "bt_tir", "bt_120"


class TestKincade:
    @pytest.fixture
    def observation(self):
        return observe(kincade().imagery, kincade().geometry)

    def places(self, observation, pixels):
        spots = Spots.listed(pixels, observation.imagery.window)
        lon, lat = observation.geometry.lon[spots], observation.geometry.lat[spots]
        return lon, lat, np.hypot(lon - FIRE_LON, lat - FIRE_LAT) < 0.3

    def test_fidalgo_finds_the_fire_and_nothing_else(self, observation):
        imagery = observation.imagery
        assert ((imagery.bt_mir >= 315) & (imagery.bt_mir - imagery.bt_tir >= 10)).sum() == 284
        pixels = detect_fires(observation, kincade().surface, SETTINGS.detection).pixels
        assert self.places(observation, pixels)[2].tolist() == [True] * 10

    def test_fta_finds_what_noaa_does_and_leaves_the_desert_alone(self, observation):
        pixels = DETECTORS["fta"].step(observation, kincade().surface, SETTINGS, None, ())[0].pixels
        lon, lat, at_fire = self.places(observation, pixels)
        noaa_lon, noaa_lat = kincade().noaa_lon, kincade().noaa_lat
        theirs = np.hypot(noaa_lon - FIRE_LON, noaa_lat - FIRE_LAT) < 0.3
        gaps = np.hypot(noaa_lon[theirs, None] - lon, noaa_lat[theirs, None] - lat).min(axis=1)
        assert len(gaps) == 27
        assert gaps.max() < 0.04
        # One weak pixel lies in the forest near Lake Shasta. The desert is east of 120 W.
        assert (~at_fire).sum() <= 1
        assert lon.max() < -122

    @pytest.mark.parametrize("offset", [-2, 1, 2])
    def test_the_desert_stays_quiet_with_another_calibration(self, offset):
        imagery = replace(kincade().imagery, bt_mir=kincade().imagery.bt_mir + offset)
        observation = observe(imagery, kincade().geometry)
        pixels = DETECTORS["fta"].step(observation, kincade().surface, SETTINGS, None, ())[0].pixels
        lon, _, at_fire = self.places(observation, pixels)
        assert at_fire.sum() >= 27
        assert lon.max() < -120


def scene(hour, conditions):
    geometry = Geometry.of(GRID, ANGOLA)
    cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    slot = Slot(datetime(2021, 8, 15, hour, tzinfo=UTC), Source.SIMULATED, ZERO_DEGREE)
    imagery = simulate_imagery(slot, GRID, ANGOLA, geometry, cover, conditions)
    return imagery, geometry, Surface(cover, np.zeros(ANGOLA.shape, bool))


def with_fires(imagery, geometry, power):
    random = np.random.default_rng(0)
    rows, columns = np.mgrid[10:160:14, 10:160:14].reshape(2, -1) + random.random((2, 121))
    temperature = random.uniform(650, 1350, 121)
    line, column = rows + ANGOLA.first_line, columns + ANGOLA.first_column
    return add_fires(imagery, geometry, Fires(line, column, np.full(121, power), temperature))


def retrieved(imagery, geometry, surface, detector="fta"):
    return DETECTORS[detector].step(observe(imagery, geometry), surface, SETTINGS, None, ())[0]


@pytest.mark.parametrize("hour", [0, 5, 6, 11, 16])
def test_cloud_is_not_fire(hour):
    result = retrieved(*scene(hour, Conditions(cloud_cover=0.4, cirrus_cover=0.4)))
    assert (result.quality == Quality.CLOUD).any()
    assert len(result.pixels) == 0


@pytest.mark.parametrize(("hour", "power"), [(0, 200.0), (11, 700.0)])
def test_the_power_of_known_fires_is_recovered(hour, power):
    imagery, geometry, surface = scene(hour, Conditions(cloud_cover=0, cirrus_cover=0))
    pixels = retrieved(with_fires(imagery, geometry, power), geometry, surface).pixels
    assert 0.75 < pixels.frp.sum() / (121 * power) < 1.05
    assert ((pixels.confidence >= 0) & (pixels.confidence <= 1)).all()


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("hour", [0, 11])
def test_a_cut_gives_the_same_fires_as_the_whole(detector, hour):
    imagery, geometry, surface = scene(hour, Conditions())
    imagery = with_fires(imagery, geometry, 300.0)
    window = Window(2171, 2405, 130, 150)
    cut = window.slices_in(ANGOLA)
    channels = {name: getattr(imagery, name)[cut] for name in CHANNELS}
    part = retrieved(
        replace(imagery, window=window, line_times=imagery.line_times[cut[0]], **channels),
        Geometry(*(values[cut] for values in vars(geometry).values())),
        Surface(*(values[cut] for values in vars(surface).values())),
        detector,
    )
    inside = np.s_[12:-12, 12:-12]
    whole = retrieved(imagery, geometry, surface, detector).quality[cut][inside]
    assert (whole == Quality.FIRE).sum() > 50
    assert (part.quality[inside] == whole).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("hour", [0, 11])
@pytest.mark.parametrize("missing", [np.s_[::5], np.s_[40:120], np.s_[:]])
def test_missing_lines_are_bad_input_and_spoil_nothing(detector, hour, missing):
    imagery, geometry, surface = scene(hour, Conditions())
    imagery = with_fires(imagery, geometry, 300.0)
    imagery.bt_mir[missing] = np.nan
    result = retrieved(imagery, geometry, surface, detector)
    assert set(result.quality[missing].flat) <= {
        Quality.BAD_INPUT,
        Quality.WATER,
        Quality.NOT_PROCESSED,
    }
    assert (len(result.pixels) > 0) == (missing != np.s_[:])
    assert (result.pixels.frp > 0).all()
    assert np.isfinite(result.pixels.frp_uncertainty).all()
