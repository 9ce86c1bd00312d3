from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from pyorbital.astronomy import sun_zenith_angle

from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import DetectionSettings, filter_reflectance, observe
from tests.support.plots import MIDDLE, SIDE, Plot

NOON = datetime(2021, 8, 1, 11, tzinfo=UTC)
MIDNIGHT = datetime(2021, 8, 1, 23, tzinfo=UTC)


def observed(time, **values):
    given = Plot(0, time).set(**values).inputs[0]
    return observe(given.imagery, given.geometry)


def test_each_line_has_its_own_sun():
    given = Plot(0).inputs[0]
    times = np.datetime64("2021-08-01T03:00") + np.arange(SIDE) * np.timedelta64(15, "m")
    observation = observe(replace(given.imagery, line_times=times), given.geometry)
    zenith = sun_zenith_angle(times, 20.0, -10.0)
    assert observation.solar_zenith[:, 0] == pytest.approx(zenith, abs=0.02)
    divided = np.where(zenith < 85, 0.05 / np.cos(np.radians(zenith)), np.nan)
    assert observation.reflectance_06[:, 0] == pytest.approx(divided, rel=0.005, nan_ok=True)


def test_table_4_filters():
    given = np.array([2, 1.99, -1.01, -0.99, np.nan])
    np.testing.assert_array_equal(filter_reflectance(given), [1, 1.99, -1, -0.99, np.nan])
    assert observed(NOON, reflectance_08=1.9).reflectance_08[MIDDLE] == 1


@pytest.mark.parametrize(
    ("time", "values", "good"),
    [
        (NOON, {"bt_mir": 100}, True),
        (NOON, {"bt_mir": 99.9}, False),
        (NOON, {"bt_mir": -999}, False),
        (NOON, {"bt_mir": 500}, True),
        (NOON, {"bt_mir": 501}, False),
        (MIDNIGHT, {"bt_tir": np.nan}, False),
        (MIDNIGHT, {"bt_120": np.nan}, False),
        (NOON, {"reflectance_06": np.nan}, False),
        (NOON, {"reflectance_08": np.nan}, False),
        (MIDNIGHT, {"reflectance_06": np.nan}, True),
        (MIDNIGHT, {"lon": np.nan}, False),
    ],
)
def test_bad_input(time, values, good):
    observation = observed(time, **values)
    assert observation.good[MIDDLE] == good
    assert observation.good.sum() == SIDE**2 - (not good)


def test_glint_angle_on_the_equator():
    # At the equinox the sun, the place and the satellite share a plane. At 20 E the satellite is
    # 23.45 degrees to the west, and at 09:07 UTC the sun, over 45.1 E, is 25.1 to the east.
    observation = observed(datetime(2021, 3, 20, 9, 7, tzinfo=UTC), lat=0)
    middle = Spots(np.array([12]), np.array([12]))
    assert observation.glint_angle(middle) == pytest.approx([25.1 - 23.45], abs=0.05)


@pytest.mark.parametrize("wrong", [{"max_view_zenith": 90}, {"volcano_radius_km": -1}])
def test_wrong_settings(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        DetectionSettings(**wrong)
