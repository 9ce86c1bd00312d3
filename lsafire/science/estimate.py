"""A score, with the uncertainty that its sample leaves."""

from dataclasses import dataclass

from scipy.stats import binomtest

from lsafire.model.arrays import Mask

# Fewer cases than this get neither a fitted line nor a level.
LEAST_CASES = 3


@dataclass(frozen=True)
class Estimate:
    """A value, and its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def share(cls, count: int, total: int) -> "Estimate | None":
        """With Wilson's interval."""
        if not total:
            return None
        low, high = binomtest(count, total).proportion_ci(method="wilson")
        return cls(count / total, float(low), float(high))

    @classmethod
    def share_of(cls, hits: Mask) -> "Estimate | None":
        return cls.share(int(hits.sum()), hits.size)

    def shown(self, factor: float, style: str) -> str:
        """As "71 [65, 76]". `style` is for `format`."""
        return "{} [{}, {}]".format(*(format(factor * each, style) for each in vars(self).values()))
