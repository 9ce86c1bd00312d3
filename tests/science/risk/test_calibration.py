from dataclasses import replace

import numpy as np
import pytest

from lsafire.science.risk.accuracy import score_classes
from lsafire.science.risk.calibration import fit_classes, held_out
from lsafire.science.risk.cases import CalibrationSettings, Cases
from lsafire.science.risk.classes import PUBLISHED_TABLE

SETTINGS = CalibrationSettings()
SHRUB = PUBLISHED_TABLE.blocks[0]  # limits of 35 and 45


def cases(fwi, fires):
    count = len(fwi)
    zeros, days = np.zeros(count, int), np.datetime64("2021-01-01") + np.arange(count)
    by_class = np.zeros((count, 3), int)
    return Cases(days, zeros, zeros, zeros + 1, np.array(fwi), np.array(fires), by_class, by_class)


def score(low, moderate, high, classes=SHRUB):
    fwi = [10] * len(low) + [40] * len(moderate) + [50] * len(high)
    return score_classes(cases(fwi, [*low, *moderate, *high]), classes, SETTINGS)


def some(count, size, of=60):
    return [size] * count + [0] * (of - count)


def test_planted_limits_and_frequencies_are_found():
    random = np.random.default_rng(0)
    fwi = random.uniform(0, 60, 1500)
    chance = np.select([fwi <= 18, fwi <= 41], [0.1, 0.5], 0.9)
    fit = fit_classes(cases(fwi, 12 * (random.random(1500) < chance)), SHRUB, SETTINGS)
    assert (fit.classes.moderate_above, fit.classes.high_above, fit.kept_because) == (18, 41, None)
    for row, planted in zip(fit.classes.frequencies, (10, 50, 90), strict=True):
        assert row == pytest.approx([planted] * 3 + [0] * 3, abs=4)


def test_a_limit_lies_midway_in_a_gap_and_counts_must_exceed():
    fit = fit_classes(cases([10, 20, 40] * 10, [0, 5, 50] * 10), SHRUB, SETTINGS)
    assert (fit.classes.moderate_above, fit.classes.high_above, fit.cases) == (14, 29, (10,) * 3)
    assert fit.classes.frequencies[1:] == ((100, 0, 0, 0, 0, 0), (100, 100, 100, 100, 100, 0))


def test_fires_unrelated_to_the_fwi_are_seldom_fitted():
    random = np.random.default_rng(0)
    fits = [
        fit_classes(cases(random.uniform(0, 20, 60), random.poisson(5, 60)), SHRUB, SETTINGS)
        for _ in range(20)
    ]
    assert sum(fit.kept_because is None for fit in fits) <= 3


@pytest.mark.parametrize(
    ("fwi", "fires", "reason"),
    [
        (np.arange(29), np.arange(29), "29 days"),
        (np.arange(60), some(4, 9), "4 cases with fire"),
        (np.arange(60), np.arange(60)[::-1], "do not rise"),
        (np.full(60, 7), np.arange(60), "do not rise"),
    ],
)
def test_the_given_classes_are_kept_with_the_reason(fwi, fires, reason):
    fit = fit_classes(cases(fwi, fires), SHRUB, SETTINGS)
    assert (fit.classes, reason in fit.kept_because) == (SHRUB, True)


def test_one_whole_week_in_three_is_held_out():
    out = held_out(np.datetime64("2021-07-01") + np.arange(63))
    assert (out.sum(), np.count_nonzero(np.diff(out)) <= 6) == (21, True)


@pytest.mark.parametrize(
    ("low", "high", "met"),
    [
        (some(19, 11), some(41, 31), True),
        (some(20, 11), some(41, 31), False),  # a third of moderate fires
        (some(20, 10), some(41, 31), True),  # which begin above 10 pixels
        (some(3, 31), some(41, 31), True),
        (some(4, 31), some(41, 31), False),  # large fires above 5 %
        (some(0, 0), some(40, 31), False),  # only two thirds
        (some(0, 0), some(60, 30), False),  # large fires begin above 30 pixels
        (some(0, 0), [31] * 4, None),
        (some(30, 31), [31] * 4, False),
    ],
)
def test_target_accuracy(low, high, met):
    assert score(low, [], high).target is met


@pytest.mark.parametrize(
    ("low", "moderate", "high", "met"),
    [
        (some(3, 1), some(14, 30), some(46, 31), True),
        (some(4, 1), some(14, 30), some(46, 31), False),
        (some(3, 1), some(15, 30), some(46, 31), False),
        (some(3, 1), some(4, 31), some(46, 31), False),
        (some(3, 1), some(14, 30), some(45, 31), False),
        (some(3, 1), [], some(46, 31), None),
    ],
)
def test_optimal_accuracy(low, moderate, high, met):
    assert score(low, moderate, high).optimal is met


def test_threshold_accuracy_is_skill_over_the_overall_frequency():
    rows = tuple((share, 0, 0, 0, 0, 0) for share in (20, 50, 80))
    table = replace(SHRUB, frequencies=rows)
    right = score(some(2, 1, of=10), [], some(8, 1, of=10), table)
    # Brier scores: 0.2 * 0.8 with the classes, and 0.5 * 0.5 without.
    assert (right.skill.value, right.threshold) == (pytest.approx(1 - 0.16 / 0.25), True)
    assert right.skill.low < right.skill.value < right.skill.high
    # Wilson's interval for 2 of 10.
    assert vars(right.classes[0].any_fire) == pytest.approx(
        {"value": 0.2, "low": 0.0567, "high": 0.5098}, abs=1e-4
    )
    assert score(some(8, 1, of=10), [], some(2, 1, of=10), table).threshold is False
    assert score([0] * 10, [], [0] * 10, table).threshold is None


def test_the_frequencies_of_table_3_come_back_from_their_cases():
    # Its high class for cultivated land in Iberia and France: 83, 83, 83, 83, 67 and 50 %.
    sample = cases([10] * 12 + [35] * 12 + [45] * 6, [0] * 12 + [3] * 12 + [0, 25, 40, 60, 60, 60])
    fitted = fit_classes(sample, PUBLISHED_TABLE.blocks[3], SETTINGS).classes
    assert tuple(map(round, fitted.frequencies[2])) == PUBLISHED_TABLE.blocks[3].frequencies[2]
