"""A country's hourly FRP for a month: one request to lsafire, against h5py on the same slots.

    python -m benchmarks.series_speed FOLDER_OF_OFFICIAL_FRP_LISTS [--work FOLDER]

The lists are repeated until they fill the 2,880 slots of 30 days, as files and in the database.
h5py reads only the three datasets that it needs, from files in the page cache, and clips them with
a prepared polygon. lsafire answers over HTTP, with all its fields as CSV. The two take turns.
"""

import argparse
import csv
import io
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import psycopg
import requests
import shapely

from lsafire.errors import InputError
from lsafire.formats import builtin
from lsafire.pipeline.ingest.job import ingest_batch, plan_batches
from lsafire.pipeline.layers import load_layers
from lsafire.store import ids
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.partitions import ensure_partitions
from lsafire.store.postgres.schema import prepare
from lsafire.store.tables.energy import region_sums
from lsafire.store.tables.pixels import frp_pixels
from lsafire.store.tables.slots import slots
from tests.support.service import server_of

COUNTRY = "AGO"
START, SLOTS, CYCLE = datetime(2001, 6, 1, tzinfo=UTC), 2880, timedelta(minutes=15)
PERIOD = "2001-06-01/2001-06-30"
ROUNDS, REQUESTS_A_ROUND = 5, 5


def fill_database(database: Database, lists: list[Path]) -> None:
    """Ingests the lists, and copies their rows, since ingesting the month takes many minutes."""
    layers = load_layers(database)
    for batch in plan_batches(lists)[0]:
        for step in ingest_batch(database, layers, batch):
            if isinstance(step, InputError):
                raise step
    ensure_partitions(database, [frp_pixels, region_sums], START)
    with psycopg.connect(database.url, autocommit=True) as connection:
        times = [row[0] for row in connection.execute("SELECT time FROM lsafire.slots ORDER BY 1")]
        connection.execute(
            "CREATE TEMP TABLE copy (old timestamptz, new timestamptz, ticks bigint)"
        )
        with connection.cursor().copy("COPY copy FROM STDIN") as copy:
            for number in range(SLOTS):
                old, new = times[number % len(times)], START + number * CYCLE
                copy.write_row((old, new, (new - old) // ids.TICK * ids.SLOTS_PER_TICK))
        connection.execute("DROP INDEX lsafire.frp_pixels_geom_idx")
        for table, order, id_step in (
            (slots, "new", ids.PRODUCT_BASE),
            (frp_pixels, "new, id", ids.PIXELS_PER_SLOT),
            (region_sums, "new", 0),
        ):
            moved = {"time": "new", "id": f"id + ticks * {id_step}"}
            names = table.c.keys()
            connection.execute(
                f"INSERT INTO lsafire.{table.name} ({', '.join(names)})"
                f" SELECT {', '.join(moved.get(name, name) for name in names)}"
                f" FROM copy JOIN lsafire.{table.name} ON time = old ORDER BY {order}"
            )
        connection.execute(
            "CREATE INDEX frp_pixels_geom_idx ON lsafire.frp_pixels USING gist (geom)"
        )
        connection.execute("VACUUM ANALYZE")


def with_h5py(files: list[Path], outline: shapely.Geometry) -> np.ndarray:
    power = []
    for path in files:
        with h5py.File(path) as file:
            lon, lat, frp = (
                file[name][:] / file[name].attrs["SCALING_FACTOR"]
                for name in ("LONGITUDE", "LATITUDE", "FRP")
            )
        power.append(frp[shapely.contains_xy(outline, lon, lat)].sum())
    return np.reshape(power, (-1, 4)).mean(axis=1)


def with_lsafire(address: str, more: str = "") -> np.ndarray:
    query = f"datetime={PERIOD}&step=PT1H&f=csv{more}"
    response = requests.get(f"{address}/collections/frp-series/locations/{COUNTRY}?{query}")
    response.raise_for_status()
    return np.array([float(row["frp"]) for row in csv.DictReader(io.StringIO(response.text))])


def timed(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def compare(database: Database, files: list[Path]) -> None:
    outline = builtin.countries().outlines[COUNTRY]
    shapely.prepare(outline)
    with server_of(database) as address:
        address = address.rstrip("/")
        theirs, ours = with_h5py(files, outline), with_lsafire(address)
        peer, own, filtered = [], [], []
        for _ in range(ROUNDS):
            peer.append(timed(lambda: with_h5py(files, outline)))
            own += [timed(lambda: with_lsafire(address)) for _ in range(REQUESTS_A_ROUND)]
            filtered.append(timed(lambda: with_lsafire(address, "&min_confidence=0")))
    # The files give places to 0.01 degree, which moves a few pixels across the border.
    print(f"{len(ours)} hours; the totals differ by {abs(ours.sum() / theirs.sum() - 1):.3%}")
    for name, seconds in (("h5py", peer), ("lsafire", own), ("lsafire, filtered", filtered)):
        median = statistics.median(seconds)
        print(f"{name:18} {median * 1000:8.0f} ms {statistics.median(peer) / median:7.1f} x")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("lists", type=Path)
    parser.add_argument("--work", type=Path, help="keeps the files and the database for a next run")
    arguments = parser.parse_args()
    lists = sorted(arguments.lists.iterdir())
    work = arguments.work or Path(tempfile.mkdtemp(prefix="lsafire-series-"))
    (work / "files").mkdir(parents=True, exist_ok=True)
    work.chmod(0o711)
    files = [work / "files" / f"{number:04}" for number in range(SLOTS)]
    cluster = Cluster(work)
    try:
        with prepare(Database(cluster.start("series"))) as database:
            if not files[-1].exists():
                fill_database(database, lists)
                for number, file in enumerate(files):
                    shutil.copyfile(lists[number % len(lists)], file)
            compare(database, files)
    finally:
        cluster.stop()
        if not arguments.work:
            shutil.rmtree(work)


if __name__ == "__main__":
    main()
