"""A collection of outlines that last for a time, declared as any other is."""

import pytest
import shapely
from sqlalchemy import BigInteger, Column, DateTime, Double, MetaData, Table

from lsafire.model.bounds import Extent
from lsafire.service import registry
from lsafire.service.features.api import features_api
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.features.table import FeatureTable, Property
from lsafire.store.tables.base import lonlat
from tests.support.products import utc
from tests.support.service import client_of
from tests.support.stock import get, refusal
from tests.support.tiles import tile_features

AREAS = Table(
    "areas",
    MetaData(),
    Column("id", BigInteger, primary_key=True),
    Column("start", DateTime(timezone=True), nullable=False),
    Column("end", DateTime(timezone=True), nullable=False),
    Column("until", DateTime(timezone=True), nullable=False),
    Column("energy", Double),
    Column("geom", lonlat("POLYGON")),
)
ROWS = [
    (1, "10:00", "12:00", 1.0, shapely.Polygon([(10, 10), (10, 30), (30, 10)])),
    (2, "11:00", "12:30", 2.0, shapely.box(40, 10, 40.03, 10.03)),
    (3, "13:00", "13:00", 4.0, shapely.box(40.05, 10, 40.08, 10.03)),
    (4, "15:00", "15:00", 8.0, shapely.box(-30, -20.001, -20, -20)),
    (5, "15:00", "15:00", 16.0, shapely.box(40.1, 10, 40.13, 10.03)),
]


@pytest.fixture(scope="module")
def areas(databases):
    def time(clock):
        return utc(f"2016-06-01T{clock}")

    properties = tuple(Property(each, "") for each in ("start", "end", "energy"))
    table = FeatureTable(AREAS, properties, "start", "end", "until")
    features = features_api(table, Settings(), successor=lambda _, key: {7: 1}.get(key))
    apis = features, tiles_api(table, ("energy",))
    made = [Collection("spans", "spans", "", (), lambda _: Extent(), apis)]
    with databases.fresh() as database, pytest.MonkeyPatch.context() as patch:
        with database.write() as connection:
            AREAS.create(connection)
            for key, start, end, energy, shape in ROWS:
                values = (
                    key,
                    time(start),
                    time(end),
                    time(f"{end}:30"),
                    energy,
                    f"SRID=4326;{shape.wkt}",
                )
                connection.execute(AREAS.insert().values(values))
        patch.setattr(registry, "load_collections", lambda _: made)
        with client_of(database, max_tile_features=2) as client:
            patch.undo()
            yield client


def ids(client, **query):
    page = get(client, "/collections/spans/items", **query).json
    return [each["id"] for each in page["features"]]


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("09:59", []),
        ("10:00", [1]),
        ("11:00", [1, 2]),
        ("12:00", [1, 2]),
        ("12:01", [2]),
        ("12:31", []),
        ("12:30/2016-06-01T13:00", [2, 3]),
        ("13:01/..", [4, 5]),
    ],
)
def test_datetime_finds_what_lasts_then(areas, period, expected):
    assert ids(areas, datetime=f"2016-06-01T{period}") == expected


def test_a_box_is_tested_against_the_outline_which_winds_to_the_left(areas):
    assert ids(areas, bbox="25,25,29,29") == []
    assert ids(areas, bbox="15,15,15,15") == [1]
    assert shapely.geometry.shape(
        get(areas, "/collections/spans/items/1").json["geometry"]
    ).exterior.is_ccw


def test_an_id_that_is_gone_leads_to_its_successor(areas):
    response = areas.get("/collections/spans/items/7?f=html")
    assert (response.status_code, response.location) == (
        307,
        "http://localhost/collections/spans/items/1?f=html",
    )
    assert refusal(areas, "/collections/spans/items/8", 404)


def drawn(client, tile, **query):
    features = tile_features(client, f"/collections/spans/tiles/WebMercatorQuad/{tile}", **query)
    return sorted(
        (each["geometry"]["type"], each["properties"]["count"], each["properties"]["energy"])
        for each in features
    )


def test_small_and_thin_outlines_become_points_and_keep_their_totals(areas):
    assert drawn(areas, "0/0/0") == [("Point", 1, 8), ("Point", 3, 22), ("Polygon", 1, 1)]
    assert drawn(areas, "1/0/0") == []


def test_too_many_outlines_become_points(areas):
    assert drawn(areas, "8/120/156", filter="id < 5") == [("Polygon", 1, 2), ("Polygon", 1, 4)]
    assert drawn(areas, "8/120/156") == [("Point", 1, 2), ("Point", 1, 4), ("Point", 1, 16)]
