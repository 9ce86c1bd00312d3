"""A 1 km slot of FCI from files to committed rows, side by side with satpy only loading it.

    python -m benchmarks.fci_speed FOLDER

FOLDER holds the 40 HRFI chunks of one slot. If it does not exist, a simulated noon with 2,000 fires
is written there first. Each measurement runs in a process of its own, after its imports.
The geometry is kept under LSAFIRE_HOME, as by `lsafire process`, and is made first if it is absent.
"""

import argparse
import importlib
import logging
import os
import tempfile
import threading
import warnings
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import hdf5plugin

# satpy reads with the netCDF library, which must be told of the filter before it is imported.
os.environ["HDF5_PLUGIN_PATH"] = hdf5plugin.PLUGIN_PATH

import dask.array
import numpy as np
import satpy

from benchmarks.slot_speed import apart, peak_megabytes, timed
from lsafire.imagers.fci import CHUNKS, GRID, chunk_window
from lsafire.model.grid import Window
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process.geometry_cache import geometry_and_surface
from lsafire.pipeline.process.job import process_paths
from lsafire.pipeline.process.products import ProcessingConfig
from lsafire.pipeline.storing import StoredProduct, with_events
from lsafire.science.simulation import Conditions
from lsafire.settings import Settings
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.schema import prepare
from tests.support.fci_files import simulated, write_chunks

NOON = datetime(2025, 7, 24, 12, tzinfo=UTC)
CHANNELS = ["vis_06", "ir_38", "ir_105"]
AFRICA = range(13, 23)  # the chunks that get fires
IBERIA = range(33, 36)


def write_slot(folder):
    random = np.random.default_rng(0)
    for number in CHUNKS:
        own = chunk_window(number)
        around = Window(own.first_line - 1, 1, own.lines + 2, own.columns)
        corners = (own.first_line, 7200, 20), (own.last_line, 8800, 300)
        fires = random.uniform(*corners, (200 * (number in AFRICA), 3))
        window = around.overlap(GRID.full_disk)
        imagery = simulated(window, time=NOON, fires=fires, conditions=Conditions())
        write_chunks(folder, imagery, chunks=[number], every_channel=True)


def satpy_load(paths):
    def load():
        scene = satpy.Scene([str(path) for path in paths], reader="fci_l1c_nc")
        scene.load(CHANNELS, pad_data=False)
        scene.compute()

    warnings.simplefilter("ignore")
    logging.disable()
    importlib.import_module("satpy.readers.fci_l1c_nc")
    # The netCDF library fails when two threads read at once. The rest stays parallel.
    dask.array.from_array = partial(dask.array.from_array, lock=threading.Lock())
    return timed(load), peak_megabytes()


def geometry(url):
    layers = load_layers(prepare(Database(url)))
    windows = map(chunk_window, CHUNKS)
    return timed(lambda: all(geometry_and_surface(GRID, each, layers, 5.0) for each in windows))


def process(url, paths):
    def run():
        config = ProcessingConfig(Settings(), load_layers(database))
        steps.extend(with_events(database, process_paths(database, paths, config)))

    importlib.import_module("lsafire.formats.fci.read")
    database, steps = prepare(Database(url)), []
    cost = timed(run)
    [stored] = [step for step in steps if isinstance(step, StoredProduct)]
    assert stored.complete == (len(paths) == len(CHUNKS)), steps
    return cost, peak_megabytes(), stored.pixel_count


def report(paths, cluster):
    print("Seconds and ratios are wall / CPU.\n")
    print(f"Making or finding the geometry: {apart(geometry, cluster.start('run_0'))}\n")
    print("| chunks | satpy, load only | lsafire, to committed rows | ratio | peak MB | pixels |")
    print("|---|---|---|---|---|---|")
    few, costs = [paths[number - 1] for number in IBERIA], []
    for run, chosen in enumerate((paths, few)):
        peer, peers_peak = apart(satpy_load, chosen)
        cost, peak, pixels = apart(process, cluster.start(f"run_{run}"), chosen)
        memory = f"{peak:,.0f} (satpy {peers_peak:,.0f})"
        row = len(chosen), peer, cost, cost.against(peer), memory, f"{pixels:,}"
        print(f"| {' | '.join(map(str, row))} |", flush=True)
        costs.append(cost)
    print(f"\nThree chunks against 40: {costs[1].against(costs[0])}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not folder.exists():
        apart(write_slot, folder)
    paths = sorted(folder.glob("*HRFI*BODY*.nc"), key=lambda path: path.name[-7:])
    with tempfile.TemporaryDirectory(prefix="lsafire-benchmark-") as name:
        Path(name).chmod(0o711)
        cluster = Cluster(Path(name))
        try:
            report(paths, cluster)
        finally:
            cluster.stop()


if __name__ == "__main__":
    main()
