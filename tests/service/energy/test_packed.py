"""Sums from packed records are those from the rows, before and after a day is packed."""

import itertools
from datetime import timedelta
from functools import partial

import numpy as np
import pytest
import shapely
from sqlalchemy import text

from lsafire.pipeline.storing import store_products, track_events
from lsafire.science.energy.area import PointTest
from lsafire.store.energy import packed_pixels
from tests.support.energy import flags, series, store, total
from tests.support.products import frp_product, pixel_at, utc
from tests.support.service import client_of
from tests.support.tiles import tile_features

TILES = "/collections/frp-pixels/tiles/WebMercatorQuad"
# The widest and the narrowest that are stored, one between them, and one that is not.
CROWDED = ("0/0/0", "4/8/8", "6/33/34", "7/66/70")
# Both ends cut a day, and the days lie in two months.
PERIOD = "2020-06-30T09:00:00Z/2020-07-02T02:59:59Z"
RING = "POLYGON((15 -10,20 -9,19 -5,15 -6,15 -10),(17 -8,18 -8,18 -7,17 -8))"
AREAS = (f"area?coords={RING}", "cube?bbox=-60,-60,60,60", "locations/COD?", "locations/SAfr?")


def _some_unknown(random, count, low, high):
    values = random.uniform(low, high, count).round(1)
    return np.where(random.random(count) < 0.05, np.nan, values)


def fill(database, has_flags):
    random = np.random.default_rng(0)
    places = {pixel_at(*place) for place in random.uniform((14, -12), (21, -4), (150, 2))}
    places = np.array(sorted(places | {pixel_at(-8, 40), pixel_at(20, 5)}))
    for number in range(8):
        pixels = places[random.random(len(places)) < 0.6]

        values = partial(_some_unknown, random, len(pixels))
        in_africa = pixels[:, 0] > 1000
        product = frp_product(
            utc("2020-06-30T06:00") + timedelta(hours=7 * number),
            pixels,
            frp=values(5, 500),
            frp_uncertainty=values(1, 60),
            error_coefficient=values(0, 0.3),
            confidence=values(0, 1),
            view_zenith=values(10, 40),
            country=np.where(in_africa, random.choice(["AGO", "COD", ""], len(pixels)), "PRT"),
            arrays=flags(cloud_every=3) if has_flags and number % 3 else None,
        )
        store_products(database, [product])


@pytest.mark.parametrize("has_flags", [True, False])
def test_packed_sums_are_those_of_the_rows(database, monkeypatch, has_flags):
    # So small that some parts lie wholly within each area, and others on its rim.
    monkeypatch.setattr(packed_pixels, "MOST_RECORDS", 20)
    monkeypatch.setattr(packed_pixels, "MOST_RECORDS_IF_WIDE", 10)
    fill(database, has_flags)
    # With a `source`, PostgreSQL sums the rows.
    with client_of(database, max_tile_features=5) as client:
        for state in ("waiting", "packed"):
            for area in AREAS:
                for more in ("", "&min_confidence=0.7", "&max_view_zenith=30&min_confidence=0.1"):
                    query = f"{area}&datetime={PERIOD}&step=PT3H{more}"
                    found, rows = series(client, query), series(client, f"{query}&source=lsafire")
                    assert total(rows["pixel_count"]) > 10
                    alone = series(client, f"{query}&parameter-name=fre")
                    assert alone["fre"] == found["fre"]
                    assert found.pop("time") == rows.pop("time")
                    for name, values in rows.items():
                        pair = np.array([found[name], values], float)
                        np.testing.assert_allclose(*pair, 1e-9, 2e-4, err_msg=f"{state} {query}")
            periods = {}, {"datetime": PERIOD}, {"datetime": "2020-07-01T03:00:00Z"}
            for tile, when in itertools.product(CROWDED, periods):
                sources = {}, {"source": "lsafire"}
                found, rows = (_points(client, tile, when | more) for more in sources)
                assert sum(each["count"] for each in rows) > 5
                assert found == [pytest.approx(each) for each in rows], (state, tile, when)
            track_events(database)
    with database.read() as connection:
        assert connection.scalar(text("SELECT max(part) FROM lsafire.packed_pixels")) > 2


def _points(client, tile, query):
    points = [
        dict(zip("xy", each["geometry"]["coordinates"], strict=True), frp=0) | each["properties"]
        for each in tile_features(client, f"{TILES}/{tile}", **query)
    ]
    return sorted(points, key=lambda point: (point["x"], point["y"]))


def test_stored_tiles_follow_their_slots_and_hold_a_pixel_on_their_edge_once(database):
    # These lie on the equator and on the meridian, where four tiles meet.
    pixels = [(1857, 1857), (1857, 1858), (1856, 1857), (1858, 1856), (1858, 1857)]
    with client_of(database, max_tile_features=1) as client:
        for frp in (10.0, 7.0):
            for time in ("2020-07-01T00:00", "2020-07-01T23:45", "2020-07-02T00:00"):
                store_products(database, [frp_product(time, pixels, frp=frp)])
            for _ in ("waiting", "packed"):
                powers = [
                    sum(each["frp"] for each in _points(client, tile, {"datetime": "2020-07-01"}))
                    for tile in ("1/0/0", "1/0/1", "1/1/0", "1/1/1")
                ]
                assert powers == [0, 2 * frp, 2 * frp, 6 * frp]
                track_events(database)


def test_a_packed_day_never_outlives_its_slots(database, client):
    def answer(name="frp"):
        return series(client, "cube?bbox=15,-10,20,-5&datetime=2020-07-01T12:00:00Z")[name]

    fire = [(17.2, -8.2)]
    for changes, expected in (
        ({"places": fire, "frp": 100}, 100),
        ({"places": fire, "frp": 70}, 70),
        ({"places": fire, "frp": 30, "source": "lsasaf"}, 30),
        ({"source": "lsasaf"}, 0),
        ({"places": fire, "frp": 20, "source": "lsasaf"}, 20),
    ):
        store(database, "2020-07-01T12:00", **changes)
        assert answer() == [expected]
        track_events(database)
        assert answer() == [expected]
    assert answer("frp_adjusted") == [None]
    store(database, "2020-07-01T12:00", fire, frp=20, source="lsasaf", arrays=flags())
    assert answer("frp_adjusted")[0] >= 20


@pytest.mark.parametrize(
    "outline",
    [
        RING,
        "POLYGON((0 0,40 0.001,40 0.002,0 0))",
        "MULTIPOLYGON(((-180 -9,-170 -9,-180 9,-180 -9)),((170 0,180 0,180 80,170 0)))",
    ],
)
def test_the_raster_changes_no_answer_of_shapely(outline):
    outline, random = shapely.from_wkt(outline), np.random.default_rng(0)
    low, high = np.reshape(outline.bounds, (2, 2))
    rim = shapely.get_coordinates(shapely.segmentize(outline, outline.length / 2000))
    anywhere = random.uniform(2 * low - high, 2 * high - low, (20_000, 2))
    near_rim = rim + random.normal(0, (high - low) / 300, rim.shape)
    lon, lat = np.concatenate([anywhere, rim, near_rim]).T
    expected = shapely.intersects_xy(outline, lon, lat)
    assert 1000 < expected.sum() < len(lon) / 2
    np.testing.assert_array_equal(PointTest(outline).holds(lon, lat), expected)
