import math
import random

import mapbox_vector_tile
import pytest

from lsafire.pipeline.storing import store_products
from tests.support.products import frp_product, pixel_at
from tests.support.service import client_of
from tests.support.stock import ALL, at, get, href, refusal, store_slot
from tests.support.tiles import tile_features

TILES = "/collections/frp-pixels/tiles/WebMercatorQuad"


def powers(client, tile, **query):
    return {each["properties"]["frp"] for each in tile_features(client, f"{TILES}/{tile}", **query)}


def test_a_tile_holds_its_own_pixels_in_their_places(api):
    # Zoom, row, column: the second row is the south, and the second column the east.
    assert powers(api, "0/0/0") == ALL
    assert powers(api, "1/0/0") == at("PRT")
    assert powers(api, "1/1/1") == at("AGO", "COD", "")
    assert api.get(f"{TILES}/1/0/1").status_code == 204
    item = get(api, frp=3).json["features"][0]
    (feature,) = tile_features(api, f"{TILES}/0/0/0", frp=3)
    lon, lat = item["geometry"]["coordinates"]
    north = math.log(math.tan(math.pi / 4 + math.radians(lat) / 2)) / math.pi
    assert feature["geometry"]["coordinates"] == pytest.approx(
        [2048 * (1 + lon / 180), 2048 * (1 + north)], abs=0.5
    )
    present = {name: value for name, value in item["properties"].items() if value is not None}
    assert feature["properties"] == present | {"id": item["id"], "count": 1}
    assert feature["id"] == item["id"]


def test_tiles_honour_the_selection(api):
    assert powers(api, "0/0/0", datetime="2016-06-01T12:00:00Z") == {11, 12, 13, 14, 15}
    assert powers(api, "0/0/0", datetime="2016-06-02/..", filter="confidence > 0.8") == {35, 45}
    (feature,) = tile_features(api, f"{TILES}/0/0/0", frp=3, properties="frp")
    assert set(feature["properties"]) == {"id", "count", "frp"}


def test_thinned_tiles_keep_the_totals_at_every_zoom(database):
    line, column = pixel_at(0, 0)  # on the corner of four tiles
    chance = random.Random(1)
    pixels = {
        (line + chance.randint(-150, 150), column + chance.randint(-150, 150)) for _ in range(600)
    }
    pixels |= {(line, column), (line, column + 1), (line + 1, column)}
    frp = [float(chance.randint(20, 500)) for _ in pixels]
    store_products(database, [frp_product("2016-06-01T12:00:00", list(pixels), frp=frp)])
    with client_of(database, max_tile_features=50) as client:
        for zoom in (1, 3, 5):
            middle = (2 ** (zoom - 1) - 1, 2 ** (zoom - 1))
            tiles = [f"{TILES}/{zoom}/{y}/{x}" for y in middle for x in middle]
            points = [each["properties"] for tile in tiles for each in tile_features(client, tile)]
            assert sum(each["count"] for each in points) == len(pixels)
            assert sum(each["frp"] for each in points) == sum(frp)
            assert all(("id" in each) == (each["count"] == 1) for each in points)
            assert {each["time"] for each in points} == {"2016-06-01T12:00:00Z"}
            assert len(points) < (100 if zoom == 1 else len(pixels))


def test_tiles_count_no_fire_twice(database, client):
    store_slot(database, "2016-06-01T12:00:00", (1, 2, 3, 4, 5))
    store_slot(database, "2016-06-01T12:00:00", (11, 12, 13, 14, 15), source="lsasaf")
    store_slot(database, "2016-06-01T12:15:00", (21, 22, 23, 24, 25))
    store_products(
        database,
        [frp_product("2016-06-01T12:00:00", [pixel_at(-8, 39.5, "rss")], service="rss", frp=33.0)],
    )
    assert powers(client, "1/0/0") == {13, 23}
    assert powers(client, "1/0/0", source="lsafire") == {3, 23}
    assert powers(client, "1/0/0", filter="service = 'rss'") == {33}


def test_links_lead_from_the_collection_to_a_tile(api):
    rel = "http://www.opengis.net/def/rel/ogc/1.0/"
    (listed,) = get(
        api, href(get(api, "/collections/frp-pixels").json, f"{rel}tilesets-vector")
    ).json["tilesets"]
    assert get(api, href(listed, f"{rel}tiling-scheme")).json["id"] == "WebMercatorQuad"
    tileset = get(api, href(listed, "self") + "&datetime=2016-06-02").json
    template = get(api, href(tileset, "alternate")).json["tiles"][0]
    address = href(tileset, "item").format(tileMatrix=1, tileRow=0, tileCol=0)
    assert template.format(z=1, y=0, x=0) == address
    response = get(api, address)
    assert response.mimetype == "application/vnd.mapbox-vector-tile"
    (feature,) = mapbox_vector_tile.decode(response.data)["frp-pixels"]["features"]
    assert feature["properties"]["frp"] == 33


def test_bad_and_boundless_tiles_are_refused(api, stocked):
    for tile in ("1/2/0", "1/0/-1", "23/0/0"):
        assert "no such tile" in refusal(api, f"{TILES}/{tile}", 404)
    assert "tileRow" in refusal(api, f"{TILES}/1/a/0")
    with client_of(stocked, max_tile_rows=20) as client:
        assert "max_tile_rows" in refusal(client, f"{TILES}/0/0/0")
        assert len(powers(client, "0/0/0", datetime="2016-06-01")) == 15
