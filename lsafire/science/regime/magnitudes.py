"""How much energy the pixels too weak to detect may hold (Roberts et al. 2005, figure 12).

The frequency of pixels above 100 MW, which are nearly all found, is extrapolated downwards. The
paper's text calls its curve both a reciprocal model and a power law, so both are fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from lsafire.model.arrays import Floats

BIN_MW = 10.0
BINS = 200  # the last also holds all above it
CENTRES_MW = (np.arange(BINS) + 0.5) * BIN_MW
COMPLETE_FROM_MW = 100.0
# Stronger pixels begin to saturate the 3.9 um channel, which understates them.
FITTED_UP_TO_MW = 450.0
# A power law has no finite sum down to zero, and SEVIRI finds next to nothing below this.
WEAKEST_MW = 10.0
LEAST_PIXELS = 200

FITTED = (CENTRES_MW > COMPLETE_FROM_MW) & (CENTRES_MW < FITTED_UP_TO_MW)
WEAK = (CENTRES_MW > WEAKEST_MW) & (CENTRES_MW < COMPLETE_FROM_MW)
_SCALED = CENTRES_MW / COMPLETE_FROM_MW


@dataclass(frozen=True)
class Extrapolation:
    name: str
    formula: str  # pixels in a bin, from F in units of 100 MW
    exponent: float
    pixels: Floats  # in each bin
    r2: float  # of the fitted bins
    undetected_frp: float  # MW, summed over the slots; 0 if the curve holds less than was found


def extrapolate(by_power: Floats) -> list[Extrapolation]:
    """Empty with too few strong pixels. `by_power` is `FireCounts.by_power`."""
    count, frp = by_power
    if count[FITTED].sum() < LEAST_PIXELS or np.count_nonzero(count[FITTED]) < 5:
        return []

    def fit(name: str, shape: Callable[[Floats], Floats], start: list[float]) -> Extrapolation:
        def scale(parameters: Floats) -> float:
            return float(count[FITTED].sum() / shape(parameters)[FITTED].sum())

        def misfit(parameters: Floats) -> float:
            """Poisson's, which unlike least squares on logarithms copes with empty bins."""
            return float(-count[FITTED] @ np.log(scale(parameters) * shape(parameters)[FITTED]))

        best = minimize(misfit, start, bounds=[(0, 20)] * len(start), method="Nelder-Mead").x
        pixels = scale(best) * shape(best)
        power = f"F^{best[0]:.2f}"
        divisor = f"({best[1]:.3g} + {power})" if len(best) > 1 else power
        spread = np.var(count[FITTED])
        return Extrapolation(
            name,
            f"{scale(best):,.0f} / {divisor}",
            float(best[0]),
            pixels,
            float(1 - np.mean((count - pixels)[FITTED] ** 2) / spread) if spread else np.nan,
            max(float(pixels[WEAK] @ CENTRES_MW[WEAK] - frp[WEAK].sum()), 0.0),
        )

    return [
        fit("reciprocal", lambda p: np.asarray(1 / (p[1] + _SCALED ** p[0])), [3.0, 0.3]),
        fit("power law", lambda p: np.asarray(_SCALED ** -p[0]), [3.0]),
    ]
