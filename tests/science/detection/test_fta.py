"""Each rule of FTA, from both sides."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from lsafire.imagers.seviri import SEVIRI
from lsafire.model.pixels import Quality
from lsafire.science.detection.frp_pixel import retrieve_frp
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.observation import DetectionSettings
from lsafire.science.detection.power import FrpSettings
from lsafire.science.surface.land_cover import LandCover
from tests.support.plots import MIDDLE, NIGHT, Plot, part, ring

STEP = 0.02
CLOUD = {"bt_120": 250}
WATER = {"cover": LandCover.WATER}
BARE = {"cover": LandCover.BARE}


def run(plot, **changes):
    fta = replace(FtaSettings(), **changes)
    return retrieve_frp(*plot.inputs, DetectionSettings(), fta, FrpSettings.of(SEVIRI))


def flag(plot, **changes):
    return Quality(run(plot, **changes).quality[MIDDLE])


def finds(plot, **changes):
    return flag(plot, **changes) == Quality.FIRE


def turns_at(limit, make, step=STEP, **changes):
    """Whether the plot that is made of a value holds a fire just above the limit, and not below."""
    return finds(make(limit + step), **changes) and not finds(make(limit - step), **changes)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({}, Quality.FIRE),
        ({"bt_mir": 300}, Quality.NO_FIRE),
        ({"bt_mir": 334.99}, Quality.FIRE),
        ({"bt_mir": 335}, Quality.SATURATED_FIRE),
        (CLOUD, Quality.CLOUD),
        (WATER, Quality.WATER),
        (BARE, Quality.FIRE),
        ({"good": False}, Quality.BAD_INPUT),
        ({"cover": LandCover.URBAN}, Quality.NOT_PROCESSED),
        ({"volcano": True}, Quality.NOT_PROCESSED),
        ({"view_zenith": 75}, Quality.FIRE),
        ({"view_zenith": 75.01}, Quality.NOT_PROCESSED),
        ({"view_zenith": np.nan, "good": False}, Quality.OFF_DISK),
    ],
)
def test_flags(values, expected):
    assert flag(Plot().set(bt_mir=320).set(**values)) == expected


@pytest.mark.parametrize(
    ("values", "edge"), [(CLOUD, Quality.CLOUD_EDGE), (WATER, Quality.WATER_EDGE)]
)
def test_edges(values, edge):
    assert flag(Plot().set(part(ring(1), 0), **values)) == edge
    assert flag(Plot().set(part(ring(2), 0), **values)) == Quality.NO_FIRE


@pytest.mark.parametrize(
    ("zenith", "cloudy", "clear"),
    [
        (NIGHT, {"bt_mir": 301.6, "split_window": 2.1}, [{"bt_mir": 301.4}, {"split_window": 1.9}]),
        (NIGHT, {"bt_mir": 294.6}, [{"bt_mir": 294.8}, BARE, {"solar_zenith": 80}]),
        (
            30,
            {"bt_tir": 289.9, "split_window": 2.1},
            [{"bt_mir": 299.8}, {"bt_mir": 305, "bt_tir": 290.1}, {"split_window": 1.9}],
        ),
        (
            30,
            {"bt_tir": 289.9, "reflectance_06": 0.26},
            [{"bt_tir": 290.1}, {"reflectance_06": 0.24}, BARE],
        ),
    ],
    ids=["cirrus by night", "low cloud by night", "cirrus by day", "low cloud by day"],
)
def test_thin_cloud(zenith, cloudy, clear):
    assert flag(Plot(zenith, **cloudy)) == Quality.CLOUD
    for change in clear:
        assert flag(Plot(**{"solar_zenith": zenith} | cloudy | change)) == Quality.NO_FIRE


def test_a_fire_in_moist_air_is_not_cirrus():
    assert finds(Plot(split_window=3).set(bt_mir=302))


@pytest.mark.parametrize(
    ("tir", "mir", "expected"),
    [(2.1, 1.5, Quality.CLOUD_EDGE), (1.9, 1.3, Quality.NO_FIRE), (2.1, 1.7, Quality.NO_FIRE)],
)
def test_broken_cloud_is_uneven_in_another_way_than_mountains(tir, mir, expected):
    plot = Plot().ripple(1, bt_tir=tir, bt_mir=mir).ripple(2, bt_tir=tir, bt_mir=mir)
    assert flag(plot) == expected


@pytest.mark.parametrize(("zenith", "limit"), [(0, 310.5), (60, 292.5), (100, 280.5), (150, 280)])
def test_candidate_temperature(zenith, limit):
    assert turns_at(limit, lambda bt: Plot(zenith, bt_mir=275, bt_tir=275).set(bt_mir=bt))


@pytest.mark.parametrize(("zenith", "limit"), [(0, 1.75), (80, 1.358), (NIGHT, -5)])
def test_candidate_difference(zenith, limit):
    assert turns_at(limit, lambda gap: Plot(zenith, bt_tir=315, **BARE).set(bt_mir=315 + gap))


@pytest.mark.parametrize(("zenith", "limit"), [(50, 1.9), (NIGHT, 1.06), (180, 0.5)])
def test_spatial_filter(zenith, limit):
    # A lone pixel is 1/49 of the widest kernel's mean.
    def with_response(response):
        return flag(Plot(zenith, **BARE).set(bt_mir=300 + response * 49 / 48))

    assert with_response(limit + STEP) == Quality.NOT_ABOVE_BACKGROUND
    assert with_response(limit - STEP) == Quality.NO_FIRE


def test_the_inside_of_a_wide_fire_needs_no_contrast():
    assert turns_at(315, lambda bt: Plot().set(np.s_[9:16, 9:16], bt_mir=bt))


def test_difference_margin():
    assert turns_at(302.5, lambda bt: Plot(60).set(bt_mir=bt))


def test_temperature_margin():
    assert turns_at(302, lambda bt: Plot(60).set(bt_mir=bt, bt_tir=295))


def test_difference_spreads():
    assert turns_at(303, lambda bt: Plot(60).ripple(2, bt_tir=1.5).set(bt_mir=bt))


def test_radiance_spreads():
    # Radiance grows by 4.07 % a kelvin. At 300 +- 2 K its mean is 1.003 and its spread 0.081, in
    # units of the radiance at 300 K, and 1.003 + 2 * 0.081 is reached at 303.8 K.
    def make(bt):
        return Plot(60).ripple(2, bt_mir=2, bt_tir=2).set(bt_mir=bt)

    assert turns_at(303.8, make, step=0.1)


@pytest.mark.parametrize(
    ("side", "needed"), [(5, 10), (7, 26), (9, 47), (11, 73), (13, 104), (15, 140)]
)
def test_the_window_grows_until_65_percent_is_valid(side, needed):
    """The counts are the least in the official lists."""

    def background(valid):
        plot = Plot().set(bt_mir=320)
        inner_first = np.concatenate([ring(each) for each in range(2, side // 2 + 1)], axis=1)
        plot.set(part(inner_first, np.s_[: side**2 - 9 - valid]), **WATER)
        pixels = run(plot).pixels
        return [*pixels.background_size, *pixels.background_count]

    assert background(needed) == [side, needed]
    assert background(needed - 1)[:1] != [side]


@pytest.mark.parametrize(("difference", "count"), [(9.98, 16), (10, 15)])
def test_background_difference(difference, count):
    plot = Plot(60).set(bt_mir=330).set(part(ring(2), 0), bt_tir=300 - difference)
    assert run(plot).pixels.background_count.tolist() == [count]


@pytest.mark.parametrize(
    ("difference", "distance", "expected"), [(10, 3, False), (9.98, 3, True), (10, 4, True)]
)
def test_only_a_certain_fire_counts_where_the_background_is_cut_short(
    difference, distance, expected
):
    def make(bt):
        plot = Plot(60, bt_tir=291).set(part(ring(distance), 0), bt_tir=300 - difference)
        return plot.set(bt_mir=bt)

    assert finds(make(303)) == expected
    assert finds(make(309.9)) == expected
    assert finds(make(310.1))


def on_a_spit(valid, bt_mir):
    plot = Plot(**WATER).set(np.s_[11:14, 11:14], cover=LandCover.SAVANNA).set(bt_mir=bt_mir)
    return plot.set(part(ring(3), np.s_[:valid]), cover=LandCover.SAVANNA)


def test_only_a_strong_fire_makes_do_with_a_sparse_background():
    assert finds(on_a_spit(4, 304.1))
    assert run(on_a_spit(4, 330)).pixels.confidence == pytest.approx([0.1**0.2])
    assert flag(on_a_spit(4, 303.9)) == Quality.NO_BACKGROUND
    assert flag(on_a_spit(3, 330)) == Quality.NO_BACKGROUND


@pytest.mark.parametrize("beside", [CLOUD, WATER])
def test_only_a_strong_fire_counts_on_an_edge_by_day(beside):
    assert turns_at(304, lambda bt: Plot(60).set(part(ring(1), 0), **beside).set(bt_mir=bt))


def test_by_night_a_fire_barely_shows_at_10_8_um():
    assert turns_at(-2, lambda excess: Plot().set(bt_mir=305, bt_tir=300 - excess))
    assert turns_at(-2, lambda excess: Plot().set(bt_mir=305, bt_tir=300 + excess))
    assert finds(Plot(60).set(bt_mir=306, bt_tir=303)), "by day, a burn scar is warm"


def test_by_night_a_fire_barely_widens_the_split_window():
    assert turns_at(-2, lambda split: Plot().set(bt_mir=305, split_window=-split))


def test_a_fire_in_a_gap_in_cloud_must_be_certain():
    assert turns_at(320, lambda bt: Plot().set(bt_mir=bt, bt_tir=310))


def test_the_official_test_is_not_enough_by_night():
    # As on a streak of cirrus: 3 K above the background's mean, but not far above all of it.
    def streak(zenith):
        return Plot(zenith).set(part(ring(2), 0), bt_tir=297).set(bt_mir=303)

    assert finds(streak(84.9))
    assert not finds(streak(85))
    assert not finds(streak(NIGHT))


def test_a_peak_tops_all_of_its_background():
    def make(bt):
        return Plot(bt_tir=304, **BARE).ripple(2, bt_tir=0.6).set(bt_mir=bt)

    assert turns_at(303.1, make)
    assert turns_at(
        302.5, lambda bt: make(303.5).set(part(ring(2), 1), bt_mir=605 - bt, bt_tir=609 - bt)
    )


class TestFaintFires:
    def test_margin(self):
        assert turns_at(301, lambda bt: Plot(170).set(bt_mir=bt))

    def test_spreads(self):
        assert turns_at(301.6, lambda bt: Plot().ripple(2, bt_tir=0.4).set(bt_mir=bt))

    def test_lead(self):
        def make(bt):
            return Plot().set(part(ring(2), 0), bt_tir=298.5).set(bt_mir=bt)

        assert turns_at(301.9, make)

    def test_the_wider_land_must_be_quiet(self):
        # 40 of the 112 pixels are 1 K off: a spread of 0.357 K.
        assert turns_at(301.964, lambda bt: Plot().ripple(5, bt_tir=1).set(bt_mir=bt))

    def test_not_beside_cloud(self):
        def make(distance):
            return Plot().set(part(ring(distance), 0), **CLOUD).set(bt_mir=302)

        assert (finds(make(1)), finds(make(2))) == (False, True)

    def test_not_in_twilight_nor_on_bare_ground(self):
        assert finds(Plot(95).set(bt_mir=302))
        assert not finds(Plot(94.9).set(bt_mir=302))
        assert not finds(Plot(**BARE).set(bt_mir=302))
        assert finds(Plot(**BARE).set(bt_mir=302), faint_on_bare_ground=True)


def test_the_fringe_of_a_fire_is_gathered_by_night():
    def make(bt, distance=1):
        return Plot(170, **BARE).set(part(ring(distance), 0), bt_mir=304).set(bt_mir=bt)

    assert turns_at(301, make)
    assert not finds(make(302, distance=2))


@pytest.mark.parametrize(("minute", "expected"), [(32, Quality.GLINT), (35, Quality.FIRE)])
def test_glint_angle(minute, expected):
    # At 20 E on the equator the glint passes at 09:13:40 UTC, and moves a degree in four minutes.
    plot = Plot(20, datetime(2021, 3, 20, 9, minute, tzinfo=UTC), lat=0)
    assert flag(plot.set(bt_mir=320)) == expected


@pytest.mark.parametrize(
    ("cloud_at", "bt_tir", "red", "expected"),
    [
        # At 310 K the radiance is 1.423. Under this sun, white ground gives 10.39 at 0.6 um.
        (8, 300, 0.395, Quality.GLINT_RATIO),
        (8, 300, 0.388, Quality.FIRE),
        (7, 300, 0.205, Quality.GLINT_RATIO),
        (7, 300, 0.193, Quality.FIRE),
        # 1.423 / 0.0195 is the radiance of 273.9 K at 10.8 um.
        (7, 274.2, 0.205, Quality.GLINT_RATIO),
        (7, 273.6, 0.205, Quality.FIRE),
    ],
)
def test_glint_ratios(cloud_at, bt_tir, red, expected):
    plot = Plot(60, reflectance_06=red).set(part(ring(cloud_at), 0), **CLOUD)
    assert flag(plot.set(bt_mir=310, bt_tir=bt_tir)) == expected


def test_a_bright_patch_must_emit_more_than_it_reflects():
    # 306 K is 0.157 above 302.5 K in radiance: under this sun, 0.105 of reflectance explains it.
    assert flag(Plot(60).set(bt_mir=306, reflectance_06=0.05 + 0.108)) == Quality.GLINT_RATIO
    assert finds(Plot(60).set(bt_mir=306, reflectance_06=0.05 + 0.102))


def test_a_warm_valley_that_is_also_bright_is_no_fire():
    valley = {"bt_mir": 307, "bt_tir": 304}
    assert flag(Plot(30).set(**valley, reflectance_06=0.08)) == Quality.GLINT_RATIO
    assert finds(Plot(30).set(**valley))


@pytest.mark.parametrize(("zenith", "ramp"), [(0, 24 / 40), (59, 24 / 40), (60, 1), (NIGHT, 1)])
def test_confidence_follows_the_temperature(zenith, ramp):
    assert run(Plot(zenith).set(bt_mir=311)).pixels.confidence == pytest.approx([ramp**0.2])


def test_confidence_falls_with_noise_cloud_and_water():
    plot = Plot(60).ripple(2, bt_mir=1.4).set(bt_mir=305.6)
    plot.set(part(ring(1), np.s_[:3]), **CLOUD).set(part(ring(1), np.s_[3:4]), **WATER)
    ramps = 25.6 / 30, (4 - 0.9) / 5.1, (4 - 1.5) / 3.5, 1 - 3 / 12, 1 - 1 / 12
    assert run(plot).pixels.confidence == pytest.approx([np.prod(ramps) ** 0.2], rel=1e-4)


@pytest.mark.parametrize(
    "wrong",
    [
        {"largest_window": 14},
        {"faint_window": 3},
        {"background_share": 0},
        {"least_background": 0},
        {"cloud_edge": -1},
        {"confidence_bt_low_sun": (310, 310)},
    ],
)
def test_wrong_settings(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        FtaSettings(**wrong)
