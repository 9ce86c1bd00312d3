"""Against the CGMS formulas, pyorbital, and the official lists."""

import h5py
import numpy as np
import pytest
from pyorbital.orbital import get_observer_look

from lsafire.imagers.seviri import FULL_DISK, GRID, WINDOWS
from lsafire.model.grid import Geometry, Window
from tests.support.real_data import real

LINES, COLUMNS = np.mgrid[700:3100:300, 700:3100:300].reshape(2, -1)


def cgms_lonlat(line, column):
    """The LRIT/HRIT Global Specification, section 4.4.3.2, with SEVIRI's constants."""
    x, y = (np.radians((each - 1857) * 2**16 / 13642337) for each in (column, line))
    a, b = 42164 * np.cos(x) * np.cos(y), np.cos(y) ** 2 + 1.006803 * np.sin(y) ** 2
    reach = (a - np.sqrt(a**2 - b * 1737121856)) / b
    s1, s2 = 42164 - reach * np.cos(x) * np.cos(y), reach * np.sin(x) * np.cos(y)
    s3 = -reach * np.sin(y)
    return np.degrees(np.arctan(s2 / s1)), np.degrees(np.arctan(1.006803 * s3 / np.hypot(s1, s2)))


@pytest.mark.parametrize("longitude", [0, 9.5, 45.5])
def test_places_follow_the_cgms_formulas(longitude):
    lon, lat = cgms_lonlat(LINES, COLUMNS)
    grid = GRID.at(longitude)
    np.testing.assert_allclose(grid.lonlat(LINES, COLUMNS), (lon + longitude, lat), atol=2e-4)
    np.testing.assert_allclose(grid.line_column(lon + longitude, lat), (LINES, COLUMNS), atol=0.01)


def test_a_shifted_image_lies_to_the_south_east():
    expected = cgms_lonlat(LINES + 0.5, COLUMNS + 0.5)
    np.testing.assert_allclose(GRID.at(0.0, shift=0.5).lonlat(LINES, COLUMNS), expected, atol=2e-4)
    np.testing.assert_allclose(
        GRID.at(0.0, shift=0.5).line_column(*expected), (LINES, COLUMNS), atol=0.01
    )


def test_what_is_out_of_view_is_nan():
    assert np.isnan(GRID.lonlat(1, 1)).all()
    assert np.isnan(GRID.line_column(120, 0)).all()


def test_view_angles_match_pyorbital():
    grid = GRID.at(41.5)
    lon, lat = grid.lonlat(LINES, COLUMNS)
    satellite = np.array([[41.5], [0.0], [35785.831]])
    azimuth, elevation = get_observer_look(
        *satellite, np.datetime64("2020-01-01"), lon, lat, 0 * lon
    )
    assert grid.view_zenith(lon, lat) == pytest.approx(90 - elevation, abs=0.01)
    east, north, _ = grid.towards_satellite(lon, lat)
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(azimuth, abs=0.01)


def test_places_and_angles_match_an_official_list():
    with h5py.File(next(real("lsasaf/frp-list").glob("*1215"))) as file:
        lon, lat = GRID.lonlat(file["ABS_LINE"][:], file["ABS_PIXEL"][:])
        assert lon == pytest.approx(file["LONGITUDE"][:] / 100, abs=0.015)
        assert lat == pytest.approx(file["LATITUDE"][:] / 100, abs=0.015)
        assert GRID.view_zenith(lon, lat) == pytest.approx(file["PIXEL_VZA"][:] / 100, abs=0.5)


def test_the_geotransform_starts_at_the_disks_corner():
    """The corner is that of pyresample's area msg_seviri_fes_3km."""
    expected = -5570248.7, 3000.4033, 0, 5570248.7, 0, -3000.4033
    assert GRID.geotransform(FULL_DISK) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "coff", "loff"),
    [("Euro", 308, 1808), ("NAfr", 618, 1158), ("SAfr", -282, 8), ("SAme", 1818, 398)],
)
def test_windows_have_the_official_offsets(name, coff, loff):
    window = WINDOWS[name]
    assert (window.first_column + coff - 1, window.first_line + loff - 1) == (1857, 1857)


def test_geometry_is_that_of_the_windows_pixels():
    window = Window(700, 2000, 2, 3)
    geometry = Geometry.of(GRID, window)
    lines, columns = (
        each[window.slices_in(FULL_DISK)] + 1 for each in np.indices(FULL_DISK.shape, np.int16)
    )
    expected = cgms_lonlat(lines.astype(float), columns.astype(float))
    np.testing.assert_allclose((geometry.lon, geometry.lat), expected, atol=2e-4)
