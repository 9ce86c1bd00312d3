"""Measures OGC API Features on the season, against pygeoapi's stock provider, set not to count.

    python -m benchmarks.features FOLDER [--peers VENV]

benchmarks.ingest_speed loads FOLDER. docs/evidence/performance.md has the method.
"""

import argparse
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks import feature_servers as servers
from benchmarks import timing
from benchmarks.feature_servers import Server
from benchmarks.timing import header, median_ms, megabytes, row
from lsafire.service.collections.pixels import FRP_TABLE

BOX = "15,-12,20,-7"
CLIENTS = 16
DEEP = 1_000_000  # rows in
PAGE_SIZES = (10, 1000)
BY_INDEX = {"the strongest pixels": "sortby=-frp", "a small country": "country=PRT"}
EXPORT_ROWS = 1_000_000
EXPORTS = ("download=true", "f=csv", "f=gpkg", "f=fgb", "f=parquet")


@dataclass(frozen=True)
class Case:
    name: str
    query: str
    own_query: str = ""


def box_and_day(day: Path) -> str:
    return f"bbox={BOX}&datetime={day.name}T00:00:00Z/{day.name}T23:59:59Z"


def pages(queries: dict[str, str]) -> list[Case]:
    return [
        Case(f"{name}, {limit:,} items", f"{query}&limit={limit}".lstrip("&"))
        for name, query in queries.items()
        for limit in PAGE_SIZES
    ]


def cases(ours: Server, days: list[Path]) -> list[Case]:
    before = json.loads(fetch(ours, f"offset={DEEP - 1}&limit=1"))
    link = next(each["href"] for each in before["links"] if each["rel"] == "next")
    cursor = urlsplit(link).query.replace("limit=1&", "limit=100&")
    deep = f"offset={DEEP}&limit=100"
    usual = {"the first page": "", "a box and a day": box_and_day(days[9]), **BY_INDEX}
    return [
        *pages(usual),
        Case("10,000 items", "limit=10000"),
        Case(f"100 items {DEEP:,} rows in, by `next` link", deep, cursor),
        Case("the same by `offset`", deep),
        Case("a small box and no time, 100 items", "bbox=18,-8,18.2,-7.8&limit=100"),
        Case("a sort that no index serves, 10 items", "sortby=-bt_mir&limit=10"),
    ]


def fetch(server: Server, query: str, *read) -> bytes:
    return timing.fetch(server.port, f"{server.items}?{query}", *read)


def compare(case: Case, running: list[Server], seconds: float) -> None:
    queries = [case.own_query or case.query] + [case.query] * (len(running) - 1)
    sent = [json.loads(fetch(*each))["features"] for each in zip(running, queries, strict=True)]
    for server, features in zip(running, sent, strict=True):
        names = {"id", *features[0]["properties"]}
        if len(features) != len(sent[0]) or names != set(FRP_TABLE.kinds):
            raise RuntimeError(f"{server.name} gave {len(features)} features with {names}")
    works = [partial(fetch, *each) for each in zip(running, queries, strict=True)]
    served = median_ms(works, seconds)
    ratio = f"{min(served[1:]) / served[0]:.1f}" if served[1:] else ""
    row(case.name, len(sent[0]), *(f"{ms:,.1f}" for ms in served), ratio)


def floors(bare: Server, running: list[Server], seconds: float) -> None:
    """How much faster than the peer any server could be, where both read an index."""
    names = [each.name for each in running]
    header("median ms", "empty answer", "bare statement", *names, "bare, times faster")
    for case in pages(BY_INDEX):
        works = [partial(fetch, each, case.query) for each in (bare, *running)]
        served = median_ms([partial(fetch, bare, ""), *works], seconds)
        ratio = f"{served[-1] / served[1]:.1f}"
        row(case.name, *(f"{ms:,.1f}" for ms in served), ratio)


def throughput(server: Server, days: list[Path], seconds: float) -> float:
    """Requests a second for a box and a day, each client going through the days."""
    start = time.perf_counter()

    def client(first_day: int) -> int:
        done = 0
        while time.perf_counter() < start + seconds:
            fetch(server, f"{box_and_day(days[(first_day + done) % len(days)])}&limit=1000")
            done += 1
        return done

    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(pool.map(client, range(CLIENTS))) / (time.perf_counter() - start)


def export(server: Server, query: str) -> tuple[float, float, float]:
    """Seconds, MB sent, and the MB by which the worker's peak exceeds what it held before."""
    fetch(server, "limit=10")
    children = Path(f"/proc/{server.process}/task/{server.process}/children")
    worker = children.read_text().split()[0]
    before, start = megabytes(worker, "VmRSS"), time.perf_counter()
    size = fetch(server, query, lambda body: sum(map(len, iter(partial(body.read, 2**20), b""))))
    return time.perf_counter() - start, size / 1e6, megabytes(worker, "VmHWM") - before


def run(options: argparse.Namespace, url: str, stack: ExitStack) -> None:
    folder, workers, seconds = options.folder, options.workers, options.seconds
    if options.exports:
        header(f"export of {EXPORT_ROWS:,} rows", "seconds", "MB sent", "MB of memory added")
        for query in EXPORTS:
            with servers.lsafire(url, folder, 1) as fresh:
                measured = export(fresh, f"{query}&limit={EXPORT_ROWS}")
                row(f"`{query}`", *(f"{value:.0f}" for value in measured))
        return
    days = timing.season_days(folder)
    running = [stack.enter_context(servers.lsafire(url, folder, workers))]
    if options.peers:
        servers.make_peers_table(url)
        running.append(stack.enter_context(servers.pygeoapi(url, folder, workers, options.peers)))
    names = [each.name for each in running]
    if options.peers:
        servers.index_power_and_country(url, False)
        header("median ms, the peer without those indexes", "items", *names, "times faster")
        for case in pages(BY_INDEX):
            compare(case, running, seconds)
        servers.index_power_and_country(url, True)
    header("median ms", "items", *names, "times faster")
    for case in cases(running[0], days):
        compare(case, running, seconds)
    rates = [throughput(server, days, seconds) for server in running]
    ratio = f"{rates[0] / max(rates[1:]):.1f}" if rates[1:] else ""
    row(f"requests a second, {CLIENTS} clients", 1000, *(f"{rate:.1f}" for rate in rates), ratio)
    if options.peers:
        with servers.bare(url, folder, workers) as bare:
            floors(bare, running, seconds)


def main() -> None:
    parser = timing.season_parser(__doc__)
    parser.add_argument(
        "--peers", type=lambda text: Path(text).resolve(), help="their virtual environment"
    )
    parser.add_argument("--seconds", type=float, default=5, help="for each measurement")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--exports", action="store_true", help="measure large downloads instead")
    options = parser.parse_args()
    with timing.season_database(options.folder) as database, ExitStack() as stack:
        run(options, database.url, stack)


if __name__ == "__main__":
    main()
