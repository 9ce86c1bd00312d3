import base64
import itertools
import json
from datetime import timedelta

import pytest

from lsafire.store.features import counting
from lsafire.store.features.reading import FIRST_LOOK
from tests.support.products import utc
from tests.support.stock import ITEMS, get, href, pages, powers_of, refusal, store_slot


def walk(client, **query):
    return [feature for page in pages(client, **query) for feature in page["features"]]


@pytest.mark.parametrize(
    "sortby",
    [
        "time",
        "-time",
        "-id",
        "+frp",
        "-frp",
        "confidence",
        "-confidence",
        "country,-time",
        "-saturated,confidence,-frp",
        "-time,frp",
        "event_id",
        "observed",
    ],
)
def test_sorted_pages_hold_each_feature_once_and_in_order(api, sortby):
    expected = [
        each["properties"] | {"id": each["id"]} for each in get(api, limit=100).json["features"]
    ]
    keys = sortby.split(",")
    expected.sort(key=lambda each: each["id"], reverse=keys[-1][0] == "-")
    for key in reversed(keys):
        name = key.lstrip("+-")
        known = [each for each in expected if each[name] is not None]
        known.sort(key=lambda each: each[name], reverse=key[0] == "-")
        expected = known + [each for each in expected if each[name] is None]
    assert [each["id"] for each in walk(api, sortby=sortby, limit=4)] == [
        each["id"] for each in expected
    ]


@pytest.mark.parametrize(
    "query",
    [{}, {"sortby": "-time"}, {"source": "lsafire"}, {"bbox": "0,-20,40,0"}, {"sortby": "-frp"}],
)
def test_offset_gives_the_same_features_as_slicing(api, query):
    everything = powers_of(get(api, limit=100, **query).json)
    for offset in (1, 5, 13, 19, 24, 25, 10**20):
        page = get(api, limit=3, offset=offset, **query).json
        assert powers_of(page) == everything[offset : offset + 3]
        assert page["numberMatched"] == len(everything)
    assert [
        each["properties"]["frp"] for each in walk(api, limit=6, offset=7, **query)
    ] == everything[7:]
    assert (
        powers_of(get(api, href(get(api, limit=3, offset=7, **query).json, "prev")).json)
        == everything[4:7]
    )


def test_paging_neither_skips_nor_repeats_while_slots_arrive(database, client):
    store_slot(database, "2016-06-01T12:00:00", (1, 2, 3, 4, 5))
    store_slot(database, "2016-06-01T12:15:00", (6, 7, 8, 9, 10))
    seen = []
    for number, page in enumerate(pages(client, limit=3)):
        seen += powers_of(page)
        if number == 0:
            store_slot(database, "2016-05-31T12:00:00", (91, 92, 93, 94, 95))
            store_slot(database, "2016-06-01T12:00:00", (1, 2, 3, 4, 5), bt_mir=330.0)
            store_slot(database, "2017-01-01T00:00:00", (11, 12, 13, 14, 15))
    assert sorted(seen) == list(range(1, 16))


def test_a_costly_count_is_absent_unless_asked_for(api, monkeypatch):
    monkeypatch.setattr(counting, "CHEAP_ROWS", 10)
    query = {"bbox": "15,-10,20,-5", "limit": 1}
    assert "numberMatched" not in get(api, **query).json
    assert get(api, **query, datetime="2016-06-02/..").json["numberMatched"] == 2
    assert get(api, limit=1).json["numberMatched"] == 25
    hits = get(api, **query, resulttype="hits").json
    assert (hits["numberMatched"], hits["features"]) == (5, [])


@pytest.mark.parametrize(
    "content",
    [
        [],
        {"time": 1, "id": 1},
        {"time": None, "id": 1},
        {"time": "x", "id": 1},
        {"time": "2016-06-01", "id": "1"},
        {"time": "2016-06-01", "id": 10**400},
        {"-time": "2016-06-01", "-id": 1},
    ],
)
def test_a_made_up_cursor_is_refused(api, content):
    cursor = base64.urlsafe_b64encode(json.dumps(content).encode()).decode()
    assert "first page" in refusal(api, f"{ITEMS}?cursor={cursor}")


def test_properties_and_geometry_can_be_left_out(api):
    (feature,) = get(api, frp=1, properties="frp,time", skipGeometry="true").json["features"]
    assert feature["properties"] == {"frp": 1.0, "time": "2016-06-01T00:00:00Z"}
    assert feature["geometry"] is None
    assert len(walk(api, properties="", sortby="-frp")) == 25


@pytest.mark.parametrize("sortby", ["time", "-time"])
@pytest.mark.parametrize("query", [{}, {"filter": "frp > 0"}])
def test_a_page_goes_on_where_the_first_look_ends(database, client, sortby, query):
    """From either end, one slot lies exactly on the edge of the first look, and one beyond it."""
    start, cycle = utc("2016-06-01T00:00"), timedelta(minutes=15)
    for number, later in enumerate((timedelta(), cycle, FIRST_LOOK, FIRST_LOOK + cycle)):
        store_slot(database, f"{start + later:%FT%R}", range(5 * number + 1, 5 * number + 6))
    everything = powers_of(get(client, limit=100, sortby=sortby, **query).json)
    in_order = [(power - 1) // 5 for power in everything]
    assert sorted(everything) == list(range(1, 21))
    assert in_order == sorted(in_order, reverse=sortby == "-time")
    for offset, limit in itertools.product((0, 13, 15, 17), (1, 2, 4, 15, 16)):
        page = get(client, limit=limit, offset=offset, sortby=sortby, **query).json
        assert powers_of(page) == everything[offset : offset + limit]


@pytest.mark.parametrize("sortby", ["-time", "-frp"])
def test_a_kept_plan_sees_a_new_month(database, client, sortby):
    store_slot(database, "2016-06-30T12:00:00", (1, 2, 3, 4, 5))
    for _ in range(8):  # psycopg prepares a statement after five uses
        assert get(client, sortby=sortby, limit=5).json["numberMatched"] == 5
    store_slot(database, "2016-07-01T12:00:00", (6, 7, 8, 9, 10))
    page = get(client, sortby=sortby, limit=5).json
    assert (sorted(powers_of(page)), page["numberMatched"]) == ([6, 7, 8, 9, 10], 10)
