"""A full-disk slot from files to committed rows, side by side with satpy only loading it.

    python -m benchmarks.slot_speed FOLDER

FOLDER holds one real full-disk HRIT slot. Each measurement runs in a process of its own, on a
private database in a temporary folder. Only the whole commands include their imports. It needs 3 GB
of disk and a few minutes.
"""

import argparse
import compileall
import logging
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import psutil
import satpy
from sqlalchemy import text

from lsafire.formats.readers import find_slots
from lsafire.formats.seviri.header import CHANNELS
from lsafire.model.pixels import Quality
from lsafire.model.product import FLAGS
from lsafire.paths import PACKAGE
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process.geometry_cache import geometry_and_surface
from lsafire.pipeline.process.job import process_paths
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.pipeline.results import Progress
from lsafire.pipeline.storing import StoredProduct, store_products, track_events
from lsafire.science.simulation import Conditions, Fires, add_fires, simulate_imagery
from lsafire.settings import Settings
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.schema import prepare
from tests.support.seviri_files import Scan, read_slot, write_hrit, write_native

SLOTS = 20
REPEATS = 3
FIRES = (200, 2000)
DAY = timedelta(days=1)
MB = 1e6
SATPY_SCRIPT = """
import glob, sys, satpy
scene = satpy.Scene(glob.glob(sys.argv[1] + "/*"), reader="seviri_l1b_hrit")
scene.load(sys.argv[2:])
scene.compute()
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float  # of all this process's threads; the database server's is not in it

    @classmethod
    def now(cls):
        return cls(time.perf_counter(), time.process_time())

    def since(self, start, count=1):
        return Cost((self.wall - start.wall) / count, (self.cpu - start.cpu) / count)

    def against(self, peer):
        return f"{self.wall / peer.wall:.2f} / {self.cpu / peer.cpu:.2f}"

    def __str__(self):
        return f"{self.wall:.1f} / {self.cpu:.1f}"


def timed(work):
    start = Cost.now()
    work()
    return Cost.now().since(start)


def least(costs):
    return Cost(min(each.wall for each in costs), min(each.cpu for each in costs))


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def peak_megabytes():
    """Unlike getrusage, this does not inherit the parent's peak."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / MB


def real_imagery(folder):
    [files], _ = find_slots(folder.iterdir())
    return read_slot(files)[0]


def write_copies(folder, scratch):
    """The real slot's counts as plain HRIT on successive days, and as a native file."""
    scan = Scan.of_imagery(real_imagery(folder))
    for number in range(SLOTS):
        write_hrit(scratch / "plain" / f"{number:02}", replace(scan, time=scan.time + number * DAY))
    write_native(scratch / "native", scan)


def write_plain(folder, target):
    write_hrit(target, Scan.of_imagery(real_imagery(folder)))


def satpy_load(folder, reader):
    def load():
        scene = satpy.Scene([str(path) for path in folder.iterdir()], reader=reader)
        scene.load(CHANNELS)
        scene.compute()

    warnings.simplefilter("ignore")
    logging.disable()  # the written files have no orbit, and satpy says so
    costs = [timed(load) for _ in range(REPEATS)]
    return costs[0], least(costs[1:]), peak_megabytes()


def empty(database):
    tables = "SELECT tablename FROM pg_tables WHERE schemaname = 'lsafire'"
    with database.write() as connection:
        names = set(connection.scalars(text(tables))) - {"alembic_version"}
        connection.execute(text(f"TRUNCATE {', '.join(f'lsafire.{name}' for name in names)}"))


def one_slot(url, folder):
    """The first run loads the static layers. Each is stored anew, in an emptied database."""
    database, recipes, costs = prepare(Database(url)), [], []

    def run():
        recipes[:] = recipes or [ProcessingConfig(Settings(), load_layers(database))]
        steps = list(process_paths(database, [folder], recipes[0], force=True))
        assert sum(isinstance(step, StoredProduct) and step.changed for step in steps) == 2, steps
        track_events(database)

    for _ in range(REPEATS):
        costs.append(timed(run))
        empty(database)
    return costs[0], least(costs[1:]), peak_megabytes()


def many_slots(url, folder):
    database = prepare(Database(url))
    marks, peaks, resident = [], [], []
    for step in process_paths(
        database, [folder], ProcessingConfig(Settings(), load_layers(database))
    ):
        if isinstance(step, Progress) and step.done:
            marks.append(Cost.now())
            peaks.append(peak_megabytes())
            resident.append(psutil.Process().memory_info().rss / MB)
    track_events(database)
    assert len(marks) == SLOTS
    return marks[-1].since(marks[0], SLOTS - 1), peaks, resident, disk_use(database)


def disk_use(database):
    """Bytes for each slot in the tables that grow with slots, and for each pixel in the others."""
    by_table = """
        SELECT coalesce(pg_partition_root(oid), oid)::regclass::text,
            sum(pg_total_relation_size(oid))
        FROM pg_class WHERE relkind = 'r' AND relnamespace::regnamespace::text LIKE 'lsafire%'
        GROUP BY 1
    """
    with database.read() as connection:
        sizes = {
            name.removeprefix("lsafire."): float(size)
            for name, size in connection.execute(text(by_table))
        }
        pixels = connection.scalar(text("SELECT sum(pixel_count) FROM lsafire.slots"))
    of_pixels = sum(
        sizes.pop(name)
        for name in (
            "frp_pixels",
            "fire_pixels",
            "pixel_days",
            "event_days",
            "fire_events",
            "packed_pixels",
            "tile_sums",
        )
    )
    return sum(sizes.values()) / SLOTS, of_pixels / float(pixels)


def more_fires(url, folder):
    """Detection, storing and events, with fires added to the real slot's clear land."""
    database, imagery = prepare(Database(url)), real_imagery(folder)
    config, random = ProcessingConfig(Settings(), load_layers(database)), np.random.default_rng(0)
    geometry, surface = geometry_and_surface(imagery.grid, imagery.window, config.layers, 5.0)
    clear = np.argwhere(make_products(imagery, config)[1].arrays[FLAGS].values == Quality.NO_FIRE)
    days, results = iter(range(1, 1000, 3)), []

    def measure(image):
        counts = []

        def run():
            slot = replace(image.slot, time=image.slot.time + next(days) * DAY)
            stored = store_products(database, make_products(replace(image, slot=slot), config))
            track_events(database)
            counts.append(stored[1].pixel_count)

        cost = least([timed(run) for _ in range(REPEATS)])
        return cost, counts[0]

    for count in FIRES:
        line, column = (random.choice(clear, count) + 0.5 + random.random((count, 2))).T
        fires = Fires(line, column, random.uniform(100, 500, count), np.full(count, 900.0))
        results.append(measure(add_fires(imagery, geometry, fires)))
    noon = replace(imagery.slot, time=imagery.slot.time.replace(hour=12))
    grid, window, cover = imagery.grid, imagery.window, surface.land_cover
    by_day = simulate_imagery(noon, grid, window, geometry, cover, Conditions())
    return results, measure(imagery), measure(by_day)


def whole_command(*arguments, **environment):
    before, start = os.times(), time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    return Cost(time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4]))


def commands(folder, scratch, cluster):
    """With the imports. The first round, which does not count, leaves the geometry on disk."""
    # pip has compiled satpy, as it would an installed lsafire. A checkout may have no bytecode.
    compileall.compile_dir(PACKAGE, quiet=1)
    apart(write_plain, folder, scratch / "one")
    print("| whole command | satpy, load only | lsafire process | ratio |\n|---|---|---|---|")
    database = prepare(Database(cluster.start("commands")))
    for name, files in (("HRIT as given", folder), ("plain HRIT", scratch / "one")):
        theirs, ours = [], []
        for _ in range(REPEATS):
            theirs.append(whole_command("-c", SATPY_SCRIPT, files, *CHANNELS))
            process = "-m", "lsafire", "process", files
            ours.append(whole_command(*process, LSAFIRE_DATABASE_URL=database.url))
            empty(database)
        peer, own = least(theirs[1:]), least(ours[1:])
        print(f"| {name} | {peer} | {own} | {own.against(peer)} |", flush=True)


def report(folder, scratch, cluster):
    apart(write_copies, folder, scratch)
    print("\n| files | run | satpy, load only | lsafire, to committed rows | ratio | peak MB |")
    print("|---|---|---|---|---|---|")
    for name, files, reader in (
        ("HRIT as given", folder, "seviri_l1b_hrit"),
        ("plain HRIT", scratch / "plain" / "00", "seviri_l1b_hrit"),
        ("native, five channels", scratch / "native", "seviri_l1b_native"),
    ):
        *theirs, their_peak = apart(satpy_load, files, reader)
        *ours, peak = apart(one_slot, cluster.start(f"one_{files.name}"), files)
        for run, own, peer in zip(("first", "later"), ours, theirs, strict=True):
            memory = f"{peak:,.0f} (satpy {their_peak:,.0f})"
            print(
                f"| {name} | {run} | {peer} | {own} | {own.against(peer)} | {memory} |", flush=True
            )

    cost, peaks, resident, disk = apart(many_slots, cluster.start("many"), scratch / "plain")
    print(f"\n{SLOTS} plain slots in one run: {cost} s each after the first")
    for number in (2, 5, 10, 15, SLOTS):
        memory = f"peak {peaks[number - 1]:,.0f} MB, resident {resident[number - 1]:,.0f} MB"
        print(f"  after slot {number}: {memory}")
    print(f"  disk: {disk[0] / 1e3:,.0f} kB a slot, and {disk[1]:,.0f} bytes a pixel\n", flush=True)

    (few, many), night, day = apart(more_fires, cluster.start("fires"), folder)
    print("Detection, storing and events, without reading:")
    names = "the real slot", *(f"with {count:,} more fires" for count in FIRES), "a simulated noon"
    for name, (cost, pixels) in zip(names, (night, few, many, day), strict=True):
        print(f"  {name}: {cost} s, {pixels:,} FRP pixels")
    print(f"  ten times the fires cost {many[0].against(few[0])} times as much")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--commands", action="store_true", help="time only the whole commands")
    options = parser.parse_args()
    print("Seconds and ratios are wall / CPU.\n")
    with tempfile.TemporaryDirectory(prefix="lsafire-benchmark-") as name:
        scratch = Path(name)
        scratch.chmod(0o711)
        cluster = Cluster(scratch)
        try:
            commands(options.folder, scratch, cluster)
            if not options.commands:
                report(options.folder, scratch, cluster)
        finally:
            cluster.stop()


if __name__ == "__main__":
    main()
