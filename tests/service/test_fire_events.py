"""`fire-events`, as a client sees it."""

import pytest

from lsafire.pipeline.storing import store_products, track_events
from tests.support.products import frp_product

ITEMS = "/collections/fire-events/items"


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
    assert event["properties"] == {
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
        "2020-08-01T12:00:01Z/2020-08-01T13:59:59Z": [],
        "2020-08-01": [long, brief, late],
    }.items():
        assert [each["id"] for each in found(client, f"datetime={period}")] == expected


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
