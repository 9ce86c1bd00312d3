"""Time and memory of large requests to `emissions`, and of the report, on a stored season.

    python -m benchmarks.emissions DATABASE_URL [--earlier CHECKOUT]

The database holds the season of benchmarks/season.py. Each request runs in a new process, and its
memory is that process's peak above what it held after a small request. The report runs as a whole
command, and also from CHECKOUT, an earlier lsafire that can read the same schema.
"""

import argparse
import multiprocessing
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lsafire.service.app import close_app, create_app
from lsafire.settings import Settings

DAY, MONTH = "datetime=2016-06-01&step=PT1H", "datetime=2016-06-01/2016-06-30&properties=cofire"
REQUESTS = {
    "a day of hours, 12 fields, netCDF": f"{DAY}&f=netcdf",
    "the same, GeoTIFF": f"{DAY}&f=GTiff",
    "a month of days, CO, netCDF": f"{MONTH}&f=netcdf",
    "the same month, GeoTIFF": f"{MONTH}&f=GTiff",
}


def megabytes(name: str) -> float:
    found = re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) / 1000


def request(url: str, query: str) -> tuple[float, float, float]:
    """Seconds, MB sent and MB of memory added."""
    app = create_app(url, Settings())
    client, path = app.test_client(), "/collections/emissions/coverage"
    client.get(f"{path}?bbox=15,-10,16,-9&{query.rpartition('&')[2]}")
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, start = megabytes("VmRSS"), time.perf_counter()
    response = client.get(f"{path}?{query}")
    if response.status_code != 200:
        raise RuntimeError(response.text)
    measured = time.perf_counter() - start, len(response.data) / 1e6, megabytes("VmHWM") - before
    close_app(app)
    return measured


def report(url: str, checkout: Path) -> tuple[float, float]:
    """Seconds, and MB at the peak."""
    environment = os.environ | {"LSAFIRE_DATABASE_URL": url, "PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, "-m", "lsafire", "report"]
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"the report of {checkout} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("url")
    parser.add_argument("--earlier", type=Path, metavar="CHECKOUT")
    arguments = parser.parse_args()
    print("| request | seconds | MB sent | MB of memory added |\n|---|---|---|---|")
    for name, query in REQUESTS.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, sent, added = pool.apply(request, (arguments.url, query))
        print(f"| {name} | {seconds:.1f} | {sent:.1f} | {added:.0f} |", flush=True)
    print("\n| report | seconds | MB at the peak |\n|---|---|---|")
    for name, checkout in (("this", Path(__file__).parents[1]), ("earlier", arguments.earlier)):
        if checkout:
            seconds, peak = report(arguments.url, checkout.absolute())
            print(f"| {name} | {seconds:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
