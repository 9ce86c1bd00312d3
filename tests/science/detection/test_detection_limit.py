"""The benchmark's bookkeeping, on one small simulated scene."""

import runpy
from pathlib import Path

import numpy as np

from lsafire import builtin
from lsafire.imagers.seviri import GRID, ZERO_DEGREE
from lsafire.model.grid import Window
from lsafire.model.slot import Slot, Source
from lsafire.science.simulation.scene import Conditions, simulate_imagery
from lsafire.settings import Settings
from tests.support.products import utc

SCRIPT = Path(__file__).parents[3] / "benchmarks" / "detection_limit.py"


def test_each_fire_is_credited_with_its_own_pixels(capsys):
    benchmark = runpy.run_path(str(SCRIPT))
    window = Window(2150, 2400, 300, 300)
    geometry, surface = benchmark["ground"](GRID, window, Settings())
    slot = Slot(utc("2020-08-01T11:00"), Source.SIMULATED, ZERO_DEGREE)
    cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    imagery = simulate_imagery(slot, GRID, window, geometry, cover, Conditions(0, 0, 0))
    clear = benchmark["clear_land"](surface, np.zeros(window.shape, bool))
    scene = benchmark["Scene"](imagery, geometry, surface, clear)
    trials, _ = benchmark["try_scene"](scene, 2, np.random.default_rng(0), Settings())

    tiny, large = trials.where(trials.power == 10), trials.where(trials.power == 1000)
    assert min(len(tiny.power), len(large.power)) > 5
    assert not tiny.found.any()
    assert large.found[0].all()
    assert 750 < np.median(large.frp[0]) < 1050
    benchmark["report"]("Angola", trials)
    assert f"| 1000 | {len(large.power)} | 100 |" in capsys.readouterr().out
