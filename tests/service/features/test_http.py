import gzip
from datetime import UTC, datetime

import pytest
from prometheus_client.parser import text_string_to_metric_families

from lsafire.settings.service import ServiceSettings
from tests.support.service import client_of
from tests.support.stock import ITEMS, get, href, store_slot


@pytest.mark.parametrize("query", ["limit=100", "f=csv", "download=true"])
def test_gzip_is_used_when_accepted(api, query):
    plain = api.get(f"{ITEMS}?{query}", headers={"Accept-Encoding": "gzip;q=0"})
    packed = api.get(f"{ITEMS}?{query}", headers={"Accept-Encoding": "br, gzip"})
    assert (plain.content_encoding, packed.content_encoding) == (None, "gzip")
    assert gzip.decompress(packed.data) == plain.data
    assert "Accept-Encoding" in packed.vary


def test_etag_holds_until_the_data_change(database, client):
    store_slot(database, "2016-06-01T12:00:00", (1, 2, 3, 4, 5))
    known = {"If-None-Match": get(client).headers["ETag"]}
    unchanged = client.get(ITEMS, headers=known)
    assert (unchanged.status_code, unchanged.data) == (304, b"")
    store_slot(database, "2016-06-01T12:00:00", (1, 2, 3, 4, 6))
    assert client.get(ITEMS, headers=known).status_code == 200


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("*/*", "application/geo+json"),
        ("application/json", "application/geo+json"),
        ("text/html;q=0.5, text/csv", "text/csv"),
        ("text/csv, */*", "text/csv"),
        ("application/geo+json;q=0, text/*", "text/html"),
    ],
)
def test_accept_chooses_the_format(api, accept, expected):
    assert api.get(f"{ITEMS}?limit=1", headers={"Accept": accept}).mimetype == expected


def test_f_overrides_accept_and_nothing_acceptable_is_406(api):
    assert (
        api.get(f"{ITEMS}?f=GeoJSON", headers={"Accept": "text/html"}).mimetype
        == "application/geo+json"
    )
    assert api.get(ITEMS, headers={"Accept": "application/xml"}).status_code == 406


def test_cors(api, stocked):
    assert api.get("/nothing").headers["Access-Control-Allow-Origin"] == "*"
    assert "POST" in api.options(ITEMS).headers["Access-Control-Allow-Methods"]
    with client_of(stocked, cors_origins=("https://a.example",)) as client:
        for origin, allowed in (("https://a.example",) * 2, ("https://b.example", None)):
            response = client.get("/", headers={"Origin": origin})
            assert response.headers.get("Access-Control-Allow-Origin") == allowed
            assert "Origin" in response.vary


def test_links_use_the_public_address(api, stocked):
    with client_of(stocked, url="https://fires.example/api/") as client:
        assert href(get(client).json, "next").startswith(f"https://fires.example/api{ITEMS}?")
        for path in ("/", "/?f=html", "/openapi", "/collections", "/collections/frp-pixels/tiles"):
            assert "localhost" not in get(client, path).text
    # Without one, no client's address is kept for the next.
    assert "first.example" in api.get("/?f=html", headers={"Host": "first.example"}).text
    assert "first.example" not in api.get("/?f=html").text


@pytest.mark.parametrize(
    "wrong", [{"url": "fires.example"}, {"max_vertices": 0}, {"default_page_size": 10_001}]
)
def test_wrong_settings_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        ServiceSettings(**wrong)


def test_health_and_metrics_show_the_age_and_the_gaps(database, client):
    assert get(client, "/health").json == {"status": "ok", "newest_slot": None}
    for clock in ("12:00", "13:00"):
        store_slot(database, f"2016-06-01T{clock}:00", (1, 2, 3, 4, 5))
    assert get(client, "/health").json["newest_slot"] == "2016-06-01T13:00:00Z"
    client.get(f"{ITEMS}?frp=abc")
    families = text_string_to_metric_families(get(client, "/metrics").text)
    values = {
        (each.name, *each.labels.values()): each.value
        for family in families
        for each in family.samples
    }
    stream = ("frp-pixel", "0deg", "lsafire")
    age = datetime.now(UTC) - datetime(2016, 6, 1, 13, tzinfo=UTC)
    assert values["lsafire_data_age_seconds", *stream] == pytest.approx(
        age.total_seconds(), abs=600
    )
    assert [
        values[f"lsafire_{name}", *stream] for name in ("slots", "missing_slots", "pixels")
    ] == [2, 3, 10]
    assert values["lsafire_requests_total", ITEMS, "4xx"] == 1
    assert values["lsafire_request_seconds_bucket", "+Inf", "/health"] == 2
