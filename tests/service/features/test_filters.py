"""Parts 2 and 3 of OGC API Features, the schemas, and CQL2."""

import json
from urllib.parse import quote

import jsonschema
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import Engine, event

from tests.support.stock import ALL, ITEMS, at, found, get, href, powers_of, refusal

EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
TO_MERCATOR = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
ANGOLA = "POLYGON((15 -10,20 -10,20 -5,15 -5,15 -10))"
FIRST_DAY = {*range(1, 6), *range(11, 16), *range(21, 26)}
NOON = set(range(11, 16))


def test_crs_sets_the_coordinates_and_their_order(api):
    plain = get(api, frp=1)
    assert plain.headers["Content-Crs"] == "<http://www.opengis.net/def/crs/OGC/1.3/CRS84>"
    feature = plain.json["features"][0]
    lon, lat = feature["geometry"]["coordinates"]
    for code, expected in {4326: (lat, lon), 3857: TO_MERCATOR(lon, lat)}.items():
        response = get(api, f"{ITEMS}/{feature['id']}", crs=f"{EPSG}{code}")
        assert response.headers["Content-Crs"] == f"<{EPSG}{code}>"
        assert response.json["geometry"]["coordinates"] == pytest.approx(expected, rel=1e-12)
    first, flipped = (
        get(api, "/collections/slots/items", limit=1, crs=crs).json["features"][0]["geometry"][
            "coordinates"
        ][0][0]
        for crs in ("OGC:CRS84", "EPSG:4326")
    )
    assert flipped == [point[::-1] for point in first]


def test_boxes_and_filters_follow_their_crs(api):
    assert found(api, bbox="-10,15,-5,20", bbox_crs=f"{EPSG}4326") == at("AGO")
    corners = ",".join(map(str, (*TO_MERCATOR(-8.1, 39.4), *TO_MERCATOR(-7.9, 39.6))))
    assert found(api, bbox=corners, bbox_crs=f"{EPSG}3857") == at("PRT")
    assert found(api, filter=f"S_WITHIN(geometry,BBOX({corners}))", filter_crs=f"{EPSG}3857") == at(
        "PRT"
    )
    flipped = "S_WITHIN(geometry,POLYGON((-10 15,-10 20,-5 20,-5 15,-10 15)))"
    assert found(api, filter=flipped, filter_crs=f"{EPSG}4326") == at("AGO")


@pytest.mark.parametrize("name", ["frp-pixels", "fire-pixels", "slots"])
def test_the_schema_describes_the_features(api, name):
    response = get(api, f"/collections/{name}/schema")
    assert response.mimetype == "application/schema+json"
    jsonschema.Draft202012Validator.check_schema(response.json)
    for feature in get(api, f"/collections/{name}/items").json["features"]:
        present = {key: value for key, value in feature["properties"].items() if value is not None}
        jsonschema.validate(present | {"id": feature["id"]}, response.json)
    for queryable in get(api, f"/collections/{name}/queryables").json["properties"]:
        test = f"{queryable} IS NULL OR {queryable} IS NOT NULL"
        assert get(api, f"/collections/{name}/items", filter=test, limit=1).json["features"]


def test_queryables_have_units_and_roles(api):
    fields = get(api, "/collections/frp-pixels/queryables").json["properties"]
    assert [fields[name]["x-ogc-unit"] for name in ("frp", "bt_mir", "pixel_area")] == [
        "MW",
        "K",
        "km2",
    ]
    assert fields["time"]["x-ogc-role"] == "primary-instant"
    assert fields["geometry"]["format"] == "geometry-point"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("frp>43", {44, 45}),
        ("43 <= frp", {43, 44, 45}),
        ('"frp" < 2.5e0 and frp <> 1', {2}),
        ("frp > -1", ALL),
        ("frp < frp_uncertainty", {1, 2, 3, 4, 5}),
        ("confidence = 0.8", at("AGO", "PRT")),
        ("confidence > 0.8", at("")),
        ("confidence <= 0.3", at("COD")),
        ("confidence IN (0.3, 1)", at("COD", "")),
        ("confidence BETWEEN 0.3 AND 0.8", at("AGO", "COD", "PRT")),
        ("confidence NOT BETWEEN 0.3 AND 0.8", at("")),
        ("confidence IS NULL", at("BRA")),
        ("NOT confidence = 0.8", at("COD", "")),
        ("grid_line < 1e30 AND grid_line NOT IN (1.5, 99999999999999999999)", ALL),
        ("frp = 1 OR frp = 2 AND country = 'PRT'", {1}),
        ("(frp = 1 OR frp = 3) AND country = 'PRT'", {3}),
        ("NOT frp > 2 AND NOT saturated", {2}),
        ("saturated = TRUE", at("AGO")),
        ("true", ALL),
        ("(NOT saturated) IS NULL", set()),
        ("(NOT saturated) < saturated", at("AGO")),
        ("(NOT confidence = 0.8) IS NULL", at("BRA")),
        ("country IN ('AGO', 'BRA')", at("AGO", "BRA")),
        ("country NOT IN ('AGO', 'BRA')", at("COD", "PRT")),
        ("country LIKE '_R%'", at("PRT", "BRA")),
        ("country NOT LIKE '%O%'", at("PRT", "BRA")),
        ("country LIKE '\\%'", set()),
        ("country = 'ago'", set()),
        ("CASEI(country) LIKE CASEI('a%')", at("AGO")),
        ("CASEI(country) IN (CASEI('ago'), CASEI('Prt'))", at("AGO", "PRT")),
        ("country = 'x''; DROP TABLE lsafire.slots; --'", set()),
        ("'it''s' = 'it\\'s'", ALL),
        (f"S_INTERSECTS(geometry, {ANGOLA})", at("AGO")),
        (f"S_CONTAINS({ANGOLA}, geometry)", at("AGO")),
        (f"S_DISJOINT(geometry, {ANGOLA})", ALL - at("AGO")),
        (f"S_TOUCHES(geometry, {ANGOLA}) OR S_EQUALS(geometry, POINT(1 2))", set()),
        (
            f"S_OVERLAPS(geometry, {ANGOLA}) OR S_CROSSES(geometry, LINESTRING Z(1 2 0,3 4 0))",
            set(),
        ),
        (f"S_INTERSECTS(geometry, GEOMETRYCOLLECTION(POINT(0 0), {ANGOLA}))", at("AGO")),
        (f"S_WITHIN(geometry, GEOMETRYCOLLECTION(POINT(0 0), {ANGOLA}, {ANGOLA}))", at("AGO")),
        ("frp/pixel_area > 4.25", {43, 44, 45}),
        ("frp-40 > 2+1*2", {45}),
        ("-frp > -2 OR 2^2*3 = frp", {1, 12}),
        ("frp % 10 = 1 AND frp DIV 10 = 2", {21}),
        ("(frp + 1) * 2 BETWEEN 4 AND 6", {1, 2}),
        ("confidence * 100 = 30", at("COD")),
        ("frp / 0 IS NULL", ALL),
        ("time > TIMESTAMP('0000-01-01T00:00:00Z')", ALL),
        ("S_WITHIN(geometry, BBOX(20, -80, -20, 80))", at("COD", "", "BRA")),
        ("time = TIMESTAMP('2016-06-01T12:00:00Z')", NOON),
        ("time = '2016-06-01T13:00:00+01:00'", NOON),
        ("time = DATE('2016-06-01')", FIRST_DAY),
        ("time <= DATE('2016-06-01')", FIRST_DAY),
        ("time < DATE('2016-06-02')", FIRST_DAY),
        ("time > DATE('2016-06-01')", ALL - FIRST_DAY),
        ("time >= DATE('2016-06-02')", ALL - FIRST_DAY),
        ("time <> DATE('2016-06-01')", ALL - FIRST_DAY),
        ("time IN (TIMESTAMP('2016-06-01T12:00:00Z'), DATE('2000-01-01'))", NOON),
        ("T_AFTER(observed, time)", ALL),
        ("T_BEFORE(time, DATE('2016-06-02'))", FIRST_DAY),
        ("T_INTERSECTS(time, INTERVAL('..', '2016-06-01'))", FIRST_DAY),
        ("T_DISJOINT(time, INTERVAL('2016-06-02', '..'))", FIRST_DAY),
        ("T_DURING(time, INTERVAL('2016-06-01T00:00:00Z', '2016-06-01T23:45:00Z'))", NOON),
    ],
)
def test_text_filters(api, text, expected):
    assert found(api, filter=text) == expected


# The noon slot's records last from 12:00 to 12:05. Allen's relations exclude one another.
ALLEN = {
    "BEFORE": ("12:06", "12:09"),
    "MEETS": ("12:05", "12:09"),
    "OVERLAPS": ("12:02", "12:09"),
    "STARTS": ("12:00", "12:09"),
    "DURING": ("11:59", "12:09"),
    "FINISHES": ("11:59", "12:05"),
    "EQUALS": ("12:00", "12:05"),
    "FINISHEDBY": ("12:02", "12:05"),
    "CONTAINS": ("12:02", "12:03"),
    "STARTEDBY": ("12:00", "12:03"),
    "OVERLAPPEDBY": ("11:59", "12:03"),
    "METBY": ("11:59", "12:00"),
    "AFTER": ("11:58", "11:59"),
}


@pytest.mark.parametrize("relation", ALLEN)
def test_relations_between_intervals(api, relation):
    def holds(name):
        start, end = (f"'2016-06-01T{clock}:00Z'" for clock in ALLEN[name])
        return f"T_{relation}(INTERVAL(time, observed), INTERVAL({start}, {end}))"

    others = " OR ".join(holds(name) for name in ALLEN if name != relation)
    assert found(api, frp=11, filter=f"{holds(relation)} AND NOT ({others})") == {11}


def op(name, *arguments):
    return {"op": name, "args": list(arguments)}


def test_json_filters_by_get_and_by_post(api):
    square = {
        "type": "Polygon",
        "coordinates": [[[15, -10], [25, -10], [25, 0], [15, 0], [15, -10]]],
    }
    tree = op(
        "and",
        op("s_intersects", {"property": "geometry"}, square),
        op("s_intersects", {"property": "geometry"}, {"bbox": [0, -20, 40, 0]}),
        op("t_intersects", {"property": "time"}, {"interval": ["2016-06-01", "2016-06-01"]}),
        op("in", {"property": "country"}, ["AGO", "COD", "PRT"]),
        op("between", {"property": "frp"}, 2, 21),
        op("not", op("isNull", {"property": "confidence"})),
    )
    assert found(api, filter=json.dumps(tree), filter_lang="cql2-json") == {2, 11, 12, 21}
    first = api.post(f"{ITEMS}?limit=3", json=tree).json
    second = get(api, href(first, "next")).json
    assert (sorted(powers_of(first)), powers_of(second)) == ([2, 11, 12], [21])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "ends at character 1"),
        ("frp >", "ends at character 6"),
        ("frp > 1 frp", "AND, OR or the end"),
        ("frp & 2 > 1", "character 5"),
        ("frp * country > 1", "needs a number"),
        ("frp ^ 1e9 > 1", "too large"),
        ("(-frp) ^ 0.5 > 1", "not real"),
        ("1" + "+1" * 5000 + " > 1", "max_filter_depth"),
        ("(frp > 1", "needs )"),
        ("country = 'AGO", "character 11"),
        ("country = AGO", "single quotes"),
        ("frp", "needs true or false"),
        ("frp = 'abc'", "needs a number, but 'abc' is a text"),
        ("frp > 1e999", "not a CQL2 expression"),
        ("frp IN (1, 'a')", "needs a number"),
        ("frp LIKE '1%'", "needs a text"),
        ("country LIKE satellite", "pattern"),
        ("time > 5", "needs a time"),
        ("time > TIMESTAMP('noon')", "not a date or a time"),
        ("T_DURING(time, INTERVAL('2017-01-01', '2016-01-01'))", "ends before"),
        ("T_AFTER(time)", "needs 2 arguments"),
        ("pg_sleep(1) = 1", "not supported"),
        ("geometry = POINT(1 2)", "S_INTERSECTS"),
        ("S_WITHIN(geometry, POLYGON((0 0,1 1,1 0,0 1,0 0)))", "Self-intersection"),
        ("S_WITHIN(geometry, POLYGON((0 0,1 1,1 0)))", "not a WKT geometry"),
        ("S_WITHIN(geometry, POINT(200 0))", "beyond longitude"),
        ("S_WITHIN(geometry, POINT(nan 0))", "beyond longitude"),
        ("S_WITHIN(geometry, POINT(1 2", "closing brackets"),
        ("(" * 33 + "true" + ")" * 33, "max_filter_depth"),
        ("NOT " * 5000 + "true", "max_filter_depth"),
        (" OR ".join(["frp=1"] * 2001), "max_filter_terms"),
        (" AND ".join(["true"] * 2001), "max_filter_terms"),
        ("frp IN (" + "1," * 100_000 + "1)", "max_filter_length"),
        ("S_WITHIN(geometry, LINESTRING(" + "0 0,1 1," * 5000 + "2 2))", "max_vertices"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_text_is_refused_with_its_cause(api, text, named):
    assert named in refusal(api, f"{ITEMS}?filter={quote(text)}")


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (b"frp > 1", "not CQL2 JSON"),
        (b"\xff", "UTF-8"),
        (b"[" * 50_000, "max_filter_depth"),
        (b" " * 300_000, "max_filter_length"),
        (rb'{"op":"=","args":[{"property":"country"},"\u0000"]}', "not a CQL2 expression"),
        (rb'{"op":"=","args":[{"property":"country"},"\ud800"]}', "not a CQL2 expression"),
        (rb'{"op":"like","args":[{"property":"country"},"a\\"]}', "lone"),
        (
            b'{"op":"isNull","args":[{"type":"Polygon","coordinates":[[1]]}]}',
            "GeoJSON",
        ),
        (
            b'{"op":"isNull","args":[%s{"type":"Point","coordinates":[1,2]}%s]}'
            % (b'{"type":"GeometryCollection","geometries":[' * 300, b"]}" * 300),
            "nests geometry collections",
        ),
    ],
    ids=lambda value: str(value[:30]),
)
def test_bad_json_is_refused_with_its_cause(api, body, named):
    response = api.post(ITEMS, data=body)
    assert (response.status_code, named in response.json["description"]) == (400, True)


def test_filters_at_the_limits_pass(api):
    assert found(api, filter="(" * 32 + "true" + ")" * 32) == ALL
    assert found(api, filter=f"frp IN ({','.join(map(str, range(44, 20_000)))})") == {44, 45}
    assert found(api, filter=" OR ".join(f"frp={n}" for n in range(44, 2043))) == {44, 45}


def test_a_tiles_statement_with_a_long_filter_is_not_kept(api):
    """tests/store/features/test_statements.py tests the same for pages."""
    tile = "/collections/frp-pixels/tiles/WebMercatorQuad/0/0/0"

    def is_kept(terms):
        keys = []

        def note(connection, cursor, sql, parameters, context, many):
            keys.append(context.compiled.cache_key)

        event.listen(Engine, "before_cursor_execute", note)
        try:
            assert get(api, tile, filter=" OR ".join(["frp=44"] * terms)).data
        finally:
            event.remove(Engine, "before_cursor_execute", note)
        return keys[-1] is not None

    assert (is_kept(2), is_kept(100)) == (True, False)


LEAVES = st.sampled_from(
    [
        *(
            {"property": name}
            for name in ("frp", "time", "country", "saturated", "geometry", "id", "confidence")
        ),
        *(1, 0.5, 10**25, True, "a%", "2016-06-01", None, [], ["a", 1], [1, 2]),
        {"date": "2016-06-01"},
        {"interval": ["..", {"property": "time"}]},
        {"bbox": [0, 0, 1, 1]},
        {"type": "Point", "coordinates": [1, 2]},
    ]
)
OPERATORS = st.sampled_from(
    [
        "and",
        "or",
        "not",
        "=",
        "<>",
        "<",
        "in",
        "between",
        "like",
        "isNull",
        "casei",
        "s_within",
        "t_after",
    ]
)
TREES = st.recursive(
    LEAVES,
    lambda inner: st.builds(
        lambda name, args: op(name, *args), OPERATORS, st.lists(inner, min_size=1, max_size=3)
    ),
    max_leaves=5,
)


@given(st.lists(TREES, min_size=10, max_size=10))
def test_no_filter_reaches_the_database_ill_formed(api, trees):
    for tree in trees:
        assert api.post(ITEMS, json=tree).status_code in (200, 400)
