"""`/health` for load balancers, and `/metrics` for Prometheus."""

import bisect
import mmap
import multiprocessing
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import numpy as np
from flask import Response, current_app
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from lsafire.errors import DatabaseError
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import JSON, Format
from lsafire.service.http.routes import Endpoint
from lsafire.store.features.extents import observed_period
from lsafire.store.risk.reader import stored_extent
from lsafire.store.sources import SourceHealth, State, source_health
from lsafire.store.status import Holding, holdings

PROMETHEUS = Format("text", "text/plain; version=0.0.4", "Prometheus text")
_LABELS = ("product", "source", "service")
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


class RequestMetrics(Collector):
    """Counts requests in memory that forked workers share, so any of them can report for all.

    prometheus_client's own way needs a folder, and a variable that is set before it is imported.
    """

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

    def collect(self) -> Iterator[Metric]:
        counts = CounterMetricFamily(
            "lsafire_requests", "Requests answered.", labels=("route", "status")
        )
        times = HistogramMetricFamily(
            "lsafire_request_seconds", "Time to the answer's first byte.", labels=("route",)
        )
        for path, row in zip(self._index, self._rows.copy(), strict=True):
            if not row["statuses"].any():
                continue
            for status, count in zip(STATUS_CLASSES, row["statuses"].tolist(), strict=True):
                counts.add_metric((path, status), count)
            edges, within = map(floatToGoString, BUCKET_SECONDS), row["buckets"].cumsum().tolist()
            times.add_metric((path,), list(zip(edges, within, strict=True)), float(row["seconds"]))
        yield from (counts, times)


def health(context: RequestContext) -> Response:
    """A dead source leaves the status 200: a load balancer must not take the service away."""
    with context.database.read() as connection:
        newest = observed_period(connection).end
        sources = [asdict(each) for each in source_health(connection, datetime.now(UTC))]
    return context.document(
        {"status": "ok", "newest_slot": newest} | ({"sources": sources} if sources else {})
    )


def metrics(context: RequestContext) -> Response:
    registry = CollectorRegistry()
    registry.register(_DataMetrics(context))
    registry.register(current_app.extensions["lsafire.metrics"])
    return context.respond(generate_latest(registry))


class _DataMetrics(Collector):
    def __init__(self, context: RequestContext) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        """Answers also when the database is down, and says so."""
        try:
            gauges, is_up = list(_data_gauges(self._context)), 1
        except DatabaseError:
            gauges, is_up = [], 0
        yield from gauges
        yield GaugeMetricFamily("lsafire_database_up", "Whether the database answers.", is_up)


def _data_gauges(context: RequestContext) -> Iterator[Metric]:
    now = datetime.now(UTC)
    with context.database.read() as connection:
        stored, risk = holdings(connection), stored_extent(connection)
        sources = source_health(connection, now)
        recent = {
            _labels(each): each.slots for each in holdings(connection, now - timedelta(days=1))
        }
    gauges: dict[str, tuple[str, list[float]]] = {
        "data_age_seconds": (
            "Since the start of the newest slot.",
            [(now - each.last).total_seconds() for each in stored],
        ),
        "slots": ("Slots stored.", [each.slots for each in stored]),
        "slots_last_day": (
            "Slots of the last 24 hours.",
            [recent.get(_labels(each), 0) for each in stored],
        ),
        "missing_slots": (
            "Slots missing between the first and the newest.",
            [each.missing_slots for each in stored],
        ),
        "incomplete_slots": (
            "Slots whose input was incomplete.",
            [each.incomplete_slots for each in stored],
        ),
        "pixels": ("Fire pixels stored.", [each.pixel_count for each in stored]),
    }
    for name, (meaning, values) in gauges.items():
        gauge = GaugeMetricFamily(f"lsafire_{name}", meaning, labels=_LABELS)
        for holding, value in zip(stored, values, strict=True):
            gauge.add_metric(_labels(holding), value)
        yield gauge
    if risk:
        days = (risk.last_day - now.date()).days
        meaning = "From today to the last day with a fire risk map; below 0 when it is stale."
        yield GaugeMetricFamily("lsafire_risk_days_ahead", meaning, days)
    yield from _source_gauges(sources)


def _source_gauges(sources: Sequence[SourceHealth]) -> Iterator[Metric]:
    up, age, error = (
        GaugeMetricFamily(f"lsafire_source_{name}", meaning, labels=("name",))
        for name, meaning in (
            ("up", "0 while a data source fails, or its data are late."),
            ("age_seconds", "Since the time of a source's newest data."),
            ("last_error_timestamp_seconds", "When a source last failed."),
        )
    )
    for each in sources:
        up.add_metric((each.name,), each.state not in (State.FAILING, State.LATE))
        if each.age_seconds is not None:
            age.add_metric((each.name,), each.age_seconds)
        if each.last_error_time:
            error.add_metric((each.name,), each.last_error_time.timestamp())
    yield from (up, age, error)


def _labels(holding: Holding) -> tuple[str, ...]:
    return tuple(str(getattr(holding, name)) for name in _LABELS)


ENDPOINTS = (
    Endpoint("/health", "200 while the database answers, and 503 otherwise", health, (JSON,)),
    Endpoint("/metrics", "The data's age and gaps, and the requests", metrics, (PROMETHEUS,)),
)
