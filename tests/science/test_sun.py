import numpy as np
import pytest
from pyorbital.astronomy import get_alt_az

from lsafire.science.sun import solar_zenith, subsolar_point, towards_sun


def test_the_worked_example_of_the_nrel_algorithm():
    """Reda and Andreas (2004), table A5.1. Their 50.1116 includes 0.016 of refraction."""
    time = np.datetime64("2003-10-17T19:30:30")
    lon, lat = np.array([-105.1786]), np.array([39.742476])
    assert solar_zenith(time, lon, lat) == pytest.approx([50.128], abs=0.01)
    east, north, _ = towards_sun(time, lon, lat)
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx([194.340], abs=0.02)
    assert np.degrees(subsolar_point(time)[1]) == pytest.approx(-9.3143, abs=0.01)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_forty_years_match_pyorbital(precision):
    random = np.random.default_rng(0)
    times = np.datetime64("2003-01-01") + random.integers(40 * 365 * 86400, size=500).astype(
        "m8[s]"
    )
    lon, lat = random.uniform(-80, 80, (2, 500))
    zenith = solar_zenith(times, lon.astype(precision), lat.astype(precision))
    assert zenith.dtype == precision
    assert zenith == pytest.approx(90 - np.degrees(get_alt_az(times, lon, lat)[0]), abs=0.02)
