import re

import pytest

from lsafire.pipeline.storing import store_products, track_events
from tests.support.products import frp_product, pixel_at
from tests.support.service import client_of


@pytest.fixture(scope="module")
def client(databases):
    with databases.fresh() as database, client_of(database) as client:
        in_evora, in_beja = pixel_at(-7.8, 38.6), pixel_at(-7.9, 37.9)
        product = frp_product("2020-08-01T12:00", [in_evora, in_beja], frp=[30, 500])
        store_products(database, [product])
        track_events(database)
        yield client


def found(client, query):
    features = client.get(f"/places?{query}").json["features"]
    return [
        tuple(each["properties"][key] for key in ("kind", "name", "country")) for each in features
    ]


@pytest.mark.parametrize("name", ["Évora", "evora", "EVORA", "E%CC%81vora", " evor"])
def test_a_name_is_found_however_it_is_typed(client, name):
    assert found(client, f"q={name}")[0] == ("town", "Évora", "PRT")
    assert ("province", "Évora", "PRT") in found(client, f"q={name}")


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("Lisboa", ("town", "Lisbon", "PRT")),
        ("Αθήνα", ("town", "Athens", "GRC")),
        ("angola", ("country", "Angola", "AGO")),
    ],
)
def test_the_likeliest_place_comes_first(client, name, first):
    assert found(client, f"q={name}")[0] == first


def test_a_box_lists_its_largest_towns(client):
    assert found(client, "bbox=-10,37,-7,42&limit=2") == [
        ("town", "Lisbon", "PRT"),
        ("town", "Porto", "PRT"),
    ]


def test_a_query_is_only_text(client):
    assert found(client, "q=zzq.*|(") == []
    assert client.get("/places?q=%25").status_code == 400


@pytest.mark.parametrize(("region", "frp"), [("PRT-evora", 30), ("évora", 30), ("Beja", None)])
def test_a_province_is_a_region(client, region, frp):
    answer = client.get(f"/collections/frp-series/locations/{region}?datetime=2020-08-01T12:00Z")
    if frp:
        assert answer.json["ranges"]["frp"]["values"] == [frp]
    else:
        assert "PRT-beja, TUN-beja" in answer.json["description"]


def test_an_event_is_named_by_its_place(client):
    events = client.get("/collections/fire-events/items?sortby=frp").json["features"]
    assert [each["properties"]["province"] for each in events] == ["Évora", "Beja"]
    assert re.fullmatch(r"(8|9|10|11) km N?E of Évora", events[0]["properties"]["place"])


def test_provinces_are_listed_only_on_request(client):
    def ids(more):
        path = f"/collections/frp-series/locations?bbox=-7.9,38.5,-7.8,38.6{more}"
        return [each["id"] for each in client.get(path).json["features"]]

    assert (ids(""), ids("&kind=province")) == (["Euro", "PRT"], ["PRT-evora"])


def test_a_country_and_its_province_are_two_regions(client):
    query = "datetime=2020-08-01T12:00Z&parameter-name=frp&f=csv"
    rows = client.get(f"/collections/frp-series/locations/PRT,Evora?{query}").text.split()
    assert [row.split(",")[0] for row in rows] == ["location", "PRT", "Evora"]
