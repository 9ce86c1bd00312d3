"""`fire-risk` on small maps. The places of pixels come from PROJ, not from our own grid."""

import csv
import io
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import xarray as xr
from covjson_pydantic.coverage import Coverage
from PIL import Image
from rasterio.io import MemoryFile

from lsafire.model.slot import Source
from lsafire.science.risk.classes import PUBLISHED_TABLE
from tests.support.gridded import cf_faults
from tests.support.products import utc
from tests.support.risk_maps import AREA, LAKE, store_forecast
from tests.support.service import client_of

RISK = "/collections/fire-risk"
BOX = "bbox=-8,38,-7,39"
TRIANGLE = "coords=POLYGON((-8 38,-7 38,-8 39,-8 38))"
SATELLITE = pyproj.Proj("+proj=geos +h=35785831 +a=6378169 +b=6356583.8")
STEP = 3000.4032786


def pixel_of(lon, lat):
    x, y = SATELLITE(*np.broadcast_arrays(lon, lat))
    return np.rint(1857 - y / STEP), np.rint(1857 + x / STEP)


def place_of(line, column):
    return SATELLITE((column - 1857) * STEP, (1857 - line) * STEP, inverse=True)


@pytest.fixture(scope="module")
def stored(databases):
    """Runs of 4 and 5 April 2017, which hold for 5 to 8 April, and one of 1 April for the 2nd."""
    with databases.fresh() as database:
        store_forecast(database, utc("2017-04-01T12:00"), days=1)
        store_forecast(database, utc("2017-04-04T12:00"))
        store_forecast(database, utc("2017-04-05T12:00"))
        yield database


@pytest.fixture(scope="module")
def get(stored):
    with client_of(stored) as client:

        def answer(path, status=200, **options):
            response = client.get(RISK + path, **options)
            assert response.status_code == status, response.data[:300]
            return response

        yield answer


def tiff(response):
    with MemoryFile(response.data) as file, file.open() as raster:
        return raster.read(), raster.transform, tuple(raster.bounds)


def rows(response):
    return list(csv.DictReader(io.StringIO(response.text)))


def picture(response):
    return np.asarray(Image.open(io.BytesIO(response.data)).convert("RGBA"))


def test_each_cell_has_the_pixel_under_its_centre(get):
    (line, column), _, bounds = tiff(get(f"/coverage?{BOX}&properties=dmc,dc"))
    assert bounds == pytest.approx((-8, 38, -7, 39))
    centres = (np.arange(40) + 0.5) / 40
    expected = pixel_of(-8 + centres, 39 - centres[:, None])
    assert (line == expected[0]).all()
    assert (column == expected[1]).all()


def test_the_default_grid_loses_no_pixel(get):
    (line, column), *_ = tiff(get("/coverage?properties=dmc,dc"))
    pixels = np.unique((line * 4000.0 + column)[np.isfinite(line)])
    assert len(pixels) == AREA.lines * AREA.columns - 1


def test_the_native_grid_has_the_stored_pixels(get):
    (line, column), transform, _ = tiff(get("/coverage?crs=native&properties=dmc,dc"))
    assert line.shape == AREA.shape
    assert (line[0, 0], column[0, 0]) == (560, 1600)
    assert (transform.c, transform.f) == pytest.approx((-257.5 * STEP, 1297.5 * STEP))


def test_the_native_grid_is_cut_in_degrees_or_metres(get):
    (line, column), *_ = tiff(get(f"/coverage?crs=native&{BOX}&properties=dmc,dc"))
    lines, columns = pixel_of([-8, -7], [[38], [39]])
    assert (line[0, 0], line[-1, 0]) == (lines.min(), lines.max())
    assert (column[0, 0], column[0, -1]) == (columns.min(), columns.max())
    one = f"subset=x({-200 * STEP}),y({1267 * STEP})"
    assert tiff(get(f"/coverage?crs=native&{one}&properties=dmc,dc"))[0].ravel().tolist() == [
        590,
        1657,
    ]


@pytest.mark.parametrize(
    "query",
    [
        "subset=Lon(-8:-7)&subset=Lat(38:39)&datetime=2017-04-06",
        'subset=Long(-8:-7),lat(38:39),time("2017-04-06T12:00:00Z")',
        "subset=x(-8:-7),y(38:39),time(2017-04-06T00:00:00Z:2017-04-06T18:00:00Z)",
        "bbox=38,-8,39,-7&bbox-crs=http://www.opengis.net/def/crs/EPSG/0/4326",
        "bbox=-7.99,38.01,0,-7.01,38.99,100&crs=[OGC:CRS84]",
    ],
)
def test_ways_to_say_the_same(get, query):
    assert get(f"/coverage?{query}").data == get(f"/coverage?{BOX}&datetime=2017-04-06").data


@pytest.mark.parametrize(
    ("query", "shape"),
    [
        ("scale-size=Lon(7),Lat(300)", (300, 7)),
        ("scaleSize=Lat(13),Long(11)", (13, 11)),
        ("scale-factor=4", (10, 10)),
        ("scale-axes=Lat(0.5)", (80, 40)),
        ("width=90", (90, 90)),
        ("resolution=0.1", (10, 10)),
        ("crs=native&width=100&height=70", (70, 100)),
    ],
)
def test_scaling_never_blends_classes(get, query, shape):
    (risk,), *_ = tiff(get(f"/coverage?{BOX}&properties=risk&{query}"))
    assert risk.shape == shape
    assert set(np.unique(risk)) - {255} == {10, 30}


def test_a_size_fills_exactly_the_box_even_beyond_the_map(get):
    (fwi,), _, bounds = tiff(get("/coverage?bbox=-20.01,38,-7,39&properties=fwi&width=13&height=1"))
    assert bounds == pytest.approx((-20.01, 38, -7, 39))
    assert np.isnan(fwi[0, :10]).all()
    assert fwi[0, 11:] == pytest.approx(2.4)


def test_several_days_in_one_netcdf(get, tmp_path):
    path = tmp_path / "risk.nc"
    path.write_bytes(get(f"/coverage?{BOX}&datetime=2017-04-03/..&f=netcdf").data)
    assert cf_faults(path) == []
    with xr.open_dataset(path, decode_timedelta=False) as data:
        assert data.time.dt.day.values.tolist() == [5, 6, 7, 8]
        assert data.lead.values.tolist() == [24, 24, 48, 72]
        assert data.fwi.mean(["lat", "lon"]).values == pytest.approx([2.4, 2.4, 4.8, 7.2])


def test_lead_picks_one_range(get):
    found = rows(get("/position?coords=POINT(-7.5 38.5)&lead=48&f=csv"))
    assert [(row["time"][:10], row["fwi"], row["run"][:10]) for row in found] == [
        ("2017-04-06", "4.8", "2017-04-04"),
        ("2017-04-07", "4.8", "2017-04-05"),
    ]


def test_accept_chooses_the_format(get):
    answer = get(f"/coverage?{BOX}", headers={"Accept": "application/vnd.cov+json"})
    assert Coverage.model_validate_json(answer.data).ranges["risk"].shape == [1, 40, 40]
    assert get(f"/coverage?{BOX}", headers={"Accept": "application/x-netcdf"}).data[1:4] == b"HDF"


def test_position_has_nulls_for_days_between_maps(get):
    query = "/position?coords=POINT(-7.5 38.5)&datetime=../2017-04-05&parameter-name=dmc,risk"
    line, column = pixel_of(-7.5, 38.5)
    series = Coverage.model_validate_json(get(query).data)
    assert series.ranges["dmc"].values == [line, None, None, line]
    risk = "10" if (line + column) % 2 else "30"
    assert [row["risk"] for row in rows(get(f"{query}&f=csv"))] == [risk, "", "", risk]


def test_water_has_a_flag_and_no_values(get):
    lon, lat = place_of(*LAKE)
    (row,) = rows(get(f"/position?coords=POINT({lon} {lat})&datetime=2017-04-05&f=csv"))
    assert (row["fwi"], row["risk"], row["flag"]) == ("", "", "0")


def test_area_keeps_the_cells_within_the_polygon(get):
    wedge = "coords=POLYGON((-8 38,-7 38,-8 38.5,-8 38))&parameter-name=dc"
    table = rows(get(f"/area?{wedge}&f=csv"))
    assert len(table) == 40 * 20 / 2
    lon, lat, dc = np.array(
        [[row[n] for row in table] for n in ("longitude", "latitude", "dc")], float
    )
    assert (dc == pixel_of(lon, lat)[1]).all()
    values = Coverage.model_validate_json(get(f"/area?{wedge}").data).ranges["dc"].values
    assert [each for each in values if each is not None] == dc.tolist()


def test_the_limit_on_text_counts_every_column_of_a_csv(stored):
    with client_of(stored, max_coverage_text_values=40 * 40 * 4) as client:
        area = f"{RISK}/area?{TRIANGLE}&parameter-name=fwi"
        assert client.get(area).status_code == 200
        assert "8,000 is over the limit" in client.get(f"{area}&f=csv").json["description"]


def test_a_polygon_smaller_than_a_cell_gets_that_cell(get):
    speck = "coords=POLYGON((-7.999 38.001,-7.998 38.001,-7.999 38.002,-7.999 38.001))"
    (row,) = rows(get(f"/area?{speck}&f=csv"))
    assert (row["longitude"], row["latitude"]) == ("-7.9875", "38.0125")


def test_a_web_map_has_the_legends_colours_in_the_right_places(get):
    mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)
    west, south, east, north = mercator.transform_bounds(-8, 38, -7, 45)
    answer = get(
        f"/map?crs=EPSG:3857&bbox-crs=EPSG:3857&bbox={west},{south},{east},{north}&width=30&height=300"
    )
    x = west + (east - west) * (np.arange(30) + 0.5) / 30
    y = north - (north - south) * (np.arange(300) + 0.5) / 300
    line, column = pixel_of(*mercator.transform(*np.meshgrid(x, y), direction="INVERSE"))
    land = (line >= AREA.first_line) & ((line != LAKE[0]) | (column != LAKE[1]))
    pixels = picture(answer)
    assert (pixels[..., 3] == 255 * land).all()
    low, _, high = (
        list(bytes.fromhex(e["color"][1:])) for e in get("/legend?f=json").json["entries"]
    )
    assert (pixels[land, :3] == np.where((line + column)[land, None] % 2, low, high)).all()
    assert answer.headers["Content-Crs"] == "<http://www.opengis.net/def/crs/EPSG/0/3857>"


def test_an_index_is_drawn_in_the_step_that_holds_it(get):
    entries = get("/legend?properties=fwi&f=json").json["entries"]
    colours = {each["label"]: each["color"] for each in entries}
    for day, label in (("07", "up to 5"), ("08", "5 to 10")):
        pixels = picture(get(f"/map?{BOX}&properties=fwi&datetime=2017-04-{day}&width=1"))
        assert f"#{bytes(pixels[0, 0, :3]).hex()}" == colours[label]
    drawn = picture(get("/legend?properties=fwi"))[..., :3].reshape(-1, 3)
    assert set(colours.values()) <= {f"#{bytes(each).hex()}" for each in np.unique(drawn, axis=0)}


def test_a_picture_off_the_map_is_blank(get):
    assert not picture(get("/map?bbox=150,0,170,10&width=4")).any(axis=(0, 1))[3]
    assert picture(get("/map?bbox=20,0,30,10&width=1&bgcolor=0x102030")).tolist() == [
        [[16, 32, 48, 255]]
    ]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/coverage?datetime=2017-04-03", 404, "between 2017-04-02 and 2017-04-08"),
        ("/coverage?lead=96", 404, "with lead 24, 48, 72"),
        ("/coverage?lead=25", 400, "whole days"),
        ("/coverage?source=lsasaf", 404, "from lsafire"),
        ("/coverage?bbox=100,0,110,10", 404, "outside the coverage"),
        ("/coverage?bbox=100,0,110,10&crs=native", 404, "outside the coverage"),
        ("/coverage?bbox=-6,38,-8,39", 400, "both ends"),
        ("/coverage?properties=fwi,heat", 400, "'heat'"),
        ("/coverage?subset=Height(1:2)", 400, "no axis 'Height'"),
        ("/coverage?subset=Lat(39:38)", 400, "lower first"),
        ("/coverage?subset=Lat(a:b)", 400, "must be a number"),
        ("/coverage?subset=Lat", 400, "Lat(36:44)"),
        ("/coverage?subset=Lat(1e300:1e301)", 404, "outside the coverage"),
        ("/coverage?subset=Lat(38:39)&subset=Lat(38)", 400, "twice"),
        ("/coverage?subset=time(2017)", 400, "not a date"),
        ("/coverage?subset=x(0:1),Lat(38)&crs=native", 400, "degrees and metres"),
        (f"/coverage?{BOX}&subset=Lat(38:39)", 400, "Give one of them"),
        ("/coverage?scale-factor=0", 400, "at least"),
        ("/coverage?scale-size=Lon(0)", 400, "from 1 to"),
        ("/coverage?scale-size=time(3)", 400, "axes of space"),
        ("/coverage?scale-factor=2&width=5", 400, "both set the size"),
        ("/coverage?width=100000", 400, "max_coverage_values"),
        ("/coverage?width=9000&properties=fwi", 400, "max_coverage_held_values"),
        ("/coverage?width=2000&f=json", 400, "max_coverage_text_values"),
        ("/coverage?crs=EPSG:32629", 400, "4326, native"),
        ("/coverage?resolution=0", 400, "resolution must be"),
        ("/position", 400, "coords is missing"),
        ("/position?coords=POINT(20 60)", 404, "longitude 20, latitude 60"),
        ("/position?coords=POINT(170 0)", 404, "longitude 170"),
        ("/position?coords=POINT(-8 38)&datetime=9999-12-31", 404, "No map is stored"),
        (f"/position?{TRIANGLE}", 400, "is a Polygon"),
        ("/area?coords=POINT(-8 38)", 400, "is a Point"),
        ("/area?coords=POLYGON((0 0,1 0,0 1,0 0))", 404, "outside the coverage"),
        ("/map?datetime=2017-04-05/2017-04-06", 400, "one day"),
        ("/map?width=5000&height=5000", 400, "max_map_pixels"),
        ("/map?bbox=-8,30,-7.999998,45&width=1", 400, "Give width and height"),
        ("/coverage?bbox=-8,30,-7.99999,45&width=1", 400, "Give width and height"),
        ("/map?bbox=1,1,1,2", 400, "no area"),
        ("/map?bbox=0,86,1,89&crs=EPSG:3857", 400, "no area"),
        ("/map?bbox=-900000,4e6,0,5e6", 400, "bbox-crs"),
        ("/map?bgcolor=red", 400, "0xRRGGBB"),
    ],
)
def test_refusals_name_their_cause(get, path, status, words):
    assert words in get(path, status).json["description"]


def test_the_description_follows_the_data(get):
    document = get("").json
    assert document["extent"]["temporal"]["interval"] == [
        ["2017-04-02T00:00:00Z", "2017-04-08T23:59:59Z"]
    ]
    assert (document["default_day"], document["leads"]) == ("2017-04-06", [24, 48, 72])
    assert set(document["data_queries"]) == {"position", "area"}
    assert "simulated" not in document["description"]
    for link in document["links"]:
        if RISK in link["href"] and link["rel"] != "data":
            answer = get(link["href"].partition(RISK)[2])
            assert answer.mimetype == link["type"].partition(";")[0]


def test_an_empty_database_says_what_to_do(client):
    assert client.get(RISK).status_code == 200
    for path in ("coverage", "map", "position?coords=POINT(0 40)", f"area?{TRIANGLE}"):
        answer = client.get(f"{RISK}/{path}")
        assert (answer.status_code, "lsafire risk" in answer.json["description"]) == (404, True)


def test_simulated_maps_say_so_and_classes_follow_the_table(database, client):
    block = replace(PUBLISHED_TABLE.blocks[0], high_above=61.5)
    table = replace(PUBLISHED_TABLE, name="Our own", blocks=(block,))
    store_forecast(database, utc("2024-07-01T12:00"), 1, Source.SIMULATED, table)
    for path in (
        "",
        f"/coverage?{BOX}",
        f"/coverage?{BOX}&f=netcdf",
        f"/coverage?{BOX}&f=json",
        "/position?coords=POINT(-7.5 38.5)",
        "/position?coords=POINT(-7.5 38.5)&f=csv",
        f"/area?{TRIANGLE}&f=csv",
        "/map?width=10",
        "/legend?f=json",
    ):
        assert b"simulated" in client.get(RISK + path).data, path
    risk = client.get(RISK).json["parameter_names"]["risk"]
    assert "Our own" in risk["description"]["en"]
    assert "Shrub: FWI above 61.5" in risk["observedProperty"]["categories"][2]["description"]["en"]
