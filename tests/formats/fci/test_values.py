"""Values, places and times, against satpy's own Scene and against real values."""

from dataclasses import replace

import h5py
import numpy as np
import pyproj
import pytest

from lsafire.formats.readers import find_slots
from lsafire.imagers.fci import GRID, HIGH_RESOLUTION, NORMAL_RESOLUTION
from lsafire.model.grid import Window
from lsafire.science.simulation import Conditions
from tests.support.fci_files import ROLES, cyprus, simulated, write_chunks, write_zip

# Across the end of chunk 33, which lies at another place in the visible channels.
SPAIN = Window(1930, 5150, 40, 60)


def read(paths, window):
    [files], errors = find_slots(paths)
    loaded = files.read()
    imagery = loaded.calibrate().cut(window)
    assert (errors, loaded.damaged) == ([], [])
    return imagery


@pytest.mark.filterwarnings("ignore:invalid value encountered in cast")  # in satpy
@pytest.mark.parametrize(
    ("service", "window"),
    [(HIGH_RESOLUTION, SPAIN), (NORMAL_RESOLUTION, Window(985, 2570, 20, 30))],
)
def test_values_places_and_times_are_those_of_satpys_scene(tmp_path, service, window):
    import satpy

    fire = window.first_line + 5, window.first_column + 9, 4000
    written = simulated(window, service, fires=[fire], conditions=Conditions(1, 0.3, 0.1))
    paths = write_chunks(tmp_path, written, jpeg=False, every_channel=True)
    ours = read(paths, window)
    assert ours.slot == written.slot
    assert ours.bt_mir.max() > 400  # in the second gain

    names = [name for name, role in ROLES.items() if getattr(written, role) is not None]
    scene = satpy.Scene(list(map(str, paths)), reader="fci_l1c_nc")
    scene.load([*names, "ir_38_time"], upper_right_corner="NE")
    part = window.slices_in(service.grid.full_disk)
    # The netCDF library serves one thread at a time.
    compute = lambda data: data.compute(scheduler="synchronous").values  # noqa: E731
    for name in names:
        theirs, atol = scene[name], 1e-3
        if name.startswith("vis"):
            finer = tuple(slice(2 * each.start, 2 * each.stop) for each in part)
            theirs, atol = theirs[finer].coarsen(x=2, y=2).mean() / 100, 1e-6
        else:
            theirs = theirs[part]
        np.testing.assert_allclose(getattr(ours, ROLES[name]), compute(theirs), atol=atol)
        # And satpy finds in the files what was written.
        np.testing.assert_allclose(compute(theirs), getattr(written, ROLES[name]), atol=atol * 300)
    place = scene["ir_38"].attrs["area"][part].get_lonlats()
    lines, columns = np.mgrid[part] + 1
    np.testing.assert_allclose(ours.grid.lonlat(lines, columns), place, atol=1e-5)
    seconds = (ours.line_times - np.datetime64("2000-01-01")) / np.timedelta64(1, "s")
    np.testing.assert_allclose(seconds, np.median(compute(scene["ir_38_time"][part]), 1), atol=1)


def test_real_values_come_back_in_both_gains(tmp_path):
    """They fall on whole counts only if the gains and the band's constants are the real ones."""
    real = cyprus()
    ours = read(write_chunks(tmp_path, real), real.window)
    assert np.nanmax(ours.bt_mir) == pytest.approx(375, abs=0.5)
    np.testing.assert_allclose(ours.bt_mir, real.bt_mir, atol=2e-4)
    np.testing.assert_allclose(ours.bt_tir, real.bt_tir, atol=0.03)
    np.testing.assert_allclose(ours.reflectance_06, real.reflectance_06, atol=3e-4)
    row, column = np.unravel_index(np.nanargmax(ours.bt_mir), real.window.shape)
    # The raster's own corner, in metres.
    view = pyproj.Proj("+proj=geos +h=35786400 +ellps=WGS84")
    place = view(2640500 + 1000 * column, 3557500 - 1000 * row, inverse=True)
    at = real.window.first_line + row, real.window.first_column + column
    np.testing.assert_allclose(GRID.lonlat(*at), place, atol=1e-6)


def test_a_zip_gives_the_same_as_its_chunks(tmp_path):
    paths = write_chunks(tmp_path, simulated(SPAIN))
    loose, zipped = read(paths, SPAIN), read([write_zip(tmp_path, paths)], SPAIN)
    assert np.isfinite(loose.reflectance_06).all()
    np.testing.assert_equal(vars(zipped), vars(loose))


def test_attributes_are_read_as_the_netcdf_library_writes_them(tmp_path):
    """Numbers as arrays of one, and texts as bytes. Some files give the projection as text."""
    paths = write_chunks(tmp_path, simulated(SPAIN))
    before = read(paths, SPAIN)
    with h5py.File(paths[0], "r+") as file:
        file.attrs["platform"] = np.bytes_("MTI1")
        projection = file["data/mtg_geos_projection"].attrs
        for name in ("sweep_angle_axis", "perspective_point_height", "inverse_flattening"):
            projection[name] = np.bytes_(str(np.asarray(projection[name]).item()))
        packing = file["data/ir_38_hr/measured/effective_radiance"].attrs
        packing["scale_factor"] = np.ravel(packing["scale_factor"])
    np.testing.assert_equal(vars(read(paths, SPAIN)), vars(before))


def test_quality_flags_are_obeyed(tmp_path):
    window = replace(SPAIN, lines=3)
    flags = np.zeros(window.shape, np.uint8)
    flags[1, :8] = 1 << np.arange(8)
    quality = {"ir_38": flags, "vis_06": np.roll(flags, 10), "ir_105": np.roll(flags, 20)}
    imagery = read(write_chunks(tmp_path, simulated(window), quality=quality), window)
    for image, first in ((imagery.bt_mir, 0), (imagery.reflectance_06, 10), (imagery.bt_tir, 20)):
        # Missing, radiometric, noise and geolocation.
        assert np.argwhere(np.isnan(image)).tolist() == [[1, first + bit] for bit in range(4)]
    assert np.argwhere(imagery.saturated).tolist() == [[1, 4], [1, 7]]


def test_a_radiance_below_zero_is_cold_cloud_and_not_missing(tmp_path):
    written = simulated(replace(SPAIN, lines=2))
    written.bt_mir[0, 0] = 100
    assert 150 <= read(write_chunks(tmp_path, written), written.window).bt_mir[0, 0] < 210
