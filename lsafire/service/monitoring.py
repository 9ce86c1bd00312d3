"""`/health` for load balancers, and `/metrics` for Prometheus."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from flask import Response

from lsafire.errors import DatabaseError
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import JSON, Format
from lsafire.service.http.request_metrics import RequestMetrics
from lsafire.service.http.routes import Endpoint
from lsafire.store.features.extents import observed_period
from lsafire.store.risk.reader import stored_extent
from lsafire.store.status import Holding, holdings

PROMETHEUS = Format("text", "text/plain; version=0.0.4", "Prometheus text")
# A sample: what follows the metric's name (a suffix and labels), and its value.
Sample = tuple[str, float]


def health(context: RequestContext) -> Response:
    with context.database.read() as connection:
        return context.document({"status": "ok", "newest_slot": observed_period(connection).end})


def metrics(context: RequestContext) -> Response:
    """Answers with the database down too, and says so."""
    try:
        lines, is_up = list(_data_metrics(context)), 1
    except DatabaseError:
        lines, is_up = [], 0
    lines += _metric("database_up", "gauge", "Whether the database answers.", [("", is_up)])
    lines += _request_metrics(context.site.metrics)
    return context.respond("".join(f"{line}\n" for line in lines))


def _data_metrics(context: RequestContext) -> Iterator[str]:
    now = datetime.now(UTC)
    with context.database.read() as connection:
        stored, risk = holdings(connection), stored_extent(connection)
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
        yield from _metric(name, "gauge", meaning, zip(map(_labels, stored), values, strict=True))
    if risk:
        days = (risk.last_day - now.date()).days
        meaning = "From today to the last day with a fire risk map; below 0 when it is stale."
        yield from _metric("risk_days_ahead", "gauge", meaning, [("", days)])


def _request_metrics(metrics: RequestMetrics) -> Iterator[str]:
    counts: list[Sample] = []
    times: list[Sample] = []
    for route in metrics.used_routes():
        label = f'route="{route.path}"'
        counts += [(f'{{{label},status="{status}"}}', n) for status, n in route.by_status.items()]
        times += [
            (f'_bucket{{{label},le="{str(seconds).replace("inf", "+Inf")}"}}', n)
            for seconds, n in route.within_seconds.items()
        ]
        times += [
            (f"_sum{{{label}}}", route.seconds),
            (f"_count{{{label}}}", sum(route.by_status.values())),
        ]
    yield from _metric("requests_total", "counter", "Requests answered.", counts)
    yield from _metric("request_seconds", "histogram", "Time to the answer's first byte.", times)


def _labels(holding: Holding) -> str:
    return f'{{product="{holding.product}",source="{holding.source}",service="{holding.service}"}}'


def _metric(name: str, kind: str, meaning: str, samples: Iterable[Sample]) -> Iterator[str]:
    yield f"# HELP lsafire_{name} {meaning}"
    yield f"# TYPE lsafire_{name} {kind}"
    yield from (f"lsafire_{name}{rest} {value}" for rest, value in samples)


ENDPOINTS = (
    Endpoint("/health", "200 while the database answers, and 503 otherwise", health, (JSON,)),
    Endpoint("/metrics", "The data's age and gaps, and the requests", metrics, (PROMETHEUS,)),
)
