"""The benchmark's bookkeeping, on one small simulated scene."""

import runpy
from pathlib import Path

import numpy as np

from lsafire.imagers.seviri import WINDOWS
from lsafire.model.grid import Window
from lsafire.settings import Settings

SCRIPT = Path(__file__).parents[3] / "benchmarks" / "detection_limit.py"


def test_each_fire_is_credited_with_its_own_pixels(monkeypatch, capsys):
    monkeypatch.setitem(WINDOWS, "SAfr", Window(2150, 2400, 300, 300))
    benchmark = runpy.run_path(str(SCRIPT))
    scene = next(benchmark["simulated_scenes"](0, Settings()))
    trials, _ = benchmark["try_scene"](scene, 2, np.random.default_rng(0), Settings())

    tiny, large = trials.where(trials.power == 10), trials.where(trials.power == 1000)
    assert min(len(tiny.power), len(large.power)) > 5
    assert not tiny.found.any()
    assert large.found[0].all()
    assert 750 < np.median(large.frp[0]) < 1050
    benchmark["report"]("Angola", trials)
    assert f"| 1000 | {len(large.power)} | 100 |" in capsys.readouterr().out
