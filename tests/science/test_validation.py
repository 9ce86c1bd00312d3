"""The validation reports' scores, from their own counts, and the geometry of a swath."""

from types import SimpleNamespace

import numpy as np
import pytest

from lsafire.science.estimate import Estimate
from lsafire.science.validation import scores
from lsafire.science.validation.fdm import Squares, contingency, count_events
from lsafire.science.validation.frp import Pairs
from lsafire.science.validation.overpass import SWATHS
from lsafire.science.validation.scores import Agreement, PixelErrors


def hits(count, total):
    return np.arange(total) < count


@pytest.mark.parametrize(
    ("counts", "pod", "far", "levels"),
    [
        ((458, 4122, 15437), 21, 10, ("below target", "optimal")),
        ((278, 3110, 12936), 19, 8, ("below target", "optimal")),
        ((545, 4732, 19346), 20, 10, ("below target", "optimal")),
        ((16, 35, 185), 16, 31, ("below target", "below target")),
        ((79, 47, 139), 25, 63, ("target", "below target")),  # misprinted as a POD of 3
        ((136, 676, 7844), 8, 17, ("below target", "optimal")),
    ],
)
def test_table_2_of_the_fdm_report(counts, pod, far, levels):
    found = contingency("", *counts)
    assert (round(100 * found.pod.value), round(100 * found.far.value)) == (pod, far)
    assert (found.pod_level, found.far_level) == levels


@pytest.mark.parametrize(
    ("percent", "pod_level", "far_level"),
    [
        (20, "below target", "optimal"),
        (21, "below target", "target"),
        (24, "below target", "target"),
        (25, "target", "target"),
        (30, "target", "target"),
        (31, "target", "below target"),
        (49, "target", "below target"),
        (50, "optimal", "below target"),
    ],
)
def test_both_sides_of_each_level(percent, pod_level, far_level):
    assert contingency("", 0, percent, 100 - percent).pod_level == pod_level
    assert contingency("", percent, 100 - percent, 0).far_level == far_level


def test_an_event_exceeds_50_megawatts():
    squares = Squares(
        None, None, np.array([True, True, False, False]), np.array([50, 50.1] * 2), None, None
    )
    found = count_events("", squares, np.ones(4, bool), 50)
    assert (found.seviri_only, found.both, found.reference_only, found.weak_reference) == (1,) * 4


def test_the_frp_report_s_counts():
    scene = PixelErrors.of("figure 6", hits(912, 2746), hits(1005, 1091))
    assert (round(100 * scene.omission.value), round(100 * scene.commission.value)) == (67, 8)
    table_2 = PixelErrors.of("southern Africa", hits(0, 0), hits(45_934, 51_912))
    assert (table_2.omission, round(100 * table_2.commission.value)) == (None, 12)


def test_wilson_s_interval():
    """Newcombe (1998), table II."""
    found = Estimate.share(81, 263)
    assert (found.low, found.high) == pytest.approx((0.2553, 0.3662), abs=1e-4)


def test_agreement_by_hand():
    found = Agreement.of(Pairs(np.array([110.0, 150, 420, 1000]), np.array([100.0, 200, 300, 400])))
    assert found.slope.value == pytest.approx(567_000 / 300_000)
    assert found.r2 == pytest.approx(147_000**2 / (50_000 * 505_400))
    shares = found.within_20, found.within_30, found.within_50, found.within_factor_2
    assert [each.value for each in shares] == [0.25, 0.5, 0.75, 0.75]


@pytest.mark.parametrize("most_resampled", [20_000, 100])
def test_the_slope_s_interval_matches_theory(monkeypatch, most_resampled):
    monkeypatch.setattr(scores, "MOST_RESAMPLED", most_resampled)
    random = np.random.default_rng(1)
    x = random.uniform(50, 150, 1600)
    found = scores.slope(x, 0.8 * x + random.normal(0, 20, 1600))
    assert found.low < 0.8 < found.high
    assert found.high - found.low == pytest.approx(2 * 1.96 * 20 / np.linalg.norm(x), rel=0.15)


def agreement(percent, ratio):
    """That share of the cases has the ratio, and the rest are far out."""
    return Agreement.of(Pairs(np.where(hits(percent, 100), ratio, 9.0), np.ones(100)))


def test_the_levels_of_the_frp_report():
    fires = [(70, 1.19), (69, 1.19), (70, 1.21), (70, 1.49), (70, 1.51)]
    assert [scores.fire_level(agreement(*each)) for each in fires] == [
        *("optimal", "below target", "target", "target", "below target")
    ]
    cells = [("SAfr", 50, 1.29), ("SAfr", 50, 1.31), ("SAfr", 49, 2), ("SAfr", 19, 2)]
    cells += [("Euro", 25, 0.5), ("Euro", 5, 2), ("SAme", 14, 2), ("NAfr", 90, 2.1)]
    assert [scores.grid_level(name, agreement(*each)) for name, *each in cells] == [
        *("optimal", "target", "threshold", "below threshold"),
        *("target", "threshold", "below threshold", "below threshold"),
    ]


def test_nothing_is_graded_on_a_single_case():
    one = Agreement.of(Pairs(np.ones(1), np.ones(1)))
    events = contingency("", 0, 1, 0)
    assert (scores.fire_level(one), scores.grid_level("SAfr", one)) == (None, None)
    assert (events.pod.value, events.pod_level, events.far_level) == (1, None, None)


def test_the_swaths_have_their_published_sizes():
    modis, viirs = SWATHS["MODIS"], SWATHS["VIIRS"]
    assert 2 * modis.km_to_edge(0) == pytest.approx(2330, rel=0.01)
    assert 2 * viirs.km_to_edge(0) == pytest.approx(3040, rel=0.01)
    # The report's 1.7 km2 at 30 degrees is 1.4 by 1.2 km, and the largest pixel is 4.8 km wide.
    angles = modis.scan_angles(SimpleNamespace(scan=np.array([1, 1.4, 1.5, 4.8])))
    assert angles[0] == 0
    assert angles[1] < 30 < angles[2]
    assert angles[3] == pytest.approx(55, abs=0.2)
    assert viirs.scan_angles(SimpleNamespace(track=0.78)) == pytest.approx(56, abs=0.5)
