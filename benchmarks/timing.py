"""What the benchmarks on the season share: its folder, taking turns, and tables in Markdown."""

import argparse
import http.client
import signal
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from lsafire.store.postgres.database import PRIVATE_NAME, Database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.schema import prepare

TURN_SECONDS = 0.2


def season_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description.partition("\n")[0])
    parser.add_argument(
        "folder",
        type=lambda text: Path(text).resolve(),
        help="holds the season's files in lists/, and serves as LSAFIRE_HOME",
    )
    return parser


@contextmanager
def season_database(folder: Path) -> Iterator[Database]:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers stop too
    cluster = Cluster(folder)
    try:
        with prepare(Database(cluster.start(PRIVATE_NAME))) as database:
            yield database
    finally:
        cluster.stop()


def season_days(folder: Path) -> list[Path]:
    days = sorted((folder / "lists").glob("2*"))
    if not days:
        raise SystemExit(
            f"No season is there. Run: python -m benchmarks.season LISTS {folder}/lists"
        )
    return days


def fetch(port: int, path: str, read: Callable = lambda response: response.read()) -> bytes:
    """Over a new connection, without compression."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=600)) as connection:
        connection.request("GET", path, headers={"Accept": "*/*"})
        response = connection.getresponse()
        if response.status != 200:
            raise RuntimeError(f"{path}: {response.status} {response.read(500)}")
        return read(response)


def median_ms(works: list[Callable], seconds: float) -> list[float]:
    """The works take turns, so that other load on the machine falls on all alike."""
    times: list[list[float]] = [[] for _ in works]
    end, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < end:
        rounds += 1
        for work, taken in zip(works, times, strict=True):
            turn_end = time.perf_counter() + TURN_SECONDS
            while (start := time.perf_counter()) < turn_end:
                work()
                taken.append(time.perf_counter() - start)
    return [statistics.median(taken) * 1000 for taken in times]


def megabytes(process: int | str, name: str) -> float:
    """A line of the process's status in Linux, such as VmHWM, its peak of memory."""
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition(f"{name}:")[2].split()[0]) * 1024 / 1e6


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: object) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
