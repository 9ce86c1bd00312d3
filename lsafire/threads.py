"""NumPy lets go of the interpreter while it computes, so parts of an image can share the cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

# Not the machine's, where a batch system has given the process only some. macOS cannot tell.
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(4, CORES)

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")


def thread_map(work: Callable[[Part], Outcome], parts: Iterable[Part]) -> list[Outcome]:
    """In the order of the parts. No part's work may write to what another reads or writes."""
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, parts))
