"""MTG's FRP-PIXEL files (LSA-509)."""

from datetime import datetime

import netCDF4
import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.mtg_pixels import MisfitError, mtg_part, pixels_at
from lsafire.model.grid import Window
from lsafire.model.slot_parts import add_part
from lsafire.pipeline.ingest.kinds import read_content
from tests.support.mtg_lists import ANGOLA, HEADER, PORTUGAL, fire, write_csv, write_netcdf
from tests.support.products import utc

TIME = "2026-07-04T12:10"
FIRES = [fire(*ANGOLA, 120.5), fire(*PORTUGAL, 30.25)]
SPELLINGS = {"LONGITUDE": "Longitude", "ABS_LINE": "ABS_line", "ABS_SAMP": "ABS_samp"}
OLDER = [SPELLINGS.get(name, name) for name in reversed(HEADER) if "PARALLAX" not in name]


def read(path):
    return read_content(InputFile(path))


def places(part):
    return list(zip(part.pixels.grid_line, part.pixels.grid_column, strict=True))


def changed(change):
    return [each | change(each) for each in FIRES]


def test_a_real_position_finds_its_pixel():
    """From the official list of 2026-07-04 00:00."""
    found = pixels_at(np.array([-8.242148399353027]), np.array([40.62477493286133]))
    assert np.ravel(found).tolist() == list(PORTUGAL)


@pytest.mark.parametrize("write", [write_csv, write_netcdf])
def test_the_values_come_back(tmp_path, write):
    part = read(write(tmp_path, TIME, FIRES))
    slot, pixels = part.origin.slot, part.pixels
    assert (slot.time, slot.source, slot.service) == (utc(TIME), "lsasaf", "mtg")
    assert (part.origin.satellite, part.origin.complete) == ("Meteosat-12", True)
    assert places(part) == [PORTUGAL, ANGOLA]
    assert pixels.frp.tolist() == [30.25, 120.5]
    assert pixels.observed[0] == np.datetime64("2026-07-04T12:18:20")
    expected = {
        "frp_uncertainty": 6.05,
        "confidence": 0.8,
        "bt_mir": 330,
        "radiance": 2.19,
        "pixel_area": 1.47,
        "error_background": 0.1,
        "lon_terrain": -8.24132,
        "lat_terrain": 40.62071,
    }
    assert {name: getattr(pixels, name)[0] for name in expected} == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize(
    ("fires", "header"),
    [
        (FIRES, OLDER),
        (FIRES, ("FRP", "LATITUDE", "LONGITUDE", "FIRE_CONFIDENCE")),
        (changed(lambda row: {name: row[name] + 1 for name in ("ABS_LINE", "ABS_SAMP")}), HEADER),
        (changed(lambda row: {n: round(row[n], 2) for n in ("LONGITUDE", "LATITUDE")}), HEADER),
        (changed(lambda row: {"FIRE_CONFIDENCE": 80}), HEADER),
    ],
    ids=["older", "few columns", "counted from 1", "two decimals", "per cent"],
)
def test_each_variant_gives_the_same_fires(tmp_path, fires, header):
    part = read(write_csv(tmp_path, TIME, fires, header, packed=False))
    assert places(part) == [PORTUGAL, ANGOLA]
    assert part.pixels.frp.tolist() == [30.25, 120.5]
    assert part.pixels.confidence.tolist() == [0.8, 0.8]
    assert np.isnan(part.pixels.lon_terrain).all() == (header is not HEADER)


@pytest.mark.parametrize("missing", ["", "NaN", -999, -1, -9.99, "inf", "--", 65535, 9.96921e36])
def test_a_fire_may_lack_its_power(tmp_path, missing):
    part = read(write_csv(tmp_path, TIME, [FIRES[0], FIRES[1] | {"FRP": missing}]))
    np.testing.assert_equal(part.pixels.frp, [np.nan, 120.5])


@pytest.mark.parametrize("write", [write_csv, write_netcdf])
def test_a_fire_without_some_details_does_not_cost_the_slot(tmp_path, write):
    odd = {"BT_TIR": 0, "FRP_UNCERTAINTY": np.inf, "PIXEL_ATM_TRANS": -1, "BW_BTD": -1.5}
    pixels = read(write(tmp_path, TIME, [FIRES[0], FIRES[1] | odd])).pixels
    assert pixels.frp.tolist() == [30.25, 120.5]
    for name in ("bt_tir", "frp_uncertainty", "transmittance"):
        assert np.isnan(getattr(pixels, name)).tolist() == [True, False]
    assert pixels.background_bt_difference.tolist() == [-1.5, 2]


def test_a_confidence_rounded_to_above_one_is_not_per_cent(tmp_path):
    part = read(write_csv(tmp_path, TIME, [FIRES[0] | {"FIRE_CONFIDENCE": 1.0000001}]))
    assert part.pixels.confidence.tolist() == [1]


def test_details_in_other_units_are_unknown_rather_than_wrong(tmp_path):
    fires = changed(lambda row: {"RAD_PIX": 1.53, "ERR_FRP_COEFF": 0.1 * row["FRP"]})
    pixels = read(write_csv(tmp_path, TIME, fires)).pixels
    assert np.isnan([pixels.radiance, pixels.background_radiance, pixels.error_background]).all()
    assert pixels.error_coefficient.tolist() == [0.1, 0.1]


def test_a_fire_without_an_uncertainty_still_has_the_shared_error(tmp_path):
    fires = changed(lambda row: {"FRP_UNCERTAINTY": -999, "ERR_FRP_COEFF": -999})
    pixels = read(write_csv(tmp_path, TIME, fires)).pixels
    assert np.isnan(pixels.frp_uncertainty).all()
    assert pixels.error_coefficient.tolist() == [0.1, 0.1]


def test_without_its_name_a_list_is_dated_by_its_fires(tmp_path):
    assert read(write_csv(tmp_path, TIME, FIRES).rename(tmp_path / "x")).origin.slot.time == utc(
        TIME
    )
    empty = write_csv(tmp_path, TIME, [])
    assert len(read(empty).pixels) == 0
    with pytest.raises(InputError, match="does not say which slot"):
        read(empty.rename(tmp_path / "x"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"LATITUDE": 40.62}, "not the centre of a pixel"),
        ({"LONGITUDE": 120.0}, "MTG cannot see"),
        ({"LATITUDE": ""}, "no LATITUDE for fire 2"),
        ({"ABS_LINE": 11136 - PORTUGAL[0]}, "line and column are those of another place"),
        ({"ABS_LINE": PORTUGAL[0], "ABS_SAMP": PORTUGAL[1]}, "another place"),
        ({"LATITUDE_PARALLAX": 41.6}, "parallax moves too far"),
        ({"ACQTIME": 900}, "seen at 2026-07-04 12:25:00, outside the slot 2026-07-04 12:10"),
        ({"BT_MIR": 57.0}, "57 for BT_MIR of fire 2, which is outside"),
        ({"FRP": 3e7}, r"3e\+07 for FRP"),
        ({"FIRE_CONFIDENCE": 80}, "mixes fractions and per cent"),
        (FIRES[0], "twice"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        read(write_csv(tmp_path, TIME, [FIRES[0], FIRES[1] | change]))


def test_a_time_that_a_spreadsheet_has_rounded_is_refused(tmp_path):
    path = write_csv(tmp_path, "2026-07-10T00:00", FIRES, packed=False)
    path.write_text(path.read_text().replace("20260710000820", "2.02607E+13"))
    with pytest.raises(InputError, match="acqtime on line 2, which is not a time with all 14"):
        read(path)


@pytest.mark.parametrize(("flag_type", "fill"), [("i1", -128), ("i2", -999)])
def test_flags_lie_on_their_pixels(tmp_path, flag_type, fill):
    patches = {PORTUGAL: [[1, 3], [10, 0]]}
    path = write_netcdf(tmp_path, TIME, [], patches, False, flag_type, fill)
    part = read(path)
    line, column = PORTUGAL
    assert part.pixels is None
    assert part.flags.values[line - 1 : line + 1, column - 2 : column + 1].tolist() == [
        [255, 1, 3],
        [255, 10, 0],
    ]


@pytest.mark.parametrize(
    ("flag", "cause"), [(0, "no fire at most of its listed fires"), (12, "unknown quality flag 12")]
)
def test_flags_that_do_not_fit_are_refused(tmp_path, flag, cause):
    with pytest.raises(InputError, match=cause):
        read(write_netcdf(tmp_path, TIME, FIRES[1:], {PORTUGAL: [[flag]]}))


def test_netcdf_is_read_by_its_cf_attributes(tmp_path):
    path = write_netcdf(tmp_path, TIME, [fire(*ANGOLA, 1205), FIRES[1] | {"FRP": -999}])
    with netCDF4.Dataset(path, "a") as file:
        file["ListProduct/FRP"].setncatts({"scale_factor": 0.1, "units": "MW"})
        file["ListProduct/ACQTIME"].units = "seconds since 2026-07-04 12:05:00"
    pixels = read(path).pixels
    np.testing.assert_allclose(pixels.frp, [np.nan, 120.5])
    assert pixels.observed[0].item() == datetime.fromisoformat("2026-07-04T12:13:20")
    with netCDF4.Dataset(path, "a") as file:
        file["ListProduct/FRP"].units = "kW"
    with pytest.raises(InputError, match="FRP in 'kW'"):
        read(path)
    with netCDF4.Dataset(path, "a") as file:
        file.platform = "MTI2"
    with pytest.raises(InputError, match="from the satellite 'MTI2'"):
        read(path)


def list_alone(path, reference=f"{TIME}:00Z", power_type="f4", time_units="s"):
    """One fire without power and one with, in variables that name no fill value."""
    with netCDF4.Dataset(path, "w") as file:
        file.image_reference_time = reference
        group = file.createGroup("ListProduct")
        group.createDimension("fire", 2)
        for name in ("LONGITUDE", "LATITUDE", "ACQTIME"):
            group.createVariable(name, "f4", ("fire",))[:] = [each[name] for each in FIRES]
        group["ACQTIME"].units = time_units
        power = group.createVariable("FRP", power_type, ("fire",))
        power.scale_factor = 0.1
        power[:] = np.ma.masked_array([120.5, 0], [False, True])
    return path


@pytest.mark.parametrize("power_type", ["u2", "i2", "i4", "f4"])
def test_the_default_fill_value_of_netcdf_is_no_power(tmp_path, power_type):
    pixels = read(list_alone(tmp_path / "x.nc", power_type=power_type)).pixels
    np.testing.assert_allclose(pixels.frp, [np.nan, 120.5])


def test_the_reference_time_may_be_the_start_of_the_scan(tmp_path):
    part = read(list_alone(tmp_path / "x.nc", f"{TIME}:07Z"))
    assert part.origin.slot.time == utc(TIME)
    assert part.pixels.observed[0] == np.datetime64("2026-07-04T12:18:27")
    with pytest.raises(InputError, match="when no MTG slot starts"):
        read(list_alone(tmp_path / "y.nc", "2026-07-04T12:15:00Z"))


def test_time_units_are_read_as_cf_writes_them_or_refused(tmp_path):
    part = read(list_alone(tmp_path / "x.nc", time_units="Seconds since 2026-7-4 12:5:0.0"))
    assert part.pixels.observed[0] == np.datetime64("2026-07-04T12:13:20")
    with pytest.raises(InputError, match="counts ACQTIME in 'milliseconds since"):
        read(list_alone(tmp_path / "y.nc", time_units="milliseconds since 2026-07-04 12:10:00"))


def test_a_whole_list_replaces_a_box(tmp_path):
    box, line, column = Window(1600, 4800, 200, 200), np.array([1700]), np.array([4900])
    part = mtg_part(utc(TIME), line, column, {"frp": np.array([9.0])}, windows=(box,))
    assert not part.origin.complete
    assert part.pixels.view_zenith[0] == pytest.approx(46.7, abs=0.5)
    whole = add_part(part, read(write_csv(tmp_path, TIME, FIRES)))
    assert (places(whole), whole.origin.complete) == ([PORTUGAL, ANGOLA], True)
    with pytest.raises(MisfitError, match="outside its region"):
        mtg_part(utc(TIME), line + 200, column, {}, windows=(box,))
