"""`lsafire live` on an empty home: how soon a list is in the API, and the memory over 500 slots.

    python -m benchmarks.live_feeds FOLDER_OF_OFFICIAL_LISTS [--slots 500]

A stand-in on loopback plays the LSA SAF's server, and all other sources are turned off. The lists
get new times. The largest are published one by one, and timed from the listing that shows each to
the API's first answer that holds its pixels. The smaller half then comes round again and again.
"""

import argparse
import json
import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from itertools import chain, cycle
from pathlib import Path

import h5py
import numpy as np

from benchmarks.season import TIMES
from benchmarks.timing import fetch, header, megabytes, row
from lsafire.sources import SOURCES
from lsafire.store.postgres.embedded import Cluster
from tests.support.stand_ins.server import settings_file
from tests.support.stand_ins.services import ACCOUNTS, LsaSaf

CYCLE = timedelta(minutes=15)
TIMED = 20
AT_ONCE = 20  # of the lists that are not timed


def redated(original: Path, slot: datetime, folder: Path) -> Path:
    path = folder / f"{original.name[:-12]}{slot:%Y%m%d%H%M}"
    shutil.copyfile(original, path)
    with h5py.File(path, "r+") as file:
        for name in TIMES:
            file.attrs[name] = np.bytes_(f"{slot:%Y%m%d%H%M%S}")
        file["ACQTIME"][:] = slot.hour * 100 + slot.minute + 5
    return path


def wait(condition: Callable[[], object], process: subprocess.Popen, pause: float) -> None:
    while not condition():
        if process.poll() is not None:
            raise SystemExit("lsafire live has ended.")
        time.sleep(pause)


def measure(server: LsaSaf, live: subprocess.Popen, log: Path, lists: list[Path], count: int):
    wait(lambda: "Following" in log.read_text(), live, 0.2)
    port = int(re.search(r":(\d+) until", log.read_text())[1])
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) - count * CYCLE
    seen: dict[str, float] = {}

    def note_listed(request, answer):
        for digits in re.findall(rb"Disk_(\d{12})<", answer.body * request.path.endswith("/")):
            seen.setdefault(digits.decode(), time.perf_counter())

    def is_served(slot: datetime) -> bool:
        path = f"/collections/frp-pixels/items?limit=1&datetime={slot:%Y-%m-%dT%H:%MZ}"
        return bool(json.loads(fetch(port, path))["features"])

    server.fault, delays = note_listed, []
    originals = chain(lists[:TIMED], cycle(lists[len(lists) // 2 :]))
    for number, original in zip(range(1, count + 1), originals, strict=False):
        slot = start + number * CYCLE
        server.add(redated(original, slot, log.parent))
        if number <= TIMED:
            wait(lambda slot=slot: is_served(slot), live, 0.05)
            delays.append(time.perf_counter() - seen[f"{slot:%Y%m%d%H%M}"])
            if number == TIMED:
                show_delays(delays)
                header("slots stored", "memory, MB", "files waiting")
        elif number % AT_ONCE == 0:
            wait(lambda n=number: log.read_text().count("frp-pixel:") >= n, live, 0.2)
        if number == TIMED or number % 100 == 0:
            waiting = len(list(log.parent.glob("home/downloads/*/*/*")))
            row(number, f"{megabytes(live.pid, 'VmRSS'):.0f}", waiting)
    header("downloads", "of them twice")
    row(server.delivered.total(), len(server.fetched_twice))


def show_delays(delays: list[float]) -> None:
    header("from the listing to the API", "seconds")
    row("the first list after the start", f"{delays[0]:.2f}")
    row(f"the next {TIMED - 1}: median", f"{statistics.median(delays[1:]):.2f}")
    row("their longest", f"{max(delays[1:]):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("lists", type=Path)
    parser.add_argument("--slots", type=int, default=500)
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers stop too
    with tempfile.TemporaryDirectory() as name, LsaSaf() as server:
        (folder := Path(name)).chmod(0o711)
        others = "".join(
            f'[sources.{each}]\nenabled = false\nurl = "{server.url}"\n'
            for each in SOURCES
            if each != server.name
        )
        own = {"interval_seconds": 0.5, "products": ["0deg"]}
        config = settings_file(folder / "settings.toml", server, extra=others, **own)
        environment = os.environ | ACCOUNTS | {"LSAFIRE_HOME": str(folder / "home")}
        environment.pop("LSAFIRE_DATABASE_URL", None)
        command = [sys.executable, "-m", "lsafire", "live", "--port", "0", "--config", config]
        with (log := folder / "log").open("w") as output:
            live = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        try:
            lists = sorted(arguments.lists.iterdir(), key=lambda path: -path.stat().st_size)
            measure(server, live, log, lists, arguments.slots)
        finally:
            live.terminate()
            live.wait()
            Cluster(folder / "home").stop()


if __name__ == "__main__":
    main()
