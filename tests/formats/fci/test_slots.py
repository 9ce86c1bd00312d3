"""Which files make a slot, and what is refused."""

import shutil

import h5py
import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.formats.readers import find_slots
from lsafire.imagers.fci import CHUNKS, GRID_2KM, chunk_window, chunks_for_box
from lsafire.model.grid import Window
from tests.support.fci_files import ENDS, PREFIX, simulated, write_chunks, write_zip
from tests.support.products import utc

SPAIN = Window(1930, 5150, 40, 60)  # in chunks 33 and 34
MIR, RED = "data/ir_38_hr/measured/", "data/vis_06_hr/measured/"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_chunks(tmp_path_factory.mktemp("fci"), simulated(SPAIN))


@pytest.fixture
def chunks(written, tmp_path):
    return [tmp_path / shutil.copy(path, tmp_path) for path in written]


def named(folder, kind="HRFI-FD--CHK-BODY", start="20250408092752", end="0057_0034"):
    name = f"{kind}--DIS-NC4E_C_EUMT_20250408093037_IDPFI_OPE_{start}_20250408092842_N_JLS_O_{end}"
    (path := folder / f"{PREFIX}-{name}.nc").touch()
    return path


def faults(paths):
    """After all that can be read has been."""
    [files], errors = find_slots(paths)
    loaded = files.read()
    imagery = loaded.calibrate().cut(SPAIN)
    assert np.isfinite(imagery.bt_mir[-5:]).all()  # chunk 33 goes on
    assert np.isnan(imagery.bt_mir[:5]).all()
    return errors + loaded.damaged


def test_names_give_slots_and_services(tmp_path):
    paths = [
        named(tmp_path),
        named(tmp_path, "FDHSI-FD--CHK-BODY"),
        named(tmp_path, "HRFI-FD--CHK-TRAIL", end="0057_0041"),
        named(tmp_path, start="20250408235959", end="0001_0001"),
        named(tmp_path, start="20250408235920", end="0144_0040"),
    ]
    slots, errors = find_slots(paths)
    assert not errors
    assert [(each.slot.time, each.slot.service, each.satellite) for each in slots] == [
        (utc("2025-04-08T09:20"), "mtg", "Meteosat-12"),
        (utc("2025-04-08T09:20"), "mtg-2km", "Meteosat-12"),
        (utc("2025-04-08T23:50"), "mtg", "Meteosat-12"),
        (utc("2025-04-09T00:00"), "mtg", "Meteosat-12"),
    ]


def test_an_eighth_of_the_disk_is_five_chunks(tmp_path):
    [files], _ = find_slots([named(tmp_path, end=f"0057_00{n}") for n in range(31, 40)])
    assert [eighth for eighth in range(1, 9) if not files.lacks(frozenset([eighth]))] == [7]


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"kind": "HRFI-Q4--CHK-BODY"}, "not read (HRFI-Q4)"),
        ({"kind": "3KM-AF-IR38-x-x"}, "not read (3KM-AF)"),
        ({"end": "0058_0034"}, "do not fit"),
        ({"end": "0201_0034"}, "do not fit"),
        ({"end": "0057_0041"}, "do not fit"),
        ({"start": "20251308092752"}, "impossible time"),
        ({"end": "copy"}, "only a part"),
    ],
)
def test_a_name_that_does_not_fit_is_refused(tmp_path, parts, cause):
    slots, [error] = find_slots([named(tmp_path, **parts)])
    assert not slots
    assert cause in error.cause


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("MTI1", "MTI2", "constants are not known"),
        ("FCI-1C", "mine", "is FCI Level 1c under another name"),
        ("20250724", "20250725", "was scanned at 2025-07-24 10:57"),
        ("_0034", "_0035", "other rows than those of chunk 35"),
        ("HRFI", "FDHSI", "lacks vis_06, vis_08, ir_38, ir_105, ir_123"),
    ],
)
def test_a_renamed_chunk_is_refused(chunks, old, new, cause):
    path = chunks[1].rename(chunks[1].with_name(chunks[1].name.replace(old, new)))
    slots, errors = find_slots([path])
    for files in slots:
        with pytest.raises(InputError) as refusal:
            files.read().calibrate()
        errors.append(refusal.value)
    assert [error.path for error in errors] == [path]
    assert cause in errors[0].cause


@pytest.mark.parametrize(
    ("variable", "attribute", "value", "cause"),
    [
        ("/", "platform", "MTI2", "is from MTI2"),
        ("data/mtg_geos_projection", "longitude_of_projection_origin", 9.5, "another grid"),
        ("data/mtg_geos_projection", "sweep_angle_axis", "x", "another grid"),
        (MIR + "x", "scale_factor", 2.79435763234e-5, "do not fit its size or its x and y"),
        (
            MIR + "y",
            "add_offset",
            -0.15561776,
            "do not fit its size or its x and y",
        ),  # half a pixel
        (RED + "start_position_row", None, 18375, "do not fit its size"),
        (MIR + "effective_radiance", "warm_scale_factor", 0.0, "(second gain)"),
        (MIR + "effective_radiance", "scale_factor", 0.0008, "impossible calibration of ir_38"),
        (MIR + "effective_radiance", "valid_range", [0, 4095], "(counts)"),
        (MIR + "radiance_to_bt_conversion_coefficient_wavenumber", None, 2569.0, "(band)"),
        (RED + "channel_effective_solar_irradiance", None, 1600.0, "of vis_06 (range)"),
        (MIR + "effective_radiance", None, 9000, "counts beyond their valid range"),
    ],
)
def test_content_that_does_not_fit_is_refused(chunks, variable, attribute, value, cause):
    with h5py.File(chunks[1], "r+") as file:
        if attribute:
            file[variable].attrs[attribute] = value
        else:
            file[variable][...] = value
    [error] = faults(chunks)
    assert error.path == chunks[1]
    assert cause in error.cause


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_truncated_chunk_does_not_cost_the_others(chunks, share):
    content = chunks[1].read_bytes()
    chunks[1].write_bytes(content[: int(share * len(content))])
    [error] = faults(chunks)
    assert (error.path, error.remedy) == (chunks[1], "Copy or download it again")


def test_damaged_pixels_are_refused(chunks):
    with h5py.File(chunks[1]) as file:
        place = file[MIR + "effective_radiance"].id.get_chunk_info(0)
    with chunks[1].open("r+b") as file:
        file.seek(place.byte_offset + place.size // 2)
        file.write(bytes(100))
    [error] = faults(chunks)
    assert "damaged" in error.cause


def test_a_second_copy_stands_in_for_a_damaged_one(chunks, tmp_path):
    archive = write_zip(tmp_path / "z", chunks)
    chunks[1].write_bytes(b"")
    [files], _ = find_slots([*chunks, archive])
    loaded = files.read()
    assert np.isfinite(loaded.calibrate().cut(SPAIN).bt_mir).all()
    assert [error.path for error in loaded.damaged] == [chunks[1]]


def test_the_chunks_of_a_box():
    assert chunks_for_box(-9.6, 37, -6.2, 42.2) == [34, 35]  # rows 9,233 to 9,622
    assert chunks_for_box(11.6, -18, 24.1, -4.4) == [14, 15, 16, 17, 18, 19]
    assert chunks_for_box(-180, -90, 180, 90) == list(CHUNKS)
    assert chunks_for_box(120, 0, 130, 10) == []
    assert chunks_for_box(170, 36, -5, 43.8) == chunks_for_box(-180, 36, -5, 43.8) != []
    assert [5569 - chunk_window(n, GRID_2KM).first_line for n in CHUNKS] == list(ENDS[5568][1:])
