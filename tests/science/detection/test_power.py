from dataclasses import replace

import h5py
import numpy as np
import pytest

from lsafire.imagers.seviri import SEVIRI
from lsafire.science.detection import power
from lsafire.science.detection.frp_pixel import retrieve_frp
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.observation import DetectionSettings
from lsafire.science.detection.power import FrpSettings
from tests.support.plots import Plot
from tests.support.real_data import real

SETTINGS = FrpSettings.of(SEVIRI)
# Meteosat-11's radiances at 300 K and at 320 K, from satpy's constants.
COOL, HOT = 0.96275, 2.05415


def measured(bt_mir, water_vapour=None):
    inputs = Plot(view_zenith=60).set(bt_mir=bt_mir).inputs
    return retrieve_frp(*inputs, DetectionSettings(), FtaSettings(), SETTINGS, water_vapour).pixels


def test_a_record_by_hand():
    record = {name: values.item() for name, values in vars(measured(320)).items()}
    transmittance, excess = np.exp(-0.3605 * 2**0.871), HOT - COOL
    frp = 12.11 * 18 * excess / transmittance
    errors = [0.1, 0.018, 0.084 * HOT / excess, 0.084 * COOL / excess]
    expected = {
        "frp": frp,
        "frp_uncertainty": frp * np.sqrt(np.square(errors).sum()),
        "saturated": False,
        "radiance": HOT,
        "background_radiance": COOL,
        "transmittance": transmittance,
        "pixel_area": 18,
        "background_bt_mir": 300,
        "background_bt_difference": 0,
        "background_size": 5,
        "background_count": 16,
    }
    assert {name: record[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert str(record["observed"]) == "2021-08-01 08:00:00"


def test_a_saturated_pixel_is_given_more_than_it_shows():
    pixels = measured(335)
    per_radiance = 12.11 * 18 / pixels.transmittance
    assert pixels.frp == pytest.approx(per_radiance * (4.083 - COOL), rel=1e-3)
    assert pixels.radiance < 3.5
    hotter = measured(350)
    assert hotter.frp == pytest.approx(per_radiance * (hotter.radiance - COOL), rel=1e-3)


@pytest.mark.parametrize(("vapour", "excess"), [(20, 0), (50, 30), (5, -15), (np.nan, 0)])
def test_water_vapour(vapour, excess):
    def field(lon, lat):
        return np.where((lon == 20) & (lat == -10), vapour, 0)

    ratio = measured(320, field).frp / measured(320).frp
    assert ratio == pytest.approx([np.exp(0.0041 * excess * 2**0.76)])


@pytest.mark.parametrize("wrong", [{"coefficient": 0}, {"optical_depth": -0.1}])
def test_wrong_settings(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        replace(SETTINGS, **wrong)


@pytest.fixture(scope="module")
def official():
    """The official lists' columns, read without our own reader."""
    columns = {}
    for path in real("lsasaf/frp-list").iterdir():
        with h5py.File(path) as file:
            for name, data in file.items():
                columns.setdefault(name, []).append(data[:] / data.attrs["SCALING_FACTOR"])
    return {name: np.concatenate(parts) for name, parts in columns.items()}


def test_power_and_uncertainty_match_the_official_lists(official):
    radiance, background = official["RAD_PIX"], official["RAD_BCK"]
    likely = power.desaturate(radiance, official["BT_MIR"] >= SETTINGS.saturation_bt, SETTINGS)
    area, transmittance = official["PIXEL_SIZE"], official["PIXEL_ATM_TRANS"]
    frp = power.radiative_power(likely, background, area, transmittance, SETTINGS)
    assert len(frp) == 70179
    assert frp == pytest.approx(official["FRP"], rel=0.01)

    errors = power.relative_errors(radiance, background, official["PIXEL_VZA"], SETTINGS)
    # The official column overflows its 16 bits; its parts do not.
    parts = "ERR_FRP_COEFF", "ERR_ATM_TRANS", "ERR_RADIOMETRIC", "ERR_BACKGROUND"
    theirs = official["FRP"] * np.sqrt(sum(official[name] ** 2 for name in parts))
    theirs = np.where(theirs > 327.67, theirs, official["FRP_UNCERTAINTY"])
    assert np.mean(abs(frp * errors.total / theirs - 1) < 0.02) >= 0.999


def test_area_and_transmittance_match_the_official_lists(official):
    zenith = official["PIXEL_VZA"]
    assert abs(power.pixel_area(zenith, SETTINGS) / official["PIXEL_SIZE"] - 1).max() < 0.002
    error = abs(power.transmittance(zenith, SETTINGS) / official["PIXEL_ATM_TRANS"] - 1)
    assert np.percentile(error, 95) < 0.042
