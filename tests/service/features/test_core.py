"""The requirements of OGC API Features, part 1. Each test names those that it holds."""

import re

import pytest
from openapi_spec_validator import validate

from lsafire.imagers.seviri import GRID
from tests.support.products import pixel_at
from tests.support.service import client_of
from tests.support.stock import ALL, ITEMS, at, found, get, href, pages, refusal

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
PIXEL = (
    "time grid_line grid_column source service satellite bt_mir bt_tir view_zenith solar_zenith"
    " land_cover country"
)
PROPERTIES = {
    "fire-pixels": f"{PIXEL} bt_120 reflectance_06 reflectance_08",
    "frp-pixels": f"{PIXEL} observed frp frp_uncertainty confidence saturated radiance"
    " background_radiance transmittance pixel_area event_id provisional lon_terrain lat_terrain"
    " static_source id",
    "slots": "time product source service satellite pixel_count frp complete algorithm version"
    " inputs settings layers stored",
}


def test_landing_page_links_to_all_else(api):
    """root-op, root-success, api-definition-op, api-definition-success"""
    landing = get(api, "/").json
    assert {"service-desc", "service-doc", "conformance", "data"} <= {
        each["rel"] for each in landing["links"]
    }
    for link in landing["links"]:
        response = api.get(link["href"], headers={"Accept": link["type"]})
        assert response.status_code == 200, link
        assert response.content_type.startswith(link["type"])


def test_conformance_lists_what_holds_and_no_more(api):
    """conformance-op, conformance-success"""
    classes = get(api, "/conformance").json["conformsTo"]
    for name in ("core", "oas30", "geojson", "html"):
        assert f"http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/{name}" in classes
    assert not [
        each
        for each in classes
        if re.search("features-4|processes|records|array-functions|coverage-subset", each)
    ]
    assert api.get("/processes").status_code == api.get("/jobs").status_code == 404
    assert api.delete(f"{ITEMS}/1").status_code == api.put(f"{ITEMS}/1").status_code == 405


def test_openapi_is_valid_complete_and_local(api):
    """oas30/oas-definition-1 and -2, completeness, exceptions-codes, and the fc-*-definition"""
    response = get(api, "/openapi")
    assert response.content_type == "application/vnd.oai.openapi+json;version=3.0"
    validate(response.json)
    assert set(re.findall(r'"\$ref":"(.)', response.text)) == {"#"}
    assert response.json["components"]["parameters"]["limit"]["schema"]["maximum"] == 10_000
    operation = response.json["paths"][ITEMS]["get"]
    assert {"200", "400", "404", "default"} <= set(operation["responses"])
    parameters = {each["name"]: each for each in operation["parameters"]}
    for name in ("limit", "bbox", "datetime"):
        shape = [parameters[name][key] for key in ("in", "required", "style", "explode")]
        assert shape == ["query", False, "form", False]
    assert parameters["limit"]["schema"] == {
        "type": "integer",
        "minimum": 1,
        "maximum": 10000,
        "default": 10,
    }
    assert parameters["bbox"]["schema"] == {
        "type": "array",
        "minItems": 4,
        "maxItems": 6,
        "items": {"type": "number"},
    }


@pytest.mark.parametrize("name", PROPERTIES)
def test_collection_is_described_alike_in_both_places(api, name):
    """fc-md-op, fc-md-success, fc-md-links, fc-md-items, fc-md-items-links, sfc-md-success"""
    listing = get(api, "/collections").json
    assert {each["rel"]: each["type"] for each in listing["links"]} == {
        "self": "application/json",
        "alternate": "text/html",
    }
    collection = get(api, f"/collections/{name}").json
    assert collection in listing["collections"]
    assert (collection["itemType"], collection["crs"][0]) == ("feature", CRS84)
    assert len([each for each in collection["links"] if each["rel"] == "items"]) == 7
    for link in collection["links"]:
        assert get(api, link["href"]).mimetype == link["type"]


def test_only_collections_with_items_pass_for_features(api):
    """fc-md-items-links, given that itemType is "feature" by default"""
    for each in get(api, "/collections").json["collections"]:
        assert (each.get("itemType", "feature") == "feature") == bool(href(each, "items"))


def test_extents_follow_the_data(api, client):
    """fc-md-extent"""
    extent = get(api, "/collections/frp-pixels").json["extent"]
    assert extent["temporal"]["interval"] == [["2016-06-01T00:00:00Z", "2016-08-15T12:00:00Z"]]
    # At a view zenith angle of 75 degrees, the ground is 66.6 degrees from below the satellite.
    assert extent["spatial"]["bbox"] == [[-67, -67, 67, 67]]
    assert get(client, "/collections/frp-pixels").json["extent"]["temporal"]["interval"] == [
        [None, None]
    ]
    assert get(client).json["numberMatched"] == 0


@pytest.mark.parametrize("name", PROPERTIES)
def test_features_have_the_public_properties(api, name):
    """fc-op, fc-response, f-op, f-success, f-links, geojson/definition, geojson/content"""
    response = get(api, f"/collections/{name}/items")
    assert (response.mimetype, response.json["type"]) == (
        "application/geo+json",
        "FeatureCollection",
    )
    feature = response.json["features"][0]
    assert list(feature["properties"]) == PROPERTIES[name].split()
    single = get(api, f"/collections/{name}/items/{feature['id']}")
    assert single.mimetype == "application/geo+json"
    assert single.json == feature | {"links": single.json["links"]}
    assert {each["rel"]: each["type"] for each in single.json["links"]} == {
        "self": "application/geo+json",
        "alternate": "text/html",
        "collection": "application/json",
    }


def test_values_are_sent_as_they_were_stored(api):
    response = get(api, frp=1)
    (feature,) = response.json["features"]
    line, column = pixel_at(17, -9)
    assert feature["geometry"] == {
        "type": "Point",
        "coordinates": [float(each) for each in GRID.lonlat(line, column)],
    }
    expected = {
        "time": "2016-06-01T00:00:00Z",
        "observed": "2016-06-01T00:05:00Z",
        "grid_line": line,
        "saturated": True,
        "provisional": False,
        "country": "AGO",
    }
    assert expected.items() <= feature["properties"].items()
    # The shortest form, but never one that a client would take for an integer.
    assert '"frp":1.0,"frp_uncertainty":10.0,"confidence":0.8,' in response.text
    assert get(api, frp=4).json["features"][0]["properties"]["confidence"] is None


def test_a_slot_has_its_footprint_and_its_sums(api):
    query = {"product": "frp-pixel", "datetime": "2016-06-01T12:00:00Z", "bbox": "17,-9,17,-9"}
    (slot,) = get(api, "/collections/slots/items", **query).json["features"]
    assert slot["geometry"]["type"] == "MultiPolygon"
    assert {"pixel_count": 5, "frp": 65.0, "complete": True, "inputs": []}.items() <= slot[
        "properties"
    ].items()
    # Within the disk's box, but off the disk.
    assert get(api, "/collections/slots/items", bbox="60,60,65,65").json["features"] == []


def test_limit_and_counts(api, stocked):
    """fc-limit-response-1, fc-links, fc-rel-type, fc-numberMatched, fc-numberReturned"""
    walked = list(pages(api))
    assert [
        (page["numberMatched"], page["numberReturned"], len(page["features"])) for page in walked
    ] == [(25, 10, 10), (25, 10, 10), (25, 5, 5)]
    assert all({"rel", "type", "href"} <= set(link) for link in walked[0]["links"])
    assert get(api, href(walked[1], "self")).json["features"] == walked[1]["features"]
    assert get(api, href(walked[0], "alternate")).mimetype == "text/html"
    with client_of(stocked, max_page_size=20) as client:
        assert [page["numberReturned"] for page in pages(client, limit=10**12)] == [20, 5]


@pytest.mark.parametrize(
    ("bbox", "expected"),
    [
        ("15,-10,20,-5", at("AGO")),
        ("15,-10,-100,20,-5,100", at("AGO")),
        ("-180,-90,180,90", ALL),
        ("-400,-90,400,90", ALL),
        ("20,-90,-20,90", at("COD", "", "BRA")),
        ("20,-90,340,90", at("COD", "", "BRA")),
        ("170,-90,-170,90", set()),
    ],
)
def test_bbox(api, bbox, expected):
    """fc-bbox-response, crs84"""
    assert found(api, bbox=bbox) == expected


def test_bbox_is_exact_and_includes_its_edges(api):
    lon, lat = get(api, frp=1).json["features"][0]["geometry"]["coordinates"]
    assert found(api, bbox=f"{lon},{lat},{lon},{lat}") == at("AGO")
    assert found(api, bbox=f"{lon + 1e-12},{lat},{lon + 1},{lat}") == set()
    assert found(api, bbox=f"{lon},{lat - 1},{lon},{lat - 1e-12}") == set()


@pytest.mark.parametrize(
    ("period", "powers"),
    [
        ("2016-06-01T12:00:00Z", {11}),
        ("2016-06-01t12:00:00.000z", {11}),
        ("2016-06-01T14:00:00+02:00", {11}),
        ("2016-06-01T14:00:00 02:00", {11}),
        ("2016-06-01T08:30:00-03:30", {11}),
        ("2016-06-01T12:00", {11}),
        ("2016-06-01T12:00:01Z", set()),
        ("2016-06-01", {1, 11, 21}),
        ("2016-06-01/2016-06-02", {1, 11, 21, 31}),
        ("2016-06-01T12:00:00Z/2016-06-01T23:45:00Z", {11, 21}),
        ("../2016-06-01T23:59:60Z", {1, 11, 21}),
        ("/2016-06-01T00:00:00Z", {1}),
        ("2016-06-02T00:00:00Z/..", {31, 41}),
        ("2016-06-03/", {41}),
        ("../..", {1, 11, 21, 31, 41}),
        ("0001-01-01/9999-12-31", {1, 11, 21, 31, 41}),
        ("1999-01-01", set()),
        ("2030-01-01T00:00:00Z/..", set()),
    ],
)
def test_datetime(api, period, powers):
    """fc-time-response"""
    assert found(api, datetime=period, country="AGO") == powers


def test_a_list_of_properties_may_be_repeated_and_name_a_csv_files_columns(api):
    query = "properties=lon,lat,frp&properties=country&f=csv"
    assert api.get(f"{ITEMS}?{query}").text.splitlines()[0] == "id,lon,lat,frp,country"


def test_properties_filter_together(api):
    assert found(api, confidence="0.8") == at("AGO", "PRT")
    assert found(api, confidence="0.8", saturated="false", time="2016-06-01") == {3, 13, 23}
    assert found(api, source="lsasaf") == found(api, grid_line=10**25) == set()
    assert found(api, confidence="1e300") == set()
    assert get(api, "/collections/slots/items", algorithm="x' OR '1'='1").json["features"] == []


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ("frp=abc", "frp must be a number"),
        ("frp=nan", "frp must be a number"),
        ("grid_line=1.5", "whole number"),
        ("saturated=maybe", "true or false"),
        ("source=nasa", "lsasaf, lsafire, simulated"),
        ("country=%00", "null character"),
        ("datetime=2025-07", "not a date or a time"),
        ("datetime=2016-02-30", "not a date or a time"),
        ("datetime=0001-01-01T00:00:00%2B01:00", "not a date or a time"),
        ("datetime=", "not a date or a time"),
        ("datetime=2016-06-02/2016-06-01", "ends before it starts"),
        ("bbox=1,2,3", "4 numbers"),
        ("bbox=1,2,3,4,5", "4 numbers"),
        ("bbox=a,b,c,d", "must be a number"),
        ("bbox=0,5,1,4", "south"),
        ("bbox=0,0,1,91", "latitude"),
        ("bbox=0,0,9,1,1,8", "height"),
        ("limit=0", "at least 1"),
        ("limit=ten", "whole number"),
        ("limit=1&limit=2", "more than once"),
        ("offset=-1", "at least 0"),
        ("filter=power>1", "'power'"),
        ("sortby=power", "sortby"),
        ("properties=power", "properties"),
        ("crs=EPSG:27700", "crs"),
        ("bbox-crs=x&bbox=0,0,1,1", "bbox-crs"),
        ("cursor=abc", "cursor"),
        ("f=xml", "json, html, csv"),
        ("contry=AGO", "Did you mean country?"),
        ("min_confidence=0.5", "filter=confidence>=VALUE"),
        ("country=Angola", "such as AGO"),
        ("country=ago", "such as AGO"),
        ("country=AGO,COD", "filter=country IN"),
        ("satellite=MSG3", "such as Meteosat-11"),
        ("zzz=1", "not a parameter"),
    ],
)
def test_bad_parameters_are_refused_by_name(api, query, named):
    """query-param-unknown, query-param-invalid"""
    assert named in refusal(api, f"{ITEMS}?{query}")


@pytest.mark.parametrize(
    "key",
    ["abc", "1", "-1", "1.5", "9" * 19, "9" * 5000, "%00", "1284884160779498"],
    ids=lambda key: key[:20],
)
def test_an_unknown_id_is_not_found(api, key):
    for name in ("frp-pixels", "slots"):
        assert refusal(api, f"/collections/{name}/items/{key}", 404)


def test_every_resource_is_a_page_too(api):
    """html/definition, html/content"""
    key = get(api, frp=1).json["features"][0]["id"]
    own = ("", "/items", f"/items/{key}", "/queryables", "/schema", "/sortables")
    paths = (
        "/",
        "/conformance",
        "/collections",
        "/openapi",
        "/TileMatrixSets",
        "/collections/slots/items",
    )
    for path in (*paths, *(f"/collections/frp-pixels{each}" for each in own)):
        response = api.get(path, headers={"Accept": "text/html,*/*;q=0.8"})
        assert (response.status_code, response.mimetype) == (200, "text/html"), path
        if path.startswith(ITEMS):
            assert "Meteosat-11" in response.text
    page = api.get(f"{ITEMS}?f=html&<script>=1")
    assert (page.status_code, "&lt;script&gt;" in page.text) == (400, True)
