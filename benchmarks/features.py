"""Measures OGC API Features against pygeoapi's stock provider, tipg and the bare SQL.

    python benchmarks/features.py --folder DIR [--peers VENV] [--rows 10000000]

docs/evidence/performance.md has the method. DIR keeps the loaded databases for the next run.
"""

import argparse
import http.client
import json
import signal
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import feature_servers as servers
import made_up_pixels as pixels
import psycopg
from feature_servers import Server

from lsafire.store.postgres.database import Database
from lsafire.store.postgres.embedded import Cluster

BOX = "15,-12,20,-7"
CLIENTS = 16
EXPORT_ROWS = 1_000_000
EXPORTS = ("download=true", "f=csv", "f=gpkg", "f=fgb", "f=parquet")
# The days that both databases have.
DAYS = 14


@dataclass(frozen=True)
class Case:
    name: str
    target: int  # times faster than the faster peer
    items: int
    query: str
    where: str = "true"  # for the bare SQL
    own_query: str = ""


def box_and_day(day: int) -> Case:
    date = f"{pixels.START + timedelta(days=day):%Y-%m-%d}"
    first, last = f"{date}T00:00:00Z", f"{date}T23:59:59Z"
    where = f"time BETWEEN '{first}' AND '{last}' AND geom && ST_MakeEnvelope({BOX}, 4326)"
    query = f"bbox={BOX}&datetime={first}/{last}&limit=1000"
    return Case("box and day, 1,000 items", 25, 1000, query, where)


def cases(ours: Server, rows: int) -> list[Case]:
    half = rows // 2
    before = json.loads(fetch(ours, f"offset={half - 1}&limit=1"))
    link = next(each["href"] for each in before["links"] if each["rel"] == "next")
    cursor = urlsplit(link).query.replace("limit=1&", "limit=100&")
    feature = before["features"][0]
    when = feature["properties"]["time"]
    later = f"time >= '{when}' AND (time, id) > ('{when}', {feature['id']})"
    deep = f"offset={half}&limit=100"
    return [
        Case("first page, 10 items", 50, 10, "limit=10"),
        box_and_day(9),
        Case(f"100 items {half:,} rows in, by next link", 50, 100, deep, later, cursor),
        Case("the same by offset", 50, 100, deep, later),
        Case("10,000 items", 7, 10_000, "limit=10000"),
    ]


def fetch(server: Server, query: str, read: Callable = lambda response: response.read()) -> bytes:
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=600)) as connection:
        connection.request("GET", f"{server.items}?{query}", headers={"Accept": "*/*"})
        response = connection.getresponse()
        if response.status != 200:
            raise RuntimeError(f"{server.name}: {query}: {response.status} {response.read(500)}")
        return read(response)


def median_ms(works: list[Callable], seconds: float) -> list[float]:
    """The works take turns, so that other load on the machine falls on all alike."""
    times: list[list[float]] = [[] for _ in works]
    end = time.perf_counter() + seconds
    while len(times[0]) < 3 or time.perf_counter() < end:
        for work, taken in zip(works, times, strict=True):
            turn_end = time.perf_counter() + 0.2
            while (start := time.perf_counter()) < turn_end:
                work()
                taken.append(time.perf_counter() - start)
    return [statistics.median(taken) * 1000 for taken in times]


def compare(case: Case, running: list[Server], sql: psycopg.Connection, seconds: float) -> None:
    queries = [case.own_query or case.query] + [case.query] * (len(running) - 1)
    for server, query in zip(running, queries, strict=True):
        features = json.loads(fetch(server, query))["features"]
        names = {"id", *features[0]["properties"]}
        if len(features) != case.items or names != set(servers.TABLE.kinds):
            raise RuntimeError(f"{server.name} gave {len(features)} features with {names}")
    statement = (
        f"SELECT {servers.COLUMNS}, ST_X(geom), ST_Y(geom) FROM lsafire.frp_pixels"
        f" WHERE {case.where} ORDER BY time, id LIMIT {case.items}"
    )
    works = [partial(fetch, *each) for each in zip(running, queries, strict=True)]
    *served, bare = median_ms([*works, lambda: sql.execute(statement).fetchall()], seconds)
    ratio = f"{min(served[1:]) / served[0]:.1f}" if served[1:] else ""
    row(case.name, *(f"{ms:,.1f}" for ms in (*served, bare)), ratio, case.target)


def throughput(server: Server, seconds: float) -> float:
    """Requests a second for a box and a day, each client going through the days."""
    start = time.perf_counter()

    def client(first_day: int) -> int:
        done = 0
        while time.perf_counter() < start + seconds:
            fetch(server, box_and_day((first_day + done) % DAYS).query)
            done += 1
        return done

    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(pool.map(client, range(CLIENTS))) / (time.perf_counter() - start)


def export(server: Server, query: str) -> tuple[float, float, float]:
    """Seconds, MB sent, and the MB by which the worker's peak exceeds what it held before."""
    fetch(server, "limit=10")
    children = Path(f"/proc/{server.process}/task/{server.process}/children")
    worker = Path("/proc", children.read_text().split()[0], "status")

    def megabytes(name: str) -> float:
        return int(worker.read_text().partition(f"{name}:")[2].split()[0]) * 1024 / 1e6

    before, start = megabytes("VmRSS"), time.perf_counter()
    size = fetch(server, query, lambda body: sum(map(len, iter(partial(body.read, 2**20), b""))))
    return time.perf_counter() - start, size / 1e6, megabytes("VmHWM") - before


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: object) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def run(options: argparse.Namespace, cluster: Cluster, stack: ExitStack) -> None:
    folder, workers, seconds = options.folder, options.workers, options.seconds
    small, large = (cluster.start(f"pixels_{n}") for n in (EXPORT_ROWS, options.rows))
    for url, rows in ((small, EXPORT_ROWS), (large, options.rows)):
        with Database(url) as database:
            pixels.load(database, rows)
    running = [stack.enter_context(servers.lsafire(large, folder, workers))]
    if options.peers:
        servers.make_peers_table(large)
        for peer in (servers.pygeoapi, servers.tipg):
            running.append(stack.enter_context(peer(large, folder, workers, options.peers)))
    sql = stack.enter_context(psycopg.connect(large, autocommit=True, options="-c jit=off"))
    header("median ms", *(each.name for each in running), "SQL", "times faster", "target")
    for case in cases(running[0], options.rows):
        compare(case, running, sql, seconds)
    rates = [throughput(server, seconds) for server in running]
    ratio = f"{rates[0] / max(rates[1:]):.1f}" if rates[1:] else ""
    row(f"requests a second, {CLIENTS} clients", *(f"{rate:.1f}" for rate in rates), "", ratio, 20)

    with servers.lsafire(small, folder, workers) as other:
        works = [partial(fetch, each, box_and_day(9).query) for each in (other, running[0])]
        few, many = median_ms(works, seconds)
    header("box and day, ms", f"{EXPORT_ROWS:,} rows", f"{options.rows:,} rows", "times slower")
    row("lsafire", f"{few:.1f}", f"{many:.1f}", f"{many / few:.2f}")

    if not options.no_exports:
        header(f"export of {EXPORT_ROWS:,} rows", "seconds", "MB sent", "MB of memory added")
        for query in EXPORTS:
            with servers.lsafire(small, folder, 1) as fresh:
                row(f"`{query}`", *(f"{value:.0f}" for value in export(fresh, query)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--folder", type=lambda text: Path(text).resolve(), required=True)
    parser.add_argument(
        "--peers", type=lambda text: Path(text).resolve(), help="their virtual environment"
    )
    parser.add_argument("--rows", type=int, default=10_000_000, help="at least 1,000,000")
    parser.add_argument("--seconds", type=float, default=10, help="for each measurement")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--no-exports", action="store_true")
    options = parser.parse_args()
    if options.rows < EXPORT_ROWS:
        parser.error(f"--rows must be at least {EXPORT_ROWS}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers stop too
    cluster = Cluster(options.folder)
    with ExitStack() as stack:
        stack.callback(cluster.stop)
        run(options, cluster, stack)


if __name__ == "__main__":
    main()
