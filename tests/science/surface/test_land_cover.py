import h5py
import numpy as np
import pyproj
import pytest

from lsafire import builtin
from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Geometry, Window
from lsafire.science.surface.land_cover import (
    MODIS_LEGEND,
    LandCover,
    LandCoverMap,
    Volcanoes,
    land_cover_names,
    translate,
)
from tests.support.real_data import real


@pytest.mark.parametrize(
    ("lon", "lat", "name"),
    [
        (-30, 0, "water"),  # the Atlantic
        (33, -1, "water"),  # Lake Victoria
        (25, 24, "bare"),  # the Libyan Desert
        (2.35, 48.86, "urban"),  # Paris
        (-65, -5, "broadleaf_evergreen_forest"),  # Amazonia
        (-42, 72, "snow"),  # Greenland
        (31.1, 30.9, "cropland"),  # the Nile delta
        (np.nan, np.nan, ""),
    ],
)
def test_well_known_places(lon, lat, name):
    assert land_cover_names(builtin.land_cover().at(np.array([lon]), np.array([lat]))) == [name]


def test_water_matches_the_official_mask():
    with h5py.File(next(real("lsasaf/frp-quality").iterdir())) as file:
        flags = file["QUALITYFLAG"][::9, ::9]
    ours = builtin.land_cover().at(*GRID.lonlat(*np.mgrid[1:3713:9, 1:3713:9]))
    assert np.mean(((ours == LandCover.WATER) == (flags == 10))[flags != 255]) > 0.99


def test_a_cell_holds_its_north_and_west_edges():
    cover = LandCoverMap(np.array([[1, 2], [3, 4]], np.uint8), west=10, north=50, step=0.5)
    lon, lat = np.array([(10, 50), (10.5, 49.9), (10.4, 49.5), (11, 49.5), (10, 49), (9.9, 50)]).T
    assert cover.at(lon, lat).tolist() == [1, 2, 3, 255, 255, 255]


def test_a_class_outside_the_legend_is_unknown():
    assert translate(np.array([16, 99], np.uint8), MODIS_LEGEND).tolist() == [15, 255]


@pytest.mark.parametrize("radius", [0, 5, 12])
@pytest.mark.parametrize("first_column", [2263, 2276])
def test_the_volcano_mask_follows_geodesic_distances(radius, first_column):
    window = Window(608, first_column, 25, 25)  # with Etna, and just east of it
    geometry = Geometry.of(GRID, window)
    etna = np.broadcast_arrays(15.0, 37.75, geometry.lon)[:2]
    km = pyproj.Geod(ellps="WGS84").inv(*etna, geometry.lon, geometry.lat)[2] / 1000
    expected = km <= max(radius, min(km.min(), 3))
    assert expected.any() or first_column == 2276
    volcanoes = Volcanoes(np.array([15.0, 140.0]), np.array([37.75, 37.75]))
    assert (volcanoes.mask(GRID, window, geometry, radius) == expected).all()
    if first_column == 2263:
        assert (volcanoes.near(geometry, radius) == expected).all()
