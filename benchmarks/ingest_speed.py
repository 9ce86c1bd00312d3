"""Loads the season day by day, as `lsafire ingest` does, against h5py's read of the same files.

    python -m benchmarks.ingest_speed FOLDER [--days 40]

The database that it leaves in FOLDER serves benchmarks.features and benchmarks.series_speed.
lsafire's CPU time includes that of all PostgreSQL's processes. It needs Linux.
"""

import os
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import h5py
from sqlalchemy import text

from benchmarks.timing import header, megabytes, row, season_database, season_days, season_parser
from lsafire.errors import InputError
from lsafire.pipeline.ingest.job import ingest_paths
from lsafire.pipeline.storing import with_events
from lsafire.store.postgres.database import Database

SUMMARY = text("""
    SELECT sum(pixel_count), count(*), max(pixel_count), pg_database_size(current_database())
    FROM lsafire.fire_events
""")


def read_with_h5py(day: Path, scaled: bool) -> None:
    for path in day.iterdir():
        with h5py.File(path) as file:
            for dataset in file.values():
                _ = dataset[:] / dataset.attrs["SCALING_FACTOR"] if scaled else dataset[:]


def ingest(database: Database, day: Path) -> None:
    for step in with_events(database, ingest_paths(database, [day])):
        if isinstance(step, InputError):
            raise step


def status_fields(process: int | str) -> list[str]:
    """Those of /proc/PID/stat, from the third."""
    return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()


def server_seconds(postmaster: str) -> float:
    """The CPU time of the server and of its children, dead or alive."""
    children = Path(f"/proc/{postmaster}/task/{postmaster}/children").read_text().split()
    try:
        ticks = [each for pid in (postmaster, *children) for each in status_fields(pid)[11:15]]
    except OSError:  # one has just ended
        return server_seconds(postmaster)
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def measure(work: Callable[[], None], others: Callable[[], float] = float) -> tuple[float, float]:
    """Seconds of CPU, and by the clock."""
    cpu, clock = time.process_time() + others(), time.perf_counter()
    work()
    return time.process_time() + others() - cpu, time.perf_counter() - clock


def medians(table: list[tuple[float, ...]]) -> list[float]:
    return list(map(statistics.median, zip(*table, strict=True)))


def load(database: Database, days: list[Path]) -> None:
    with database.read() as connection:
        if connection.scalar(text("SELECT count(*) FROM lsafire.slots")):
            raise SystemExit("The folder has a loaded database. Remove all but lists/ from it.")
        backend = connection.scalar(text("SELECT pg_backend_pid()"))
    server = partial(server_seconds, status_fields(backend)[1])
    header("day", "h5py raw", "h5py scaled", "ingest", "by the clock", "peak MB", "server's own MB")
    table = []
    for number, day in enumerate(days, 1):
        raw, scaled = (measure(partial(read_with_h5py, day, each))[0] for each in (False, True))
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        cpu, clock = measure(partial(ingest, database, day), server)
        memory = megabytes("self", "VmHWM"), megabytes(backend, "RssAnon")
        table.append((raw, scaled, cpu, clock, *memory))
        row(number, *(f"{value:.2f}" for value in table[-1]))
    # The first day also loads the layers, and has no earlier fires to follow.
    raw, scaled, cpu, clock, *_ = median = medians(table[1:])
    row("median", *(f"{value:.2f}" for value in median))
    # One day's time depends on whether the server's upkeep happens to fall on it.
    for name, count in (("last / second", 1), ("the same, for medians of five days", 5)):
        pairs = zip(medians(table[-count:]), medians(table[1:][:count]), strict=True)
        row(name, *(f"{late / early:.2f}" for late, early in pairs))
    print(f"\nCPU: {cpu / raw:.1f} times h5py's raw read, and {cpu / scaled:.1f} times its scaled")
    print(f"By the clock: {clock / raw:.1f} times its raw read")
    with database.read() as connection:
        pixels, events, largest, size = connection.execute(SUMMARY).one()
    print(f"{pixels:,} detections, {size / pixels:.0f} bytes each, in {events:,} events")
    print(f"The largest event holds {largest / pixels:.2%} of them")


def main() -> None:
    parser = season_parser(__doc__)
    parser.add_argument("--days", type=int, help="at least 2; by default, all")
    options = parser.parse_args()
    days = season_days(options.folder)[: options.days]
    with season_database(options.folder) as database:
        load(database, days)


if __name__ == "__main__":
    main()
