"""`fire-events`, as a client sees it."""

import csv

import pyproj
import pytest
import shapely

from lsafire.imagers.seviri import GRID
from lsafire.pipeline.storing import store_products, track_events
from tests.support.products import frp_product

ITEMS = "/collections/fire-events/items"
GEOD = pyproj.Geod(ellps="WGS84")


def burn(database, clock, *columns, **options):
    pixels = [(2300, 2500 + column) for column in columns]
    store_products(database, [frp_product(f"2020-08-01T{clock}", pixels, **options)])
    track_events(database)


def found(client, query=""):
    return client.get(f"{ITEMS}?{query}").json["features"]


def test_an_event_has_its_totals_and_its_series(database, client):
    burn(database, "10:00", 0, frp=40.0)
    burn(database, "10:15", 0, 1, frp=[50.0, 10.0])
    [event] = found(client)
    assert event["geometry"]["type"] == "MultiPolygon"
    outline = shapely.geometry.shape(event["geometry"])
    assert event["properties"] == {
        "place": "28 km SE of Cuemba",
        "province": "Bié",
        "start": "2020-08-01T10:00:00Z",
        "end": "2020-08-01T10:15:00Z",
        "active": True,
        "peak_frp": 60,
        "peak_time": "2020-08-01T10:15:00Z",
        "fre": 90_000,
        "biomass": pytest.approx(33_120),
        "pixel_count": 3,
        "country": "AGO",
        "land_cover": "savanna",
        "static_source": False,
        "source": "lsafire",
        "service": "0deg",
        "until": "2020-08-01T10:30:00Z",
        "frp": 60,
        "trend": None,
        "area": pytest.approx(abs(GEOD.geometry_area_perimeter(outline)[0]) / 1e6, rel=1e-4),
    }
    pixels = client.get(f"/collections/frp-pixels/items?event_id={event['id']}").json["features"]
    assert [each["properties"]["frp"] for each in pixels] == [40, 50, 10]


def test_datetime_gives_the_events_alive_then(database, client):
    burn(database, "08:00", 0, 10)
    burn(database, "12:00", 0)
    burn(database, "14:00", 20)
    long, brief, late = (each["id"] for each in found(client))
    for period, expected in {
        "2020-08-01T08:00:00Z": [long, brief],
        "2020-08-01T10:07:00Z": [long],
        "2020-08-01T12:00:00Z/..": [long, late],
        "2020-08-01T08:14:59Z": [long, brief],
        "2020-08-01T08:15:00Z": [long],
        "2020-08-01T12:15:00Z/2020-08-01T13:59:59Z": [],
        "2020-08-01": [long, brief, late],
    }.items():
        assert [each["id"] for each in found(client, f"datetime={period}")] == expected


def test_the_trend_compares_the_last_half_hour_with_the_hour_before(database, client):
    burn(database, "09:00", 0, 10, 20, 30, frp=900.0)
    burn(database, "10:00", 0, 10, 20, frp=100.0)
    burn(database, "10:45", 0, 10, 20, 30, frp=[130.0, 130.0, 70.0, 5.0])
    burn(database, "11:00", 0, 10, 20, 30, frp=[130.0, 110.0, 80.0, 50.0])
    trends = [each["properties"]["trend"] for each in found(client)]
    assert trends == ["growing", "steady", "declining", None]


def test_a_region_has_every_event_that_touches_it(database, client):
    line, column = (round(float(each)) for each in GRID.line_column(-6.9, 40.3))
    across_the_border = [(line, column + east) for east in range(-2, 9)]
    pixels = [*across_the_border, (line, column + 30)]
    store_products(database, [frp_product("2020-08-01T10:00", pixels, country="ESP")])
    track_events(database)
    counts = {key: len(found(client, f"region={key}")) for key in ("PRT", "Spain", "Euro", "AGO")}
    assert counts == {"PRT": 1, "Spain": 2, "Euro": 2, "AGO": 0}
    refusal = client.get(f"{ITEMS}?region=Atlantis")
    assert (refusal.status_code, "no region" in refusal.text) == (400, True)


def test_a_series_by_event_has_its_pixels_alone(database, client):
    burn(database, "09:45", 10)
    burn(database, "10:00", 0, 2, 4, frp=[10.0, 20.0, 400.0])
    _, west, east, _ = found(client)
    burn(database, "10:15", 4)
    burn(database, "10:30", 1, 4, frp=[5.0, 400.0])
    burn(database, "10:45", 4)
    series = "/collections/frp-series/locations/AGO?f=csv&parameter-name=frp&event_id="
    for event in (west, east):
        rows = list(csv.reader(client.get(f"{series}{event['id']}").text.splitlines()))[1:]
        found_rows = [(time[11:16], float(frp)) for time, frp in rows]
        assert found_rows == [("10:00", 30), ("10:15", 0), ("10:30", 5)]
    for bad in ("7", "seven", f"{west['id']}&service=iodc", f"{west['id']}&source=lsasaf"):
        assert client.get(series + bad).status_code == 400


def test_a_former_id_still_gives_the_event_s_pixels(database, client):
    def pixels(key):
        page = client.get(f"/collections/frp-pixels/items?event_id={key}").json
        return [each["properties"]["event_id"] for each in page["features"]]

    burn(database, "10:00", 0, 9)
    former = found(client)[0]["id"]
    burn(database, "09:45", 0)
    current = found(client)[0]["id"]
    assert current != former
    assert pixels(former) == pixels(current) == [current, current]
    assert pixels(7) == pixels(-1) == pixels(2**63 - 1) == []


def test_filters_on_event_id_find_the_same_pixels_with_and_without_the_index(database, client):
    burn(database, "10:00", 0, 1, 5, 9)
    first, second, _ = (each["id"] for each in found(client))
    for condition, count in {
        f"event_id = {first}": 2,
        f"event_id IN ({first}, {second}) AND frp > 1": 3,
        f"event_id = {first} OR event_id = {second}": 3,
        f"NOT event_id = {first}": 2,
        "event_id = 1.5": 0,
        "event_id IS NULL": 0,
    }.items():
        page = client.get("/collections/frp-pixels/items", query_string={"filter": condition})
        assert page.json["numberReturned"] == count, condition


def test_an_event_goes_out_two_hours_after_it_was_last_seen(database, client):
    burn(database, "10:00", 0)
    burn(database, "18:00", service="iodc")
    burn(database, "12:00")
    assert len(found(client, "active=true")) == 1
    burn(database, "12:15")
    assert found(client, "active=true") == []


def test_a_link_to_a_merged_event_still_leads_to_it(database, client):
    burn(database, "10:00", 0, 2)
    west, east = found(client)
    burn(database, "10:15", 1)
    merged = client.get(f"{ITEMS}/{east['id']}", follow_redirects=True).json
    assert (merged["id"], merged["properties"]["pixel_count"]) == (west["id"], 3)
    assert client.get(f"{ITEMS}/{east['id'] + 50}").status_code == 404
    assert client.get(f"{ITEMS}/{2**63 - 1}").status_code == 404
