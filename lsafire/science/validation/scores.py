"""The FRP validation report's statistics, and the levels of its table 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lsafire.model.arrays import Floats, Mask
from lsafire.science.estimate import LEAST_CASES, Estimate
from lsafire.science.validation.frp import Pairs

RESAMPLES = 1000
MOST_RESAMPLED = 20_000
# FRP-PIXEL: this share of the fires within 20 % is optimal, and within 50 % the target.
FIRE_SHARE = 0.7
# FRP-GRID: the shares within a factor of two, as (threshold, target). Optimal is half within 30 %.
GRID_SHARES = {"NAfr": (0.2, 0.5), "SAfr": (0.2, 0.5), "SAme": (0.15, 0.25), "Euro": (0.05, 0.25)}
OPTIMAL_GRID_SHARE = 0.5
POWER_EDGES = np.geomspace(1, 10_000, 33)  # MW

# Of an `Estimate`.
End = Literal["value", "low", "high"]


@dataclass(frozen=True)
class PixelErrors:
    area: str
    reference_pixels: int
    seviri_pixels: int
    omission: Estimate | None
    commission: Estimate | None

    @classmethod
    def of(cls, area: str, reference_matched: Mask, seviri_matched: Mask) -> "PixelErrors":
        shares = Estimate.share_of(~reference_matched), Estimate.share_of(~seviri_matched)
        return cls(area, len(reference_matched), len(seviri_matched), *shares)


@dataclass(frozen=True)
class Agreement:
    """Of the imager's values with the reference's."""

    count: int
    slope: Estimate | None  # of the least-squares line through the origin
    r2: float | None
    within_20: Estimate | None
    within_30: Estimate | None
    within_50: Estimate | None
    within_factor_2: Estimate | None

    @classmethod
    def of(cls, pairs: Pairs) -> "Agreement":
        x, y = pairs.reference, pairs.seviri
        has_spread = len(x) >= LEAST_CASES and np.ptp(x) > 0 and np.ptp(y) > 0
        near = [abs(y - x) < part * x for part in (0.2, 0.3, 0.5)] + [(y >= x / 2) & (y <= 2 * x)]
        return cls(
            len(x),
            slope(x, y),
            float(np.corrcoef(x, y)[0, 1] ** 2) if has_spread else None,
            *map(Estimate.share_of, near),
        )


@dataclass(frozen=True)
class PowerBin:
    """Fire pixels of `low` MW or more, and under `high`."""

    low: float
    high: float
    seviri: int
    reference: int


def slope(x: Floats, y: Floats) -> Estimate | None:
    """Through the origin, with a bootstrap interval."""
    xy, xx = (x * y)[x != 0], (x * x)[x != 0]
    if len(xx) < LEAST_CASES:
        return None
    value = float(xy.sum() / xx.sum())
    # Smaller resamples are quicker, and their spread shrinks with the root of their size.
    size, random = min(len(xx), MOST_RESAMPLED), np.random.default_rng(0)
    draws = (random.integers(len(xx), size=size) for _ in range(RESAMPLES))
    errors = np.percentile([xy[each].sum() / xx[each].sum() - value for each in draws], [2.5, 97.5])
    low, high = (value + errors * np.sqrt(size / len(xx))).tolist()
    return Estimate(value, low, high)


def fire_level(fires: Agreement, end: End = "value") -> str | None:
    if fires.count < LEAST_CASES:
        return None
    levels = {"optimal": (fires.within_20, FIRE_SHARE), "target": (fires.within_50, FIRE_SHARE)}
    return _best(levels, end) or "below target"


def grid_level(window: str, cells: Agreement, end: End = "value") -> str | None:
    if cells.count < LEAST_CASES or window not in GRID_SHARES:
        return None
    threshold, target = GRID_SHARES[window]
    levels = {
        "optimal": (cells.within_30, OPTIMAL_GRID_SHARE),
        "target": (cells.within_factor_2, target),
        "threshold": (cells.within_factor_2, threshold),
    }
    return _best(levels, end) or "below threshold"


def power_bins(seviri: Floats, reference: Floats) -> list[PowerBin]:
    counts = (np.histogram(each, POWER_EDGES)[0].tolist() for each in (seviri, reference))
    edges = POWER_EDGES.round(2).tolist()
    return [PowerBin(*row) for row in zip(edges, edges[1:], *counts, strict=False) if any(row[2:])]


def _best(levels: dict[str, tuple[Estimate | None, float]], end: End) -> str | None:
    met = (name for name, (share, least) in levels.items() if getattr(share, end) >= least)
    return next(met, None)
