"""Fits the limits of the risk classes, and counts the frequencies of table 3."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy.special import xlogy

from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.science.risk.cases import CalibrationSettings, Cases
from lsafire.science.risk.classes import FIRE_COUNTS, Risk, VegetationClasses

SIZES = len(FIRE_COUNTS) + 1  # no fire, 1 to 5 fire pixels, ... over 50
# The best of many pairs of limits always fits a little. It must beat chance at the 5 % level.
SHUFFLES, SIGNIFICANCE = 199, 0.05


@dataclass(frozen=True)
class Fit:
    classes: VegetationClasses
    kept_because: str | None  # why the classes are still those given
    cases: tuple[int, ...]  # in each class


def held_out(days: Times) -> Mask:
    """Every third week. Single days would share their weather and their fires with the others."""
    return np.asarray(days.astype("M8[W]").astype(np.int64) % 3 == 0)


def fit_classes(cases: Cases, given: VegetationClasses, settings: CalibrationSettings) -> Fit:
    """The two whole-number limits under which the sizes of the cases' fires are likeliest."""

    def kept(reason: str) -> Fit:
        return Fit(given, reason, _counts(cases, given))

    if cases.day_count < settings.least_fitting_days:
        return kept(f"{cases.day_count} days, of the {settings.least_fitting_days} needed")
    if (burning := int((cases.fires > 0).sum())) < settings.least_cases:
        return kept(f"{burning} cases with fire, of the {settings.least_cases} needed")
    steps, step = np.unique(np.ceil(cases.fwi), return_inverse=True)
    size = cases.exceeds.sum(axis=1)
    best, first, second = _best_split(step, size, settings.least_cases)
    random = np.random.default_rng(0)
    luckier = sum(
        _best_split(step, random.permutation(size), settings.least_cases)[0] >= best
        for _ in range(SHUFFLES)
    )
    if (luckier + 1) / (SHUFFLES + 1) > SIGNIFICANCE:
        return kept("its fires do not rise with the FWI in three steps")

    # Where no case lies between two classes, the limit goes midway.
    limits = [float((steps[last] + steps[last + 1] - 1) // 2) for last in (first, second)]
    low, moderate, high = (
        tuple(np.round(100 * cases.exceeds[members].mean(axis=0), 1).tolist())
        for members in (step <= first, (step > first) & (step <= second), step > second)
    )
    classes = VegetationClasses(given.vegetation, limits[0], limits[1], (low, moderate, high))
    return Fit(classes, None, _counts(cases, classes))


def stretches(days: Iterable[date]) -> tuple[tuple[date, date], ...]:
    """The first and last day of each run of consecutive days."""
    known, day = set(days), timedelta(days=1)
    firsts = sorted(each for each in known if each - day not in known)
    lasts = sorted(each for each in known if each + day not in known)
    return tuple(zip(firsts, lasts, strict=True))


def _counts(cases: Cases, classes: VegetationClasses) -> tuple[int, ...]:
    risk = classes.classify(cases.fwi)
    return tuple(int((risk == each).sum()) for each in Risk)


def _best_split(step: Integers, size: Integers, least_cases: int) -> tuple[float, int, int]:
    """The log likelihood, and the last steps of the FWI in the low and the moderate class."""
    steps = int(step.max()) + 1
    up_to = np.bincount(step * SIZES + size, minlength=steps * SIZES).reshape(-1, SIZES).cumsum(0)
    first, second = np.triu_indices(steps, 1)
    counts = np.stack([up_to[first], up_to[second] - up_to[first], up_to[-1] - up_to[second]])
    totals = counts.sum(axis=2)
    shares: Floats = counts / np.maximum(totals, 1)[..., np.newaxis]
    rises = (np.diff(shares @ np.arange(SIZES), axis=0) > 0).all(axis=0)
    allowed = np.flatnonzero(rises & (totals >= least_cases).all(axis=0))
    if not allowed.size:
        return -np.inf, 0, 0
    likelihood = xlogy(counts[:, allowed], shares[:, allowed]).sum(axis=(0, 2))
    best = allowed[likelihood.argmax()]
    return float(likelihood.max()), int(first[best]), int(second[best])
