import subprocess
import sys
from datetime import datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
import satpy
import xarray as xr

import lsafire
from tests.support.real_data import real

CHANNELS = ["VIS006", "VIS008", "IR_039", "IR_108", "IR_120"]


def image(**changes):
    """A night in Angola, with one fire."""
    lat, lon = np.mgrid[-12:-12.6:20j, 18:18.9:30j]
    even = np.full(lon.shape, 290.0)
    bt_mir = even - 2
    bt_mir[5, 20] = 320
    return {
        "bt_mir": bt_mir,
        "bt_tir": even,
        "bt_120": even - 1,
        "reflectance_06": even * 0,
        "reflectance_08": even * 0,
        "lon": lon,
        "lat": lat,
        "time": "2021-08-15T23:00Z",
        "satellite": "Meteosat-11",
    } | changes


def test_importing_the_package_loads_nothing_and_calling_it_no_database():
    code = (
        "import sys, lsafire; assert 'numpy' not in sys.modules;"
        "[getattr(lsafire, name) for name in lsafire.__all__];"
        "assert not {'sqlalchemy', 'psycopg', 'satpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert not hasattr(lsafire, "no_such_function")
    assert "fire_weather" in dir(lsafire)


@pytest.mark.parametrize(
    ("function", "fire"), [(lsafire.detect_fires, 2), (lsafire.retrieve_frp, 1)]
)
def test_the_result_points_into_the_callers_arrays(function, fire, tmp_path):
    given = image()
    found = function(given)
    assert (found.row.item(), found.column.item(), found.bt_mir.item()) == (5, 20, 320)
    assert (found.lon.item(), found.lat.item()) == pytest.approx((18.6207, -12.1579), abs=1e-4)
    meanings = dict(zip(found.flag.flag_values, found.flag.flag_meanings.split(), strict=True))
    assert (found.flag[5, 20], meanings[fire]) == (fire, "fire")
    np.testing.assert_equal(given, image())
    found.to_netcdf(tmp_path / "fires.nc")


@pytest.mark.parametrize(
    "time",
    [
        np.datetime64("2021-08-15T23:00"),
        datetime(2021, 8, 16, 1, tzinfo=timezone(timedelta(hours=2))),
        "2021-08-16T01:00+02:00",
        pd.Timestamp("2021-08-15T23:00"),
        np.array(["NaT"] * 19 + ["2021-08-15T23:00"], "datetime64[ns]"),
    ],
)
def test_ways_to_give_the_time(time):
    assert lsafire.retrieve_frp(image(time=time)).observed == np.datetime64("2021-08-15T23:00")


def dataset():
    arrays = {name: (("y", "x")[: np.ndim(values)], values) for name, values in image().items()}
    return xr.Dataset(arrays, {"y": np.arange(20)})


@pytest.mark.filterwarnings("error")
def test_a_dataset_will_do():
    given = dataset().set_coords(["lon", "lat", "time"]).assign_attrs(satellite_longitude=9.5)
    expected = lsafire.retrieve_frp(image(satellite_longitude=9.5))
    assert lsafire.retrieve_frp(given).identical(expected)
    for turned in given.transpose(), given.sortby("y", ascending=False):
        assert lsafire.retrieve_frp(turned).frp.item() == pytest.approx(expected.frp.item())


def test_labelled_arrays_must_agree():
    given = dataset()
    upside_down = given.sortby("y", ascending=False)
    with pytest.raises(ValueError, match="the same coordinates"):
        lsafire.detect_fires(dict(given) | {"lat": upside_down.lat})
    with pytest.raises(ValueError, match="the same coordinates"):
        lsafire.retrieve_frp(given, water_vapour=upside_down.lon)
    square = given.isel(x=slice(20))
    with pytest.raises(ValueError, match="the same dimensions"):
        lsafire.retrieve_frp(square, water_vapour=square.lon.T)


def stretched(factor):
    given = image()
    return {"lon": 18 + (given["lon"] - 18) * factor, "lat": -12 + (given["lat"] + 12) * factor}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (stretched(1 / 3), "pixels of 1.2 km2 at nadir, but the power assumes 9 km2"),
        (stretched(3), "without resampling"),
        ({name: np.radians(image()[name]) for name in ("lon", "lat")}, "in degrees"),
        ({"satellite_longitude": -40}, "check that satellite_longitude is -40"),
        ({"time": "2021-08-15", "reflectance_06": np.full((20, 30), 0.1)}, "the sun has set"),
        ({"time": "2021-08-15T11:00"}, "dark where the sun is high"),
    ],
)
def test_doubtful_images(changes, message):
    with pytest.warns(UserWarning, match=message) as caught:
        lsafire.retrieve_frp(image(**changes))
    assert [each.filename for each in caught] == [__file__]


def test_masked_pixels_are_missing():
    bt_mir = np.ma.masked_greater(image()["bt_mir"], 300)
    found = lsafire.retrieve_frp(image(bt_mir=bt_mir))
    assert (found.sizes["pixel"], found.flag[5, 20]) == (0, 9)


def test_options():
    plain = lsafire.retrieve_frp(image())
    mass = 1 / np.cos(np.radians(plain.view_zenith.item()))
    field = np.full((20, 30), np.nan)
    field[5, 20] = 50
    for vapour in 50, field:
        ratio = lsafire.retrieve_frp(image(), water_vapour=vapour).frp / plain.frp
        assert ratio.item() == pytest.approx(np.exp(0.0041 * 30 * mass**0.76))
    assert lsafire.retrieve_frp(image(), detector="roberts2005").confidence.isnull().item()
    near = {"detection": {"max_view_zenith": 20}}
    assert lsafire.detect_fires(image(), settings=near).sizes["pixel"] == 0
    assert lsafire.detect_fires(image(satellite_longitude=7), settings=near).sizes["pixel"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bt_tir": image()["bt_tir"] - 273.15}, "bt_tir must be a brightness temperature in K"),
        ({"reflectance_06": np.full((20, 30), 8)}, "reflectance_06 must be a fraction"),
        ({"lon": np.arange(30)}, r"lon has the shape \(30,\)"),
        ({"lat": np.full((20, 30), -999)}, "lat must be in degrees"),
        ({"lon": np.full((20, 30), -999)}, "lon must be in degrees"),
        ({"bt_mir": image()["bt_mir"][None]}, r"bt_mir has the shape \(1, 20, 30\)"),
        ({"satelite_longitude": 45.5}, "has satelite_longitude, but lacks satellite_longitude"),
        ({"satellite_lon": 45.5}, "has satellite_lon, but lacks satellite_longitude"),
        ({"time": "08/09/2021 23:00"}, "time must be in ISO 8601"),
        ({"time": 1629068400}, "time must hold dates or times"),
        ({"time": ["2021-08-15", "2021-08-16"]}, "one for each of the 20 rows"),
        ({"satellite": "MSG4"}, "must be one of Meteosat-8"),
        ({"satellite_longitude": -137}, "no pixel is in view"),
    ],
)
def test_wrong_images(changes, message):
    with pytest.raises(ValueError, match=message):
        lsafire.detect_fires(image(**changes))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"detector": "modis"}, "one of fta, roberts2005"),
        ({"water_vapour": -1}, "kg m-2"),
        ({"water_vapour": np.ones(30)}, "the image's shape"),
        ({"settings": {"fta": {"margn": 3}}}, "fta.margn, which is not a setting"),
        ({"settings": "absent.toml"}, "absent.toml cannot be read"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(ValueError, match=message):
        lsafire.retrieve_frp(image(), **options)


def test_what_is_no_image():
    with pytest.raises(ValueError, match="the image lacks reflectance_06, "):
        lsafire.detect_fires({})
    with pytest.raises(TypeError, match="satpy Scene or a mapping, not str"):
        lsafire.detect_fires("slot.nat")
    with pytest.raises(ValueError, match="the Scene lacks VIS006"):
        lsafire.detect_fires(satpy.Scene())


# Its stray light is no sign of a wrong time.
@pytest.mark.filterwarnings("error:(lon and lat|reflectance_06)")
def test_a_real_scene_gives_the_expected_fires():
    files = list(real("seviri/north").glob("*202009060000*"))
    scene = satpy.Scene(files, reader="seviri_l1b_hrit")
    scene.load(CHANNELS, pad_data=False)
    found = lsafire.detect_fires(scene).drop_vars("flag").to_dataframe()
    expected = pd.read_csv(real("expected/fire_pixels.csv")).query("time == '2020-09-06T00:00:00Z'")
    columns = ["bt_mir", "bt_tir", "lon", "lat"]
    found, expected = (each[columns].sort_values("bt_mir") for each in (found, expected))
    np.testing.assert_allclose(found, expected, atol=0.006)

    # As satpy gives it the image is south-up. Turned and cropped, it has the same fires.
    upright = satpy.Scene(files, reader="seviri_l1b_hrit")
    upright.load(CHANNELS, upper_right_corner="NE")
    cropped = lsafire.detect_fires(upright.crop(ll_bbox=(-10, 36, 0, 44)))
    iberia = expected[expected.lon < 0]
    assert len(iberia) > 0
    np.testing.assert_allclose(
        cropped[columns].to_dataframe().sort_values("bt_mir"), iberia, atol=0.006
    )

    scene["VIS006"].attrs["modifiers"] = ("sunz_corrected",)
    with pytest.raises(ValueError, match="VIS006 must be in % and unmodified"):
        lsafire.detect_fires(scene)


def test_only_fdm_needs_12_and_08_um():
    given = image()
    for name in ("bt_mir", "bt_tir", "bt_120"):
        given[name] = np.where(np.arange(30) < 8, 240, given[name])
    whole = lsafire.retrieve_frp(given)
    del given["bt_120"], given["reflectance_08"]
    xr.testing.assert_identical(lsafire.retrieve_frp(given), whole)
    assert (whole.flag[0, 0], whole.provisional.values.tolist()) == (3, [False])
    with pytest.raises(ValueError, match="lacks bt_120 and reflectance_08, which FD&M needs"):
        lsafire.detect_fires(given)
    with pytest.raises(ValueError, match="has BT12, but lacks bt_120"):
        lsafire.retrieve_frp(given | {"BT12": given["bt_tir"]})


@pytest.mark.parametrize(
    ("satellite", "lon", "lat", "view_zenith"),
    [("Himawari-9", 140.7, -25, 29.3), ("GOES-19", -75.2, -8, 9.4), ("GOES-18", -120, 37, 46.6)],
)
def test_himawari_and_goes_stand_where_they_usually_do(satellite, lon, lat, view_zenith):
    """The angles are those of a spherical Earth. The pixels are some 2 km wide."""
    down, across = np.mgrid[-5:15, -20:10] * 0.0185 / np.cos(np.radians(view_zenith)) ** 0.7
    midnight = np.datetime64("2021-08-15T00:00") - np.timedelta64(int(lon * 4), "m")
    found = lsafire.retrieve_frp(
        image(satellite=satellite, lon=lon + across, lat=lat - down, time=midnight)
    )
    assert found.view_zenith.item() == pytest.approx(view_zenith, abs=0.2)
    assert found.pixel_area.item() == pytest.approx(4 / np.cos(np.radians(view_zenith)), rel=0.01)


@pytest.mark.filterwarnings("ignore:lon and lat give pixels")
def test_a_table_that_names_no_imager_is_for_the_images_own():
    given = image(satellite="GOES-19", satellite_longitude=0)
    usual = lsafire.retrieve_frp(given).frp.item()
    table = {"frp": {"coefficient": 2 * 11.91}}
    for settings in table, {"abi": table}:
        assert lsafire.retrieve_frp(given, settings=settings).frp.item() == pytest.approx(2 * usual)
