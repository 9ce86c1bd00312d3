"""What a slot costs with the temporal detector and with FTA. See docs/evidence/detection-limit.md.

    python -m benchmarks.time_cost [night] [day] [fci]

The last slot of each series is timed, from its files to committed rows.
"""

import argparse
import bz2
import os
import tempfile
from collections import defaultdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.slot_speed import least, timed
from benchmarks.timing import header, row
from lsafire import builtin
from lsafire.formats.readers import find_slots
from lsafire.imagers.fci import HIGH_RESOLUTION, chunk_window
from lsafire.imagers.seviri import FULL_DISK, ZERO_DEGREE
from lsafire.model.grid import Geometry, Window
from lsafire.model.slot import Slot, Source
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process.job import process_slot
from lsafire.pipeline.process.products import ProcessingConfig
from lsafire.pipeline.storing import StoredProduct
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.detection.temporal_settings import IMAGES
from lsafire.science.simulation import Conditions, Fires, add_fires, simulate_imagery
from lsafire.science.surface.land_cover import LandCover
from lsafire.settings import Settings
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.schema import prepare
from tests.support.fci_files import write_chunks
from tests.support.real_data import real
from tests.support.seviri_files import Scan, write_hrit

NOON = datetime(2025, 7, 24, 12, tzinfo=UTC)
ROUNDS = 5


def simulated(service, window, count):
    """Noon, with drifting cloud. A part of the `count` fires begins in each image."""
    geometry, random = Geometry.of(service.grid, window), np.random.default_rng(0)
    cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    land = np.argwhere((cover != LandCover.WATER) & (geometry.view_zenith < 60))
    places = random.choice(land, count) + random.random((count, 2))
    places += window.first_line, window.first_column
    fires = np.array([*places.T, random.uniform(20, 300, count), np.full(count, 900)])
    for number in range(IMAGES + 1):
        slot = Slot(NOON + number * service.repeat_cycle, Source.LSAFIRE, service)
        clear = simulate_imagery(slot, service.grid, window, geometry, cover, Conditions())
        yield add_fires(clear, geometry, Fires(*fires[:, : count * (number + 1) // (IMAGES + 1)]))


def night(folder):
    """Real SEVIRI by night, four segments"""
    for part in "seviri-south", "seviri/north", "seviri/full-disk":
        for path in real(part).glob("*.bz2"):
            if not any(f"-00000{number}___" in path.name for number in (1, 4, 5, 6)):
                (folder / path.stem).write_bytes(bz2.decompress(path.read_bytes()))


def day(folder):
    """Simulated SEVIRI at noon, the whole disk"""
    for imagery in simulated(ZERO_DEGREE, FULL_DISK, 1000):
        write_hrit(folder, Scan.of_imagery(imagery))


def fci(folder):
    """Simulated FCI at noon, 1 km, chunks 16 to 19"""
    window = Window.around([chunk_window(16), chunk_window(19)])
    for imagery in simulated(HIGH_RESOLUTION, window, 400):
        write_chunks(folder, imagery)


def measure(database, folder):
    """The least cost with the temporal detector, and with FTA."""
    *earlier, last = find_slots(sorted(folder.iterdir()))[0]
    layers, costs = load_layers(database), defaultdict(list)

    def process(detector, files):
        config = ProcessingConfig(Settings(), layers, None, DETECTORS[detector])
        steps = list(process_slot(database, config, files, files.read(), force=True))
        assert any(isinstance(step, StoredProduct) and step.changed for step in steps), steps

    for files in earlier:
        process("temporal", files)
    # By turns, so that each has to store a new result.
    for detector in ("temporal", "fta") * ROUNDS:
        costs[detector].append(timed(partial(process, detector, last)))
    return map(least, costs.values())


def main():
    series = {each.__name__: each for each in (night, day, fci)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("series", nargs="*", default=list(series), help=", ".join(series))
    names = parser.parse_args().series
    header("seconds, wall / CPU", "temporal", "FTA", "ratio")
    with tempfile.TemporaryDirectory(prefix="lsafire-benchmark-") as scratch:
        os.environ["LSAFIRE_HOME"], home = scratch, Path(scratch)
        home.chmod(0o711)
        cluster = Cluster(home)
        try:
            for name in names:
                (home / name).mkdir()
                series[name](home / name)
                with prepare(Database(cluster.start(name))) as database:
                    ours, theirs = measure(database, home / name)
                row(series[name].__doc__, ours, theirs, ours.against(theirs))
        finally:
            cluster.stop()


if __name__ == "__main__":
    main()
