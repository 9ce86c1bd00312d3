"""Cuts a period into steps, whose edges are starts of slots, in seconds since 1970."""

from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from lsafire.model.arrays import Integers
from lsafire.model.gridded import Step

DAY_SECONDS = 86400
SHORTEST_MONTH_SECONDS = 28 * DAY_SECONDS


@dataclass(frozen=True)
class StepLength:
    seconds: int | None  # None for a calendar month

    def most_steps(self, start: int, end: int) -> int:
        if self.seconds is None:
            return (end - start) // SHORTEST_MONTH_SECONDS + 2
        return -((start - end) // self.seconds)

    def round_start(self, time: int) -> int:
        """The start of the step that holds it, counted from its month's start or its midnight."""
        if self.seconds is None:
            return _month_start(time, 0)
        return time - time % DAY_SECONDS % self.seconds

    def round_end(self, start: int, end: int) -> int:
        """The end of the last step, if it is not cut short."""
        if self.seconds is None:
            return _month_start(end - 1, 1)
        return end + (start - end) % self.seconds

    def edges(self, start: int, end: int) -> Integers:
        """The last step ends with the period, and so may be short; so may the first month."""
        if self.seconds is not None:
            return np.append(np.arange(start, end, self.seconds), end)
        first, last = np.array([start, end - 1], "M8[s]").astype("M8[M]")
        month = np.timedelta64(1, "M")
        months = np.arange(first + month, last + month, month).astype("M8[s]").astype(np.int64)
        return np.array([start, *months, end])


def _month_start(time: int, months_later: int) -> int:
    month = np.datetime64(time, "s").astype("M8[M]") + np.timedelta64(months_later, "M")
    return int(month.astype("M8[s]").astype(np.int64))


def slots_within(first: datetime, last: datetime, slot_seconds: int) -> tuple[int, int]:
    """The start and end of the slots that start in [first, last], or of the one that holds it."""
    end = (int(last.timestamp() // slot_seconds) + 1) * slot_seconds
    start = -int(-first.timestamp() // slot_seconds) * slot_seconds
    return min(start, end - slot_seconds), end


def as_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def as_steps(edges: Integers) -> tuple[Step, ...]:
    return tuple(Step(start, end) for start, end in pairwise(map(as_time, edges.tolist())))
