"""Cuts a period into steps, whose edges are starts of slots, in seconds since 1970."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from lsafire.science.arrays import Integers
from lsafire.science.gridded import Step

SHORTEST_MONTH_SECONDS = 28 * 86400


@dataclass(frozen=True)
class StepLength:
    seconds: int | None  # None for a calendar month

    def most_steps(self, start: int, end: int) -> int:
        if self.seconds is None:
            return (end - start) // SHORTEST_MONTH_SECONDS + 2
        return -((start - end) // self.seconds)

    def edges(self, start: int, end: int) -> Integers:
        """The last step ends with the period, and so may be short; so may the first month."""
        if self.seconds is not None:
            return np.append(np.arange(start, end, self.seconds), end)
        first, last = np.array([start, end - 1], "M8[s]").astype("M8[M]")
        month = np.timedelta64(1, "M")
        months = np.arange(first + month, last + month, month).astype("M8[s]").astype(np.int64)
        return np.array([start, *months, end])


def slots_within(first: datetime, last: datetime, slot_seconds: int) -> tuple[int, int]:
    """The start and end of the slots that start in [first, last], or of the one that holds it."""
    end = (int(last.timestamp() // slot_seconds) + 1) * slot_seconds
    start = -int(-first.timestamp() // slot_seconds) * slot_seconds
    return min(start, end - slot_seconds), end


def as_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def as_steps(edges: Integers) -> tuple[Step, ...]:
    return tuple(Step(start, end) for start, end in pairwise(map(as_time, edges.tolist())))
