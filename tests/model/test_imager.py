import numpy as np
import pytest
from satpy.readers.core.seviri import CALIB
from scipy.constants import c, h, k

from lsafire.imagers.seviri import SENSORS
from lsafire.model.imager import Band

SATPY_IDS = {"Meteosat-8": 321, "Meteosat-9": 322, "Meteosat-10": 323, "Meteosat-11": 324}
TEMPERATURES = np.array([200.0, 300.0, 335.0, 1000.0])


def test_a_narrow_band_follows_plancks_law():
    wavenumber = 256_000  # m-1
    planck = 2 * h * c**2 * wavenumber**3 / np.expm1(h * c * wavenumber / (k * TEMPERATURES))
    assert Band(2560).radiance(TEMPERATURES) == pytest.approx(planck * 1e5, rel=1e-4)


@pytest.mark.parametrize("satellite", SENSORS)
def test_constants_are_satpys(satellite):
    sensor, theirs = SENSORS[satellite], CALIB[SATPY_IDS[satellite]]
    assert sensor.irradiance_06 == theirs["VIS006"]["F"]
    assert sensor.irradiance_08 == theirs["VIS008"]["F"]
    for band, name in (
        (sensor.mir, "IR_039"),
        (sensor.tir, "IR_108"),
        (sensor.split_window, "IR_120"),
    ):
        assert band == Band(theirs[name]["VC"], theirs[name]["ALPHA"], theirs[name]["BETA"])
        assert band.temperature(band.radiance(TEMPERATURES)) == pytest.approx(TEMPERATURES)


def test_the_saturation_radiance_of_the_official_lists():
    """On 1 June 2016 the hottest have BT_MIR 335.5, cut short, and RAD_PIX 3.56, rounded."""
    least, most = SENSORS["Meteosat-10"].mir.radiance([335.5, 335.6])
    assert least - 0.005 < 3.56 < most + 0.005
