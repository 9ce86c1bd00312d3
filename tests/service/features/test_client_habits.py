"""What real clients send and assume, each without the client."""

import io
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import geopandas
import pytest
import shapely

from lsafire.pipeline.storing import store_products, track_events
from lsafire.science.energy.area import Region
from lsafire.service.http.parsing import parse_period
from lsafire.store.static_layers import replace_regions
from tests.support.products import frp_product, pixel_at, utc
from tests.support.stock import ALL, ITEMS, SLOTS, found, get, href, powers_of, refusal, store_slot

EVENTS = "/collections/fire-events/items"


def test_arcgis_finds_no_false_key(database, client):
    store_slot(database, "2016-06-01T12:00", range(5), source="lsasaf")
    track_events(database)
    sample = get(client, limit=5).json["features"]
    # Its rule: if just one property equals the id in all five, that property is the key.
    keys = [
        name
        for name in sample[0]["properties"]
        if all(each["properties"][name] == each["id"] for each in sample)
    ]
    assert "id" in keys


def test_arcgis_pages_by_startindex(api):
    page = get(api, limit=2, startindex=5).json
    assert powers_of(page) == powers_of(get(api, limit=2, offset=5).json)
    assert "startindex" not in href(page, "next") + href(page, "prev")
    following = api.get(href(page, "next")).json
    assert powers_of(following) == powers_of(get(api, limit=2, offset=7).json)
    assert "another name" in refusal(api, f"{ITEMS}?offset=1&startindex=2")


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("2016-06-01/P2D", "2016-06-01T00:00", "2016-06-02T23:59:59.999999"),
        ("P2D/2016-06-02", "2016-06-01T00:00", "2016-06-02T23:59:59.999999"),
        ("2016-06-01T12:00Z/PT1H30M", "2016-06-01T12:00", "2016-06-01T13:30"),
        ("PT0.5H/2016-06-01T12:00Z", "2016-06-01T11:30", "2016-06-01T12:00"),
        ("2016-01-31T00:00Z/P1M", "2016-01-31T00:00", "2016-02-29T00:00"),
        ("P1Y1W/2016-06-08T00:00Z", "2015-06-01T00:00", "2016-06-08T00:00"),
        ("0000-01-01T00:00:00Z/2016-06-01T08:00:00Z", None, "2016-06-01T08:00"),
        ("2016-06-01/P99999Y", "2016-06-01T00:00", None),
        ("P99999Y/9999-12-31", None, "9999-12-31T23:59:59.999999"),
    ],
)
def test_periods(text, start, end):
    period = parse_period("datetime", text)
    assert (period.start, period.end) == (start and utc(start), end and utc(end))


@pytest.mark.parametrize("text", ["P", "PT", "P1H", "P1D/P2D", "../P1D", "P0.5M", "P-1D"])
def test_a_wrong_duration_is_refused(api, text):
    assert "datetime has" in refusal(api, f"{ITEMS}?datetime={text}")


def test_a_bare_duration_ends_now(database, client):
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0, tzinfo=None)
    for back in (2, 30):
        store_slot(database, (hour - timedelta(hours=back)).isoformat(), [back] * 5)
    assert found(client, datetime="PT24H") == {2}


@pytest.mark.parametrize(
    "path",
    [
        "frp-series/position?coords=POINT(17 -9)&z=0&datetime=2016-06-01/P2D",
        "frp-series/locations?datetime=2016-06-01",
        "frp-series/locations/AGO?datetime=0000-01-01T00:00:00Z/2016-06-01T08:00:00Z",
        "emissions/coverage?bbox=15,-10,20,-5&datetime=2016-06-01/P2D",
        "fire-events/items?datetime=0000-01-01T00:00:00Z/P2020Y",
        "frp-grid/items?datetime=2016-06-01/P2D",
    ],
)
def test_what_the_standards_allow_is_answered(api, path):
    response = api.get(f"/collections/{path}")
    assert response.status_code == 200, response.text


@pytest.mark.parametrize(
    "relation", ["within", "contains", "equals", "touches", "overlaps", "crosses"]
)
def test_relations_to_a_mixed_collection(database, client, relation):
    store_slot(database, "2016-06-01T12:00", range(5))
    track_events(database)
    events = get(client, EVENTS).json["features"]
    outlines = [shapely.geometry.shape(each["geometry"]) for each in events]
    parts = [
        outlines[0].buffer(1, quad_segs=1),
        shapely.box(*outlines[1].centroid.coords[0], 30, -5),
        shapely.Point(outlines[2].geoms[0].exterior.coords[0]),
    ]
    mixed = shapely.GeometryCollection(
        parts[::2] if relation == "within" else parts[2:] + parts[1:2]
    )
    text = f"S_{relation}(geometry, {shapely.to_wkt(mixed, rounding_precision=-1)})"
    chosen = [each["id"] for each in get(client, EVENTS, filter=text).json["features"]]
    expected = {"within": [0], "overlaps": [1], "touches": [2]}.get(relation, [])
    assert chosen == [events[each]["id"] for each in expected]


@pytest.mark.parametrize("query", ["country=XYZ", "satellite=MSG4"])
def test_a_value_that_can_match_nothing_is_refused(api, query):
    assert query.partition("=")[0] in refusal(api, f"{ITEMS}?{query}")


def test_a_countrys_name_leads_to_the_users_outline(database, client):
    store_products(database, [frp_product("2016-06-01T12:00", [pixel_at(17, -9)], frp=[7.0])])
    with database.write() as connection:
        replace_regions(
            connection,
            [Region("PRT", "Mine", shapely.MultiPolygon([shapely.box(16, -10, 18, -8)]))],
        )
    path = "/collections/frp-series/locations/Portugal?datetime=2016-06-01T12:00Z"
    assert client.get(path).json["ranges"]["frp"]["values"] == [7]


def test_kml_has_each_pixel_with_its_time(api, tmp_path):
    (tmp_path / "a.kml").write_bytes(get(api, f="kml").data)
    assert get(api, f="kml", datetime="2016-08-15").text.count("<when>2016-08-15T12:00:00Z<") == 5
    marks = geopandas.read_file(tmp_path / "a.kml")
    assert len(marks) == len(ALL) == 5 * len(SLOTS)
    assert marks.total_bounds == pytest.approx([-50, -15, 30, 39.5], abs=0.05)
    assert "longitude and latitude" in refusal(api, f"{ITEMS}?f=kml&crs=EPSG:3857")


def test_an_event_in_kml_lasts_through_its_slot(database, client):
    store_slot(database, "2016-06-01T12:00", range(5))
    track_events(database)
    text = get(client, EVENTS, f="kml").text
    assert text.count("<begin>2016-06-01T12:00:00Z</begin><end>2016-06-01T12:15:00Z<") == 5
    assert geopandas.read_file(io.BytesIO(text.encode())).to_crs(6933).area.min() > 9e6


def test_a_column_that_begins_with_nulls_is_a_number_in_a_file(api):
    query = f"filter={quote('confidence IS NULL')}&f=parquet"
    table = geopandas.read_parquet(io.BytesIO(api.get(f"{ITEMS}?{query}").data))
    assert (table["confidence"].dtype.kind, table["confidence"].count()) == ("f", 0)
    # For clients that guess from the first features, the manual says to sort by the column.
    first = get(api, sortby="-confidence", limit=5).json["features"]
    assert {each["properties"]["confidence"] for each in first} == {1.0}


@pytest.mark.parametrize("name", ["fire-risk", "frp-grid", "emissions"])
def test_a_coverage_takes_each_crs_that_its_collection_lists(api, name):
    listed = api.get(f"/collections/{name}?f=json").json["crs"]
    assert listed
    for crs in listed:
        query = f"crs={crs}&bbox=0,40,1,41&datetime=2016-06-01T12:00Z"
        assert api.get(f"/collections/{name}/coverage?{query}").status_code in (200, 404)
