"""Counts requests in memory that forked workers share, so any of them can report for all."""

import bisect
import mmap
import multiprocessing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

BUCKET_SECONDS = (0.005, 0.025, 0.1, 0.5, 2.5, 10.0, float("inf"))
STATUS_CLASSES = ("2xx", "3xx", "4xx", "5xx")
NO_ROUTE = "unknown"
# A worker that is killed while counting must not stop the others.
LOCK_SECONDS = 0.005
_ROW = np.dtype(
    [
        ("statuses", "i8", len(STATUS_CLASSES)),
        ("buckets", "i8", len(BUCKET_SECONDS)),
        ("seconds", "f8"),
    ]
)


@dataclass(frozen=True)
class RouteTally:
    path: str
    by_status: dict[str, int]
    within_seconds: dict[float, int]
    seconds: float


class RequestMetrics:
    def __init__(self, paths: Sequence[str]) -> None:
        self._index = {path: n for n, path in enumerate((*paths, NO_ROUTE))}
        self._rows = np.frombuffer(mmap.mmap(-1, _ROW.itemsize * len(self._index)), _ROW)
        self._lock = multiprocessing.get_context("fork").Lock()

    def add(self, path: str | None, status: int, seconds: float) -> None:
        row = self._rows[self._index[path or NO_ROUTE]]
        is_locked = self._lock.acquire(timeout=LOCK_SECONDS)
        row["statuses"][status // 100 - 2] += 1
        row["buckets"][bisect.bisect_left(BUCKET_SECONDS, seconds)] += 1
        row["seconds"] += seconds
        if is_locked:
            self._lock.release()

    def used_routes(self) -> Iterator[RouteTally]:
        for path, row in zip(self._index, self._rows.copy(), strict=True):
            if row["statuses"].any():
                yield RouteTally(
                    path,
                    dict(zip(STATUS_CLASSES, row["statuses"].tolist(), strict=True)),
                    dict(zip(BUCKET_SECONDS, row["buckets"].cumsum().tolist(), strict=True)),
                    float(row["seconds"]),
                )
