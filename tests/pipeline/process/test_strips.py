"""Strips, and geometry from disk, give what one whole image gives."""

from dataclasses import replace

import numpy as np
import pytest

from lsafire import builtin
from lsafire.imagers.seviri import GRID, ZERO_DEGREE
from lsafire.model.grid import Geometry, Window
from lsafire.model.product import FLAGS
from lsafire.model.slot import Slot, Source
from lsafire.pipeline.layers import BUILT_IN_NAMES, Layers
from lsafire.pipeline.process import strips
from lsafire.pipeline.process.geometry_cache import geometry_and_surface
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.simulation import Conditions, Fires, add_fires, simulate_imagery
from lsafire.science.surface.land_cover import Volcanoes
from lsafire.settings import settings_from
from tests.support.products import utc

ANGOLA = Window(2200, 2260, 150, 120)
ETNA = Window(605, 2255, 140, 40)  # in two of the cache's files
WIDEST = {
    "fta": {"largest_window": 31, "faint_window": 31, "glint_cloud_window": 31, "cloud_edge": 30},
    "roberts2005": {"largest_window": 31},
}


@pytest.fixture
def layers():
    return Layers(builtin.land_cover(), builtin.volcanoes(), builtin.countries(), BUILT_IN_NAMES)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(("hour", "tables"), [("00", {}), ("12", {}), ("12", WIDEST)])
def test_strips_give_the_products_of_the_whole_image(layers, monkeypatch, detector, hour, tables):
    geometry, surface = geometry_and_surface(GRID, ANGOLA, layers, 5.0)
    slot = Slot(utc(f"2020-08-01T{hour}:00"), Source.SIMULATED, ZERO_DEGREE)
    clear = simulate_imagery(slot, GRID, ANGOLA, geometry, surface.land_cover, Conditions(3))
    random = np.random.default_rng(0)
    line, column = random.uniform((2200, 2260), (2349, 2379), (300, 2)).T
    fires = Fires(line, column, random.uniform(20, 600, 300), np.full(300, 900.0))
    imagery = add_fires(clear, geometry, fires)
    imagery.bt_mir[40:44] = np.nan
    config = ProcessingConfig(settings_from(tables, "test"), layers, None, DETECTORS[detector])

    def made(lines):
        monkeypatch.setattr(strips, "LINES", lines)
        return make_products(imagery, config)

    for whole, joined in zip(made(GRID.size), made(16), strict=True):
        assert len(whole.pixels) > 30
        assert joined.footprint == whole.footprint
        np.testing.assert_equal(vars(joined.pixels), vars(whole.pixels))
        for name, array in whole.arrays.items():
            assert joined.arrays[name].values.tobytes() == array.values.tobytes(), name
        assert joined.arrays[FLAGS].window == ANGOLA


def assert_computed(layers, grid=GRID, radius_km=5.0):
    geometry, surface = geometry_and_surface(grid, ETNA, layers, radius_km)
    expected = Geometry.of(grid, ETNA)
    np.testing.assert_equal(vars(geometry), vars(expected))
    np.testing.assert_equal(surface.land_cover, layers.land_cover.at(expected.lon, expected.lat))
    np.testing.assert_equal(surface.volcano, layers.volcanoes.mask(grid, ETNA, expected, radius_km))
    return surface.volcano.sum()


def test_geometry_is_computed_once_for_each_grid(layers, tmp_path, monkeypatch):
    monkeypatch.setenv("LSAFIRE_HOME", str(tmp_path))
    assert assert_computed(layers)
    assert_computed(layers, GRID.at(9.5))
    monkeypatch.setattr(Geometry, "of", None)
    assert geometry_and_surface(GRID, ETNA, layers, 5.0)[1].volcano.any()


def test_other_layers_replace_those_on_disk(layers, tmp_path, monkeypatch):
    monkeypatch.setenv("LSAFIRE_HOME", str(tmp_path))
    near, files = assert_computed(layers), len(list(tmp_path.rglob("*")))
    assert assert_computed(layers, radius_km=20.0) > near
    none = Volcanoes(np.zeros(0), np.zeros(0))
    other = replace(layers, volcanoes=none, names=BUILT_IN_NAMES | {"volcanoes": "none"})
    assert not assert_computed(other, radius_km=20.0)
    assert len(list(tmp_path.rglob("*"))) == files


@pytest.mark.parametrize("size", [0, 1000])
def test_a_truncated_file_is_made_again(layers, tmp_path, monkeypatch, size):
    monkeypatch.setenv("LSAFIRE_HOME", str(tmp_path))
    assert_computed(layers)
    for path in tmp_path.glob("*/*/*"):
        path.write_bytes(path.read_bytes()[:size])
    assert_computed(layers)


def test_a_home_that_cannot_be_written_only_costs_time(layers, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("LSAFIRE_HOME", str(tmp_path / "file"))
    assert assert_computed(layers)
