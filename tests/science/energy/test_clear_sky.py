"""The counts of clear land, against a count pixel by pixel."""

import numpy as np
import pytest

from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window
from lsafire.science.energy.cells import GRID_CELLS, cell_areas, cell_numbers, globe
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.energy.zones import ZONES, zones


@pytest.mark.parametrize(
    ("grid", "window"),
    [(GRID, Window(1750, 1703, 300, 310)), (GRID.at(41.5, 0.5), Window(150, 1400, 200, 400))],
)
def test_each_pixel_is_counted_in_its_cell(grid, window):
    flags = np.random.default_rng(1).choice([0, 1, 3, 7, 8, 10, 11, 254], window.shape).astype("u1")
    line, column = np.indices(window.shape)
    lon, lat = grid.lonlat(line + window.first_line, column + window.first_column)
    cell = ((179 - np.floor(lat * 2 + 90) + 90) * 720 + np.floor(lon * 2) + 360).astype(int)
    sky = ClearSky.unpack(ClearSky.of(flags, grid, window).pack())
    for found, kinds in ((sky.clear, [0, 1, 7]), (sky.land, [0, 1, 3, 7, 8])):
        expected = np.bincount(cell[np.isin(flags, kinds)], minlength=720 * 360)
        assert found.sum() == expected.sum()
        assert abs(found - expected[sky.cell]).sum() < 0.005 * expected.sum()


def test_the_cells_add_up_to_the_earth():
    assert cell_areas(globe(0.5)).sum() == pytest.approx(510_065_622e6)


def test_each_continent_has_its_window():
    lon, lat = np.array([(-8, 40), (20, 2), (20, -2), (-50, -10), (80, 20)], float).T
    found = [ZONES[zone] for zone in zones()[cell_numbers(GRID_CELLS, lon, lat)]]
    assert found == ["Euro", "NAfr", "SAfr", "SAme", "elsewhere"]
