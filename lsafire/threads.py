"""NumPy lets go of the interpreter while it computes, so parts of an image can share the cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

# Not the machine's, where a batch system has given the process only some. macOS cannot tell.
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(4, CORES)

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")
_LOADING = threading.Lock()


def load_safely(load: Callable[[], Outcome]) -> Outcome:
    """For `np.load` in a thread: Python 3.11 can fail if two threads parse a literal at once."""
    with _LOADING:
        try:
            return load()
        except SystemError:  # the other was a thread of some library
            return load()


def thread_map(work: Callable[[Part], Outcome], parts: Iterable[Part]) -> list[Outcome]:
    """In the order of the parts. No part's work may write to what another reads or writes."""
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(work, parts))


def ahead(outcomes: Iterator[Outcome]) -> Iterator[Outcome]:
    """Makes each in a thread, while the one before it is in use. None of them may be None."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, outcomes, None)
        while (outcome := coming.result()) is not None:
            coming = pool.submit(next, outcomes, None)
            yield outcome
