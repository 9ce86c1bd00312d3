"""Telling files apart, grouping them, and what happens to bad ones."""

import bz2
import gzip
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import h5py
import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.formats.readers import find_slots
from lsafire.formats.seviri import hrit
from lsafire.formats.seviri.find import first_prologue
from lsafire.imagers.seviri import FULL_DISK
from lsafire.model.grid import Window
from tests.support.real_data import real
from tests.support.seviri_files import (
    ANGOLA,
    Scan,
    read_slot,
    write_hrit,
    write_native,
    write_netcdf,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

TIME = datetime(2020, 9, 6, 0, 15, tzinfo=UTC)
SCAN = Scan.uniform(TIME).with_fire(2305, 2480)
NORTH = Window(900, 2001, 8, 8)


def named(folder, part):
    (path,) = folder.glob(f"*{part}*")
    return path


def truncate(path, keep=0.5):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * keep)])
    return path


def only_slot(folder):
    (files,), errors = find_slots(folder.iterdir())
    assert errors == []
    return files


def refusal(folder):
    with pytest.raises(InputError) as caught:
        read_slot(only_slot(folder))
    return caught.value


def test_slots_and_services_in_one_folder_come_in_time_order(tmp_path):
    write_hrit(tmp_path, SCAN, compress=True)
    write_native(tmp_path, replace(SCAN, time=TIME - timedelta(minutes=15)))
    write_netcdf(tmp_path, replace(SCAN, satellite=9, longitude=45.5))
    rapid = Scan.uniform(
        TIME + timedelta(minutes=5), NORTH, satellite=10, longitude=9.5, rapid=True
    )
    write_hrit(tmp_path, rapid, service="")  # only the prologue tells the service
    slots, errors = find_slots(tmp_path.iterdir())
    assert errors == []
    assert [(str(each.slot), each.satellite) for each in slots] == [
        ("2020-09-06 00:00 0deg", "Meteosat-11"),
        ("2020-09-06 00:15 0deg", "Meteosat-11"),
        ("2020-09-06 00:15 iodc", "Meteosat-9"),
        ("2020-09-06 00:20 rss", "Meteosat-10"),
    ]


@pytest.mark.parametrize("pack", [bytes, bz2.compress, gzip.compress])
def test_files_are_told_by_content(tmp_path, pack):
    paths = write_hrit(tmp_path, SCAN)
    paths.append(write_native(tmp_path, replace(SCAN, time=TIME + timedelta(minutes=15))))
    for number, path in enumerate(paths):
        (tmp_path / f"{number}.nc").write_bytes(pack(path.read_bytes()))
        path.unlink()
    slots, errors = find_slots(tmp_path.iterdir())
    assert (len(slots), errors) == (2, [])
    for files in slots:
        imagery, _ = read_slot(files)
        assert imagery.complete
        assert imagery.bt_mir[16, 19] == pytest.approx(325, abs=0.1)


def test_a_zip_of_segments_is_a_slot(tmp_path):
    with zipfile.ZipFile(tmp_path / "slot.zip", "w") as archive:
        for path in write_hrit(tmp_path / "loose", SCAN):
            archive.write(path, path.name)
    (files,), _ = find_slots([tmp_path / "slot.zip"])
    assert files.paths == (tmp_path / "slot.zip",)
    assert read_slot(files)[0].complete


def test_a_native_file_needs_no_text_header(tmp_path):
    path = write_native(tmp_path, SCAN, text_header=False)
    assert str(find_slots([path])[0][0].slot) == "2020-09-06 00:15 0deg"


def test_other_channels_and_delivery_notes_are_passed_over_and_no_epilogue_is_needed(tmp_path):
    write_hrit(tmp_path, replace(SCAN, counts=SCAN.counts | {"WV_062": SCAN.counts["IR_108"]}))
    named(tmp_path, "EPI").unlink()
    (tmp_path / "manifest.xml").write_text("<manifest/>")
    files = only_slot(tmp_path)
    assert (len(files.paths), files.missing_segments) == (11, set())


def test_a_second_copy_stands_in_for_a_damaged_one(tmp_path):
    write_hrit(tmp_path, SCAN)
    damaged = truncate(named(tmp_path, "IR_039___-000004"))
    write_hrit(tmp_path, SCAN, compress=True)
    imagery, errors = read_slot(only_slot(tmp_path))
    assert imagery.complete
    assert not np.isnan(imagery.bt_mir).any()
    assert [error.path for error in errors] == [damaged]


def test_two_satellites_in_one_service_give_one_slot_and_say_so(tmp_path):
    write_hrit(tmp_path, SCAN)
    write_hrit(tmp_path, replace(SCAN, satellite=10))[-1].unlink()
    (files,), (error,) = find_slots(tmp_path.iterdir())
    assert files.satellite == "Meteosat-11"
    assert "Meteosat-10's view of 2020-09-06 00:15 0deg" in str(error)


def test_two_services_under_one_satellites_name_are_not_mixed(tmp_path):
    write_hrit(tmp_path, SCAN)
    write_hrit(tmp_path, Scan.uniform(TIME, longitude=41.5))
    write_native(tmp_path, Scan.uniform(TIME, NORTH, longitude=9.5, rapid=True))
    slots, errors = find_slots(tmp_path.iterdir())
    images = [read_slot(files)[0] for files in slots]
    assert errors == []
    assert [
        (each.slot.service, each.grid.longitude, each.bt_mir.max() > 320) for each in images
    ] == [
        ("0deg", 0, True),
        ("iodc", 41.5, False),
        ("rss", 9.5, False),
    ]


def test_segments_stand_in_for_a_damaged_native_file_of_their_slot(tmp_path):
    damaged = truncate(write_native(tmp_path, SCAN), 0.55)
    write_hrit(tmp_path, SCAN)
    imagery, errors = read_slot(only_slot(tmp_path))
    assert (imagery.complete, [error.path for error in errors]) == (True, [damaged])


def test_a_damaged_member_does_not_cost_a_zip_its_other_slots(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        archive.write(truncate(write_native(tmp_path, SCAN), 0.1), "cut.nat")
        archive.write(write_native(tmp_path, SCAN), "whole.nat")
    (files,), (error,) = find_slots([tmp_path / "day.zip"])
    assert error.cause == "holds cut.nat, which is truncated"
    assert read_slot(files)[0].complete


def test_a_missing_thermal_segment_shrinks_the_window(tmp_path):
    write_hrit(tmp_path, SCAN)
    named(tmp_path, "IR_108___-000004").unlink()
    files = only_slot(tmp_path)
    imagery, errors = read_slot(files)
    assert (files.missing_segments, imagery.complete, errors) == ({4}, False, [])
    assert imagery.window == Window(2321, 2461, 32, 64)


def test_a_missing_visible_segment_leaves_a_gap(tmp_path):
    write_hrit(tmp_path, SCAN)
    named(tmp_path, "VIS006___-000004").unlink()
    imagery, _ = read_slot(only_slot(tmp_path))
    assert (imagery.window, imagery.complete) == (ANGOLA, False)
    assert np.isnan(imagery.reflectance_06).all(axis=1).tolist() == [True] * 32 + [False] * 32


def test_lines_of_a_missing_segment_keep_the_pace_of_the_scan(tmp_path):
    scan = Scan.uniform(TIME, Window(1850, 2001, 480, 4))
    write_hrit(tmp_path, scan)
    named(tmp_path, "IR_039___-000004").unlink()
    imagery, _ = read_slot(only_slot(tmp_path))
    assert np.isnan(imagery.bt_mir[200]).all()
    assert imagery.line_times[200].item() == scan.line_time(2050).replace(tzinfo=None)


def test_a_whole_disk_scan_by_the_rapid_satellite_keeps_its_line_times(tmp_path):
    scan = Scan.uniform(TIME, NORTH, longitude=9.5)
    write_hrit(tmp_path, scan)
    imagery, _ = read_slot(only_slot(tmp_path))
    assert imagery.line_times[0].item() == scan.line_time(900).replace(tzinfo=None)


def test_a_rectangle_of_the_disk_is_incomplete(tmp_path):
    write_native(tmp_path, replace(SCAN, planned=FULL_DISK))
    assert not read_slot(only_slot(tmp_path))[0].complete


def test_rapid_scan_is_complete_with_its_three_segments(tmp_path):
    planned = Window(1, 2001, 3712, 4)
    write_hrit(tmp_path, Scan.uniform(TIME, Window(1, 2001, 1392, 4), rapid=True, planned=planned))
    files = only_slot(tmp_path)
    assert (files.missing_segments, read_slot(files)[0].complete) == (set(), True)


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("keep", [0, 0.002, 0.5, 0.99])
def test_a_truncated_segment_is_named_and_left_out(tmp_path, compress, keep):
    write_hrit(tmp_path, SCAN, compress=compress)
    path = truncate(named(tmp_path, "IR_039___-000003"), keep)
    imagery, (error,) = read_slot(only_slot(tmp_path))
    assert (error.path, imagery.complete, imagery.window.lines) == (path, False, 32)
    assert "is truncated" in str(error)


def test_a_compressed_segment_under_a_wrong_name_is_not_believed(tmp_path):
    write_hrit(tmp_path, SCAN, compress=True)
    wrong = named(tmp_path, "IR_039___-000003")
    wrong.write_bytes(named(tmp_path, "IR_108___-000003").read_bytes())
    _, (error,) = read_slot(only_slot(tmp_path))
    assert error.path == wrong
    assert "IR_108" in error.cause


def test_an_encrypted_segment_is_left_out(tmp_path):
    write_hrit(tmp_path, SCAN)
    path = named(tmp_path, "IR_039___-000003")
    path.write_bytes(path.read_bytes().replace(b"0015-__", b"0015-CE"))
    assert "is encrypted" in str(read_slot(only_slot(tmp_path))[1][0])


def test_no_damage_to_a_header_escapes_as_another_error_or_moves_a_fire(tmp_path, capfd):
    scan = Scan.uniform(TIME, Window(929, 1, 464, 3712)).with_fire(930, 2)
    write_hrit(tmp_path, replace(scan, counts={"IR_039": scan.counts["IR_039"]}))
    files = only_slot(tmp_path).hrit_files
    (header, _), segment = first_prologue(files), files[0]
    sound = segment.file.path.read_bytes()
    for position in range(160):
        with segment.file.path.open("r+b") as stream:
            stream.write(sound[:position] + bytes([sound[position] ^ 1]))
        with suppress(InputError):
            strip = hrit.read_segment(segment.file, segment.label, header)
            assert (strip.window, strip.counts.argmax()) == (scan.window, 3713), position
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("position", [6198, 100_000, 300_000])
def test_damaged_wavelet_data_are_refused_although_they_decompress(tmp_path, position, capfd):
    for path in real("seviri/wavelet").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    with named(tmp_path, "IR_039").open("r+b") as stream:
        stream.seek(position)
        stream.write(bytes(100))
    assert "has damaged wavelet data" in str(refusal(tmp_path))
    assert capfd.readouterr() == ("", "")


def test_a_missing_prologue_refuses_the_slot(tmp_path):
    write_hrit(tmp_path, SCAN)
    named(tmp_path, "PRO").unlink()
    assert "has no prologue. Add the slot's PRO file" in str(refusal(tmp_path))


def test_a_truncated_prologue_is_named(tmp_path):
    write_hrit(tmp_path, SCAN)
    path = truncate(named(tmp_path, "PRO"))
    assert str(refusal(tmp_path)).startswith(f"{path} is truncated")


@pytest.mark.parametrize("write", [write_hrit, write_native, write_netcdf])
def test_missing_channels_are_named(tmp_path, write):
    write(
        tmp_path, replace(SCAN, counts={n: SCAN.counts[n] for n in ("VIS006", "IR_039", "IR_108")})
    )
    assert "lacks VIS008, IR_120." in str(refusal(tmp_path))


def test_channels_that_are_switched_off_are_missing(tmp_path):
    write_hrit(tmp_path, replace(SCAN, radiance_type=0))
    assert "lacks IR_039, IR_108, IR_120." in str(refusal(tmp_path))


def test_a_channel_lost_to_damage_names_the_damaged_file(tmp_path):
    write_hrit(tmp_path, Scan.uniform(TIME, NORTH))
    path = truncate(named(tmp_path, "IR_120"))
    error = refusal(tmp_path)
    assert error.path == path
    assert "lacks IR_120" in error.cause


def test_thermal_channels_with_no_segment_in_common_name_the_damaged_file(tmp_path):
    write_hrit(tmp_path, SCAN)
    named(tmp_path, "IR_108___-000003").unlink()
    path = truncate(named(tmp_path, "IR_039___-000004"))
    error = refusal(tmp_path)
    assert error.path == path
    assert error.cause.endswith("lacks a segment with both IR_039 and IR_108")


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:460_000] + content[460_003:],
        lambda content: content.replace(b": 1361 ", b": 1341 "),
    ],
    ids=["bytes lost", "another southern edge"],
)
def test_a_native_file_whose_lines_are_out_of_place_is_refused(tmp_path, damage):
    path = write_native(tmp_path, SCAN)
    path.write_bytes(damage(path.read_bytes()))
    assert "its lines are not those that its header states" in refusal(tmp_path).cause


def test_a_truncated_native_file_is_refused(tmp_path):
    path = truncate(write_native(tmp_path, SCAN), 0.55)
    assert str(refusal(tmp_path)) == f"{path} is truncated. Copy or download it again."


def test_files_that_are_no_imagery_get_a_line_each(tmp_path):
    (tmp_path / "notes.txt").write_text("fires")
    (tmp_path / "empty").touch()
    with h5py.File(tmp_path / "weather.nc", "w") as other:
        other["t2m"] = [280.0]
    truncate(write_native(tmp_path, SCAN, zipped=True))
    truncate(write_netcdf(tmp_path, SCAN))
    write_native(tmp_path, replace(SCAN, earth_model=7))
    paths = [*tmp_path.iterdir(), tmp_path / "absent"]
    slots, errors = find_slots(paths)
    assert (slots, [error.path for error in errors]) == ([], paths)
    causes = {error.path.suffix or error.path.name: error.cause for error in errors}
    assert (causes[".txt"], causes["empty"]) == (
        "is not FCI Level 1c or SEVIRI Level 1.5 imagery",
        "is empty",
    )
    assert causes[".zip"].startswith("is truncated or damaged")
    assert causes[".nat"] == "has a damaged header (impossible earth model)"
    assert causes["absent"] == "cannot be opened: No such file or directory"


def test_the_real_wavelet_slot_is_refused_for_its_channels():
    assert "lacks VIS006, VIS008, IR_120." in str(refusal(real("seviri/wavelet")))
