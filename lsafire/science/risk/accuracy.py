"""Scores risk classes against the algorithm document's three levels of accuracy."""

from dataclasses import dataclass

import numpy as np

from lsafire.science.estimate import Estimate
from lsafire.science.risk.cases import CalibrationSettings, Cases
from lsafire.science.risk.classes import Risk, VegetationClasses

# Fire pixels in a case: a moderate fire has more than the first, a large one than the second.
MODERATE_FIRE, LARGE_FIRE = 10, 30
RESAMPLES = 1000


@dataclass(frozen=True)
class ClassScore:
    risk: str
    cases: int
    any_fire: Estimate | None
    moderate_fire: Estimate | None
    large_fire: Estimate | None
    # The map as users see it: pixels of this class, summed over the days, and those with a fire.
    pixel_days: int
    burned_pixel_days: int


@dataclass(frozen=True)
class Score:
    """A level is None where the cases are too few to tell."""

    vegetation: str
    classes: tuple[ClassScore, ...]
    skill: Estimate | None
    threshold: bool | None
    target: bool | None
    optimal: bool | None


def score_classes(cases: Cases, classes: VegetationClasses, settings: CalibrationSettings) -> Score:
    risk, fires = classes.classify(cases.fwi), cases.fires
    kinds = fires > 0, (fires > MODERATE_FIRE) & (fires <= LARGE_FIRE), fires > LARGE_FIRE
    scores = []
    for level, each in enumerate(Risk):
        any_fire, moderate, large = (Estimate.share_of(kind[risk == each]) for kind in kinds)
        pixels = int(cases.pixels_by_class[:, level].sum())
        burned = int(cases.burned_by_class[:, level].sum())
        count = int((risk == each).sum())
        scores.append(
            ClassScore(each.name.lower(), count, any_fire, moderate, large, pixels, burned)
        )

    # Rows are the classes; columns are any, moderate and large fires.
    low, middle, high = (
        [float(kind[risk == each].mean()) for kind in kinds]
        if score.cases >= settings.least_cases
        else None
        for each, score in zip(Risk, scores, strict=True)
    )
    rare = settings.virtual_absence
    target = _all(
        None if low is None else low[2] <= rare and low[1] < 1 / 3,
        None if high is None else high[2] > 2 / 3,
    )
    optimal = _all(
        None if low is None else low[0] <= rare,
        None if middle is None else middle[2] <= rare and middle[1] < 1 / 4,
        None if high is None else high[2] > 3 / 4,
    )
    skill = _skill(cases, classes) if cases.day_count >= settings.least_scoring_days else None
    threshold = None if skill is None else skill.value > 0
    return Score(classes.name, tuple(scores), skill, threshold, target, optimal)


def _skill(cases: Cases, classes: VegetationClasses) -> Estimate | None:
    """The ranked probability skill of the table's frequencies, over the sample's own overall ones.

    The interval is from resampling whole days. None if the table has no frequencies, or the cases
    do not differ.
    """
    table = np.array(classes.frequencies, float) / 100
    stated = ~np.isnan(table).any(axis=0)
    forecast = table[np.searchsorted(list(Risk), classes.classify(cases.fwi))][:, stated]
    observed = cases.exceeds[:, stated]
    _, day = np.unique(cases.day, return_inverse=True)
    ours, prior = (
        np.bincount(day, ((guess - observed) ** 2).sum(axis=1))
        for guess in (forecast, observed.mean(axis=0))
    )
    if not prior.sum():
        return None
    drawn = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
    resampled = 1 - ours[drawn].sum(axis=1) / prior[drawn].sum(axis=1)
    low, high = np.percentile(resampled, [2.5, 97.5])
    return Estimate(float(1 - ours.sum() / prior.sum()), float(low), float(high))


def _all(*conditions: bool | None) -> bool | None:
    return False if False in conditions else None if None in conditions else True
