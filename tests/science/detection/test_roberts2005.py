"""Each threshold of table 1 in Roberts et al. (2005), from both sides."""

from datetime import UTC, datetime

import numpy as np
import pytest

from lsafire.imagers.seviri import SEVIRI
from lsafire.model.pixels import Quality
from lsafire.science.detection.observation import DetectionSettings
from lsafire.science.detection.power import FrpSettings
from lsafire.science.detection.roberts2005 import Roberts2005Settings, retrieve_frp_2005
from lsafire.science.surface.land_cover import LandCover
from tests.support.plots import MIDDLE, Plot, part, ring

STEP = 0.02
MORNING, DAY, NIGHT = (datetime(2003, 9, 4, hour, tzinfo=UTC) for hour in (7, 12, 22))


def run(plot):
    return retrieve_frp_2005(
        *plot.inputs, DetectionSettings(), Roberts2005Settings(), FrpSettings.of(SEVIRI)
    )


def flag(plot):
    return Quality(run(plot).quality[MIDDLE])


def cool(time, bt_mir=275, bt_tir=275, **values):
    return Plot(time=time, bt_mir=bt_mir, bt_tir=bt_tir, **values)


@pytest.mark.parametrize(
    ("time", "mir", "tir", "difference"),
    [(MORNING, 293, 285, 2.2), (DAY, 305, 292, 3.5), (NIGHT, 285, 280, 1.1)],
)
def test_potential_fires(time, mir, tir, difference):
    def with_middle(bt_mir, bt_tir):
        return flag(cool(time, bt_mir=270).set(bt_mir=bt_mir, bt_tir=bt_tir))

    assert with_middle(mir + STEP, tir + STEP) == Quality.FIRE
    assert with_middle(mir, tir + STEP) == Quality.NO_FIRE
    assert with_middle(mir + STEP, tir) == Quality.NO_FIRE
    assert with_middle(320, 320 - difference - STEP) == Quality.FIRE
    assert with_middle(320, 320 - difference + STEP) == Quality.NO_FIRE


@pytest.mark.parametrize(
    ("time", "mir", "difference"), [(MORNING, 310, 6), (DAY, 322, 10), (NIGHT, 305, 5)]
)
def test_valid_background(time, mir, difference):
    def count(bt_mir, bt_tir):
        plot = cool(time, 280, 280).set(bt_mir=334, bt_tir=300)
        plot.set(part(ring(1), 0), bt_mir=bt_mir, bt_tir=bt_tir)
        return run(plot).pixels.background_count.item()

    assert (count(mir - STEP, mir), count(mir, mir)) == (8, 7)
    assert (count(280, 280 - difference + STEP), count(280, 280 - difference)) == (8, 7)


@pytest.mark.parametrize(
    ("time", "mir", "difference", "margin"),
    [(MORNING, 3.75, 3.9, 3), (DAY, 3.5, 3.1, 2.5), (NIGHT, 2.3, 2.4, 0.9)],
)
def test_confirmation(time, mir, difference, margin):
    # Two of the eight neighbours at +-2 K: a standard deviation of 1 K, a mean deviation of 0.5.
    uneven = part(ring(1), np.s_[:2])
    for step, expected in (STEP, Quality.FIRE), (-STEP, Quality.NOT_ABOVE_BACKGROUND):
        plot = cool(time, 302.5, 302.5).set(uneven, bt_mir=[300.5, 304.5], bt_tir=[300.5, 304.5])
        assert flag(plot.set(bt_mir=302.5 + mir + step, bt_tir=295)) == expected
        plot = cool(time, 277, 275).set(uneven, bt_tir=[273, 277])
        assert flag(plot.set(bt_mir=320, bt_tir=318 - difference - step)) == expected
        plot = cool(time, 277, 275)
        assert flag(plot.set(bt_mir=320, bt_tir=318 - margin - step)) == expected


@pytest.mark.parametrize(
    ("hour", "minute", "lon", "least"),
    [
        (5, 59, 20, 285),
        (6, 0, 20, 293),
        (9, 0, 9, 293),
        (9, 1, 42, 305),
        (15, 0, 20, 305),
        (15, 1, 20, 285),
        # Four hours behind southern Africa, and two ahead.
        (9, 45, -51, 285),
        (10, 0, -51, 293),
        (19, 0, -51, 305),
        (4, 0, 72, 293),
    ],
)
def test_periods(hour, minute, lon, least):
    def with_middle(bt_mir):
        plot = cool(DAY.replace(hour=hour, minute=minute), 270, lon=lon)
        return flag(plot.set(bt_mir=bt_mir, bt_tir=least - 4))

    assert (with_middle(least + STEP), with_middle(least)) == (Quality.FIRE, Quality.NO_FIRE)


@pytest.mark.parametrize(("side", "needed"), [(3, 3), (5, 8), (7, 15), (9, 25), (11, 37)])
def test_the_window_grows_until_30_percent_is_valid(side, needed):
    def sides(valid):
        plot = cool(NIGHT, cover=LandCover.WATER)
        plot.set(bt_mir=320, bt_tir=300, cover=LandCover.SAVANNA)
        plot.set(part(ring(side // 2), np.s_[:valid]), cover=LandCover.SAVANNA)
        return run(plot).pixels.background_size.tolist(), flag(plot)

    assert sides(needed) == ([side], Quality.FIRE)
    assert sides(needed - 1) == ([], Quality.NO_BACKGROUND)


def test_the_bounds_take_the_background_one_deviation_either_way():
    plot = Plot(time=NIGHT, view_zenith=0).ripple(1, bt_mir=1, bt_tir=1).set(bt_mir=320)
    pixels = run(plot).pixels
    # With half the background at 299 K and half at 301 K, those are its mean +- its deviation.
    low, high = 12.11 * 9 * (2.05415 - np.array([1.00230, 0.92451])) / np.exp(-0.3605)
    assert pixels.frp - pixels.frp_uncertainty == pytest.approx([low], rel=1e-3)
    assert pixels.frp + pixels.frp_uncertainty == pytest.approx([high], rel=1e-3)
    assert np.isnan(pixels.confidence).all()
