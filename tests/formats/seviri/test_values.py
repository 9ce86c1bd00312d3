"""Values, places and times, against satpy's own readers."""

import pickle
import subprocess
import sys
import warnings
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import satpy

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.readers import find_slots
from lsafire.formats.seviri import hrit
from lsafire.formats.seviri.find import first_prologue
from lsafire.imagers import SERVICES
from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window
from lsafire.model.slot import Slot, Source
from tests.support.real_data import real
from tests.support.seviri_files import (
    FIVE,
    NUMBERS,
    Scan,
    read_slot,
    write_hrit,
    write_native,
    write_netcdf,
)

TIME = datetime(2020, 9, 6, 12, 15, tzinfo=UTC)
WINDOW = Window(917, 2001, 20, 32)  # across segments 6 and 7
FIELDS = ("reflectance_06", "reflectance_08", "bt_mir", "bt_tir", "bt_120")
WRITERS = {
    "seviri_l1b_hrit": write_hrit,
    "seviri_l1b_native": lambda folder, scan: [write_native(folder, scan, hrv=True)],
    "seviri_l1b_nc": lambda folder, scan: [write_netcdf(folder, scan)],
}


def random_scan(window=WINDOW, **details):
    random = np.random.default_rng(1)
    counts = {name: random.integers(0, 1024, window.shape, np.uint16) for name in NUMBERS}
    return Scan(TIME, window, counts, **details)


def read(paths):
    (files,), unrelated = find_slots(paths)
    imagery, damaged = read_slot(pickle.loads(pickle.dumps(files)))
    assert unrelated == damaged == []
    return imagery


def by_satpy(paths, reader, channels=FIVE):
    options = {"pad_data": False} if reader == "seviri_l1b_hrit" else {}
    with warnings.catch_warnings(action="ignore"):
        scene = satpy.Scene([str(path) for path in paths], reader=reader)
        scene.load(list(channels), upper_right_corner="NE", **options)
        return {name: scene[name].compute() for name in channels}


def assert_same_place(grid, window, theirs):
    area = theirs.attrs["area"]
    x, y = area.get_proj_vectors()
    lines = np.arange(window.first_line, window.last_line + 1)
    our_x, our_y = grid.xy(lines, np.arange(window.first_column, window.last_column + 1))
    np.testing.assert_allclose(our_x, x, atol=1.0, rtol=0)
    np.testing.assert_allclose(our_y, y, atol=1.0, rtol=0)
    row, column = window.lines - 1, window.columns // 2
    ours = grid.lonlat(window.last_line, window.first_column + column)
    np.testing.assert_allclose(ours, area.get_lonlat(row, column), atol=1e-4)


def assert_agrees(imagery, theirs):
    for channel, field in zip(FIVE, FIELDS, strict=True):
        ours, scale = getattr(imagery, field), 100 if channel.startswith("VIS") else 1
        assert ours.dtype == np.float32
        np.testing.assert_allclose(ours, theirs[channel].values / scale, rtol=1e-6)
    mir = theirs["IR_039"]
    assert_same_place(imagery.grid, imagery.window, mir)
    recorded = ~np.isnat(mir.acq_time.values)
    np.testing.assert_array_equal(imagery.line_times[recorded], mir.acq_time.values[recorded])
    assert imagery.slot.time.replace(tzinfo=None) == mir.attrs["start_time"]
    assert imagery.satellite == mir.attrs["platform_name"]


@pytest.mark.parametrize("reader", WRITERS)
@pytest.mark.parametrize(
    ("details", "service", "grid"),
    [
        ({"satellite": 10, "longitude": 9.5, "rapid": True}, "rss", GRID.at(9.5)),
        (
            {"satellite": 8, "longitude": 41.5, "earth_model": 1, "radiance_type": 1},
            "iodc",
            GRID.at(41.5, shift=0.5),
        ),
    ],
)
def test_each_format_agrees_with_satpy(tmp_path, reader, details, service, grid):
    paths = WRITERS[reader](tmp_path, random_scan(**details))
    imagery = read(paths)
    assert imagery.slot == Slot(TIME, Source.LSAFIRE, SERVICES[service])
    assert (imagery.grid, imagery.window) == (grid, WINDOW)
    assert_agrees(imagery, by_satpy(paths, reader))


def test_a_native_file_of_full_width_agrees_with_satpy(tmp_path):
    """Its HRV lines are half as wide as its header says, and it is read in several blocks."""
    paths = [write_native(tmp_path, random_scan(Window(900, 1, 240, 3712)), hrv=True)]
    assert_agrees(read(paths), by_satpy(paths, "seviri_l1b_native"))


def test_a_native_rectangle_loses_its_padding(tmp_path):
    scan = random_scan(Window(917, 2001, 20, 30))
    imagery = read([write_native(tmp_path, scan)])
    assert imagery.window == scan.window
    np.testing.assert_array_equal(imagery.bt_tir, read(write_hrit(tmp_path, scan)).bt_tir)


def test_packing_changes_nothing(tmp_path):
    scan = random_scan()
    plain = read(write_hrit(tmp_path / "plain", scan))
    for paths in (
        write_hrit(tmp_path / "bzip2", scan, compress=True),
        [write_native(tmp_path, scan, zipped=True)],
    ):
        packed = read(paths)
        for field in (*FIELDS, "line_times"):
            np.testing.assert_array_equal(getattr(packed, field), getattr(plain, field))
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize("reader", WRITERS)
@pytest.mark.parametrize("marks", [(3, 4, 4), (1, 4, 0), (0, 1, 4), (3, 3, 0)])
def test_lines_marked_unusable_are_missing(tmp_path, reader, marks):
    scan = replace(Scan.uniform(TIME, WINDOW), unusable_lines=(919,), marks=marks)
    missing = np.isnan(read(WRITERS[reader](tmp_path, scan)).bt_mir)
    assert missing[2].all()
    assert missing.sum() == WINDOW.columns


def test_real_segments_agree_with_satpy():
    paths = sorted(real("seviri/north").glob("*202009060030*"))
    imagery = read(paths)
    assert (imagery.window, imagery.complete) == (Window(1, 1, 928, 3712), False)
    assert imagery.grid == GRID
    assert_agrees(imagery, by_satpy(paths, "seviri_l1b_hrit"))
    # Lines in space have no time of their own.
    assert np.abs(np.diff(imagery.line_times)).max() < np.timedelta64(3, "s")


def test_a_real_wavelet_segment_decompresses_and_lies_half_a_pixel_off(tmp_path):
    paths = sorted(real("seviri/wavelet").iterdir())
    (files,), _ = find_slots(paths)
    header, _ = first_prologue(files.hrit_files)
    segment = next(each for each in files.hrit_files if each.label.part == "IR_108")
    strip = hrit.read_segment(segment.file, segment.label, header)
    # satpy finds a file only under its uncompressed name.
    for path in paths:
        (tmp_path / path.name.replace("-C_", "-__")).symlink_to(path)
    theirs = by_satpy(tmp_path.iterdir(), "seviri_l1b_hrit", ["IR_108"])["IR_108"]
    np.testing.assert_allclose(strip.calibrated(strip.window), theirs.values, rtol=1e-6)
    assert 240 < np.nanmedian(theirs.values) < 280
    assert header.grid.shift == 0.5
    assert_same_place(header.grid, strip.window, theirs)


def test_wavelet_data_say_what_they_need(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyPublicDecompWT", None)
    data = hrit.WAVELET_START + hrit.WAVELET_END
    with pytest.raises(InputError, match="pip install pyPublicDecompWT"):
        hrit._decompress(InputFile(tmp_path / "segment"), data, data)


def test_hrit_is_read_without_the_slow_imports(tmp_path):
    script = """
import pathlib, sys
import lsafire.cli.process
from lsafire.pipeline.process.job import find_slots
find_slots(list(pathlib.Path(sys.argv[1]).iterdir()))[0][0].read().calibrate()
assert not {"dask", "h5py", "netCDF4", "pandas", "satpy", "xarray"} & set(sys.modules)
"""
    write_hrit(tmp_path, Scan.uniform(TIME))
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
