"""Limits the queries that run at once, so slow ones and downloads cannot block quick ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import BoundedSemaphore
from typing import TypeVar

from lsafire.errors import QueryTimeoutError
from lsafire.service.http.errors import RequestError
from lsafire.settings.service import ServiceSettings
from lsafire.store.postgres.database import Database

Answer = TypeVar("Answer")


class _Pool:
    def __init__(self, url: str, setting: str, size: int, timeout_seconds: float) -> None:
        self.database = Database(
            url, read_only=True, timeout_seconds=timeout_seconds, pool_size=size
        )
        self.places = BoundedSemaphore(size)
        self._limit = f"{size} at once ({setting})"

    @contextmanager
    def enter(self, wait_seconds: float) -> Iterator[Database]:
        if not self.places.acquire(timeout=wait_seconds):
            raise RequestError(
                f"The service is at its limit of {self._limit}. Try again shortly.", 429
            )
        try:
            yield self.database
        finally:
            self.places.release()


class QueryPools:
    """Three pools of connections: for quick queries, slow queries and downloads.

    It is not known beforehand whether a request is slow. So it uses the slow pool, with the full
    time limit, if that has a free connection. Otherwise it runs in the quick pool under a short
    limit. If that is not enough, it waits for the slow pool and starts again.
    """

    def __init__(self, url: str, limits: ServiceSettings) -> None:
        self._limits = limits
        quick_seconds = min(limits.quick_seconds, limits.query_seconds)
        self._quick = _Pool(url, "max_quick_queries", limits.max_quick_queries, quick_seconds)
        self._slow = _Pool(url, "max_slow_queries", limits.max_slow_queries, limits.query_seconds)
        self._download = _Pool(url, "max_downloads", limits.max_downloads, limits.query_seconds)

    @property
    def unmetered(self) -> Database:
        """For pages and files, which seldom ask the database anything."""
        return self._quick.database

    def run(self, work: Callable[[Database], Answer]) -> Answer:
        if self._slow.places.acquire(blocking=False):
            try:
                return work(self._slow.database)
            finally:
                self._slow.places.release()
        try:
            with self._quick.enter(self._limits.query_seconds) as database:
                return work(database)
        except QueryTimeoutError:
            with self._slow.enter(self._limits.query_seconds) as database:
                return work(database)

    @contextmanager
    def download(self) -> Iterator[Database]:
        with self._download.enter(self._limits.quick_seconds) as database:
            yield database

    def close(self) -> None:
        for pool in (self._quick, self._slow, self._download):
            pool.database.close()
