"""The LSA SAF readers, on small files in the official layout."""

import bz2

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf import reading
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.model.grid import Window
from lsafire.pipeline.ingest.kinds import read_content
from tests.support.lsasaf_files import ANGOLA, SPAIN, image, write_file, write_list, write_quality
from tests.support.products import utc


def read(path):
    return read_content(InputFile(path))


def refusal(path):
    with pytest.raises(InputError) as caught:
        read(path)
    return caught.value.cause


def test_a_list_gives_physical_values(tmp_path):
    part = read(write_list(tmp_path / "list", [ANGOLA, SPAIN], {"FRP": [500, 70997]}))
    pixels, slot = part.pixels, part.origin.slot
    assert (slot.time, slot.source, slot.service) == (utc("2016-06-01T12:00"), "lsasaf", "0deg")
    assert part.origin.satellite == "Meteosat-10"
    assert list(zip(pixels.grid_line, pixels.grid_column, strict=True)) == [SPAIN, ANGOLA]
    assert pixels.frp.tolist() == [7099.7, 50.0]
    assert (pixels.bt_mir[0], pixels.confidence[0], pixels.pixel_area[0]) == (320.4, 0.85, 11.48)
    assert pixels.observed[0] == np.datetime64("2016-06-01T12:05")


@pytest.mark.parametrize(
    ("frp", "stored", "true"),
    [
        (18_000, 32_000, 320.0),
        (22_000, 39_108 - 65_536, 391.08),  # wrapped to a negative value
        (40_000, 71_105 - 65_536, 711.05),  # and to a plausible one
        (70_000, 124_435 - 2 * 65_536, 1244.35),
        (22_000, -999, 391.08),  # the root sum of squares of 0.1, 0.02, 0.14 and 0.04 is 0.177764
    ],
)
def test_an_overflowed_uncertainty_is_recovered(tmp_path, frp, stored, true):
    path = write_list(tmp_path / "list", [ANGOLA], {"FRP": frp, "FRP_UNCERTAINTY": stored})
    assert read(path).pixels.frp_uncertainty[0] == pytest.approx(true, abs=1e-6)


@pytest.mark.parametrize(
    ("scales", "stored", "true"),
    [
        ({"ERR_RADIOMETRIC": 100}, {"FRP_UNCERTAINTY": 889}, 8.89),  # the errors mean another thing
        ({"FRP_UNCERTAINTY": 1000}, {"FRP": 4000, "FRP_UNCERTAINTY": 71_106 - 65_536}, 71.11),
    ],
)
def test_an_uncertainty_is_unwrapped_only_as_its_own_file_bears_out(tmp_path, scales, stored, true):
    path = write_list(tmp_path / "list", [ANGOLA], stored)
    with h5py.File(path, "a") as file:
        for name, scale in scales.items():
            file[name].attrs["SCALING_FACTOR"] = scale
    assert read(path).pixels.frp_uncertainty[0] == pytest.approx(true)


def test_a_hot_background_is_not_read_as_a_negative_one(tmp_path):
    path = write_list(tmp_path / "list", [SPAIN, ANGOLA], {"RAD_BCK": [33_500 - 65_536, -999]})
    assert read(path).pixels.background_radiance == pytest.approx([3.35, np.nan], nan_ok=True)


def test_missing_values_are_compared_as_stored(tmp_path):
    path = write_list(tmp_path / "list", [SPAIN, ANGOLA], {"BW_BTD": [-999, -998], "ACQTIME": -999})
    pixels = read(path).pixels
    np.testing.assert_array_equal(pixels.background_bt_difference, [np.nan, -9.98])
    assert np.isnat(pixels.observed).all()


def test_a_scan_past_midnight_belongs_to_the_next_day(tmp_path):
    path = write_list(tmp_path / "list", [SPAIN], {"ACQTIME": 1}, time="201606012345")
    assert read(path).pixels.observed[0] == np.datetime64("2016-06-02T00:01")


@pytest.mark.parametrize(("stored", "saturated"), [(3349, False), (3350, True)])
def test_saturation_starts_at_335_kelvin(tmp_path, stored, saturated):
    path = write_list(tmp_path / "list", [SPAIN], {"BT_MIR": stored})
    assert read(path).pixels.saturated[0] == saturated


@pytest.mark.parametrize(
    ("time", "written", "true"),
    [("201806011200", 41.5, 41.5), ("201806011200", 0, 41.5), ("202306011200", 0, 45.5)],
)
def test_the_indian_ocean_service_has_its_own_longitude(tmp_path, time, written, true):
    path = write_list(
        tmp_path / "list",
        [(1200, 2900)],
        None,
        true,
        region="IODC-Disk",
        time=time,
        longitude=written,
    )
    origin = read(path).origin
    assert (origin.slot.service, origin.footprint.grid.longitude) == ("iodc", true)


def test_a_netcdf_list_has_its_attributes_as_arrays(tmp_path):
    path = write_list(tmp_path / "NetCDF_LSASAF_MSG-IODC_FRP-PIXEL-ListProduct", [ANGOLA])
    with h5py.File(path, "a") as file:
        file["FRP"].attrs.update(SCALING_FACTOR=[100.0], OFFSET=[2.0], MISSING_VALUE=[-999])
        file["phony_dim_0"] = [0.0]
    assert read(path).pixels.frp.tolist() == [7.0]


def test_a_regional_image_lies_where_its_offsets_say(tmp_path):
    path = write_quality(tmp_path / "q", "SAfr", 3, {ANGOLA: 1, (1850, 2140): -1})
    with h5py.File(path, "a") as file:
        file.attrs["PROJECTION_NAME"] = "Geos<000.0>"
    flags = read(path).flags
    assert flags.window == Window(1850, 2140, 1191, 1211)
    assert (flags.values[350, 310], flags.values[0, 0], flags.values[0, 1]) == (1, 255, 3)


def test_fdm_metadata_is_read_by_table_11(tmp_path):
    row = [351, 311, 331.5, 30.25, 25.5, 0.08, 0.21, 301.25, 299.5]
    glint = [2, 3, 0.3, 0.4, 320, 15, 12.5, 305, 303]
    datasets = {
        "ELEM_CF": (np.float32([row]), 1, -8000),
        "ELEM_SG": (np.float32([glint]), 1, -8000),
    }
    part = read(write_file(tmp_path / "m", datasets, "SAfr", PRODUCT="FDeM"))
    found = {name: values[0] for name, values in vars(part.pixels).items()}
    assert found.pop("solar_zenith") == pytest.approx(37, abs=1)
    assert found == {
        "grid_line": 2200,
        "grid_column": 2450,
        "bt_mir": 331.5,
        "bt_tir": 301.25,
        "bt_120": 299.5,
        "view_zenith": 25.5,
        "reflectance_06": 0.08,
        "reflectance_08": 0.21,
    }
    [record] = part.records["sun_glint"]
    assert (record["grid_line"], record["reflectance_08"], record["bt_mir"]) == (1851, 0.4, 320)


@pytest.mark.parametrize(
    ("pixels", "options", "cause"),
    [
        ([ANGOLA, ANGOLA], {}, "lists a pixel twice"),
        ([(5, 5)], {}, "line 5, column 5"),
        ([SPAIN], {"region": "SAfr"}, "not a pixel of its region"),
        ([SPAIN], {"stored": {"BT_MIR": 320}}, "BT_MIR holds 32, outside 100 to 500"),
        ([SPAIN], {"stored": {"FRP": -5}}, "FRP holds -0.5"),
        ([SPAIN], {"seen_from": 9.5}, "do not fit its pixels"),
        ([(1857, 3500)], {"seen_from": 45.5}, "do not fit its pixels"),  # out of view from 0 E
        ([], {"OVERALL_QUALITY_FLAG": "NOK"}, "does not show that there was no fire"),
        ([SPAIN], {"time": "201606011207"}, "no slot starts at"),
        ([SPAIN], {"time": "201613011200"}, "IMAGE_ACQUISITION_TIME"),
        ([SPAIN], {"SATELLITE": "MTI1"}, "satellite 'MTI1'"),
        ([SPAIN], {"REGION_NAME": "Asia"}, "unknown region"),
        ([SPAIN], {"longitude": -75}, "projection"),
    ],
)
def test_a_wrong_list_is_refused_with_its_cause(tmp_path, pixels, options, cause):
    assert cause in refusal(write_list(tmp_path / "list", pixels, **options))


def test_lost_datasets_are_not_taken_for_no_fire(tmp_path):
    assert "counts 87 fires" in refusal(write_file(tmp_path / "none", {}, NL=87))
    path = write_list(tmp_path / "list", [SPAIN])
    with h5py.File(path, "a") as file:
        del file["BT_TIR"]
    assert refusal(path) == "lacks the dataset BT_TIR"


@pytest.mark.parametrize(
    ("title", "product"), [("FRP-PIXEL-QualityProduct", "FRPPixel"), ("FDeM", "FDeM")]
)
def test_a_lost_image_is_not_taken_for_no_fire(tmp_path, title, product):
    path = write_file(tmp_path / f"HDF5_LSASAF_MSG_{title}_MSG-Disk", {}, PRODUCT=product)
    assert "has no image" in refusal(path)


def test_fdm_metadata_may_hold_more_but_not_in_another_order(tmp_path):
    row = np.float32([[351, 311, 331.5, 30.25, 25.5, 0.08, 0.21, 301.25, 299.5]])
    more = {"ELEM_CF": (row, 1, -8000), "NOTES": ([1], 1, -8000)}
    assert len(read(write_file(tmp_path / "a", more, "SAfr")).pixels) == 1
    swapped = {"ELEM_CF": (row[:, [0, 1, 2, 4, 3, 5, 6, 7, 8]], 1, -8000)}
    assert "documented order" in refusal(write_file(tmp_path / "b", swapped, "SAfr"))


def test_wrong_images_are_refused(tmp_path):
    assert "unknown class 77" in refusal(write_quality(tmp_path / "a", "Euro", 0, {SPAIN: 77}))
    assert "unknown class 259" in refusal(write_quality(tmp_path / "b", "Euro", 0, {SPAIN: 259}))
    assert "outside its region" in refusal(write_quality(tmp_path / "c", "Euro", COFF=300))
    lst = {"LST": (image("Euro", 0, "i2"), 100, -8000)}
    assert refusal(write_file(tmp_path / "d", lst, "Euro", PRODUCT="LST")).endswith("but LST")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shape": (651, 1701), "chunks": (100, 100)}, "never written"),
        ({"shape": (10**5, 10**5), "chunks": (100, 100)}, "larger than the full disk"),
        ({"shape": (1, 1), "external": "another-file"}, "not a dataset stored in the file"),
    ],
)
def test_a_dataset_that_the_file_does_not_hold_is_refused(tmp_path, options, cause):
    path = write_file(tmp_path / "q", {}, "Euro")
    with h5py.File(path, "a") as file:
        file.create_dataset("QUALITYFLAG", dtype="i4", **options)
    assert cause in refusal(path)


def test_the_size_limit_holds_packed_and_unpacked(tmp_path, monkeypatch):
    with (tmp_path / "large").open("wb") as sparse:
        sparse.write(reading.SIGNATURE)
        sparse.truncate(reading.LARGEST_BYTES + 1)
    assert "over the limit of 300 MB" in refusal(tmp_path / "large")
    monkeypatch.setattr(reading, "LARGEST_BYTES", 10**6)
    (tmp_path / "packed").write_bytes(bz2.compress(reading.SIGNATURE + bytes(10**6)))
    assert "over the limit of 1 MB" in refusal(tmp_path / "packed")


@settings(max_examples=200)
@given(st.floats(), st.sampled_from([0.1, 1, 100]), st.sampled_from([-999, 32767]))
def test_packing_never_wraps_and_never_loses_a_value_that_fits(value, scale, missing):
    with np.errstate(over="ignore"):
        [stored] = Dataset("X", scale, missing=missing).pack([value]).tolist()
    assert stored == missing or abs(stored - value * scale) <= 1
    assert stored != missing or not abs(value * scale) < 32766


def test_a_value_does_not_become_the_missing_one():
    assert Dataset("BW_BTD", 100).pack([-9.99, -9.992, np.nan]).tolist() == [-998, -1000, -999]
