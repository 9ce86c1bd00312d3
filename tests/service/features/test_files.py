import csv
import dataclasses
import io
import json
import re

import pyarrow.parquet
import pyogrio
import pytest
import shapely

from lsafire.pipeline.storing import store_products
from lsafire.store.features import reading
from tests.support.products import frp_product
from tests.support.service import client_of
from tests.support.stock import ALL, ITEMS, at, get, refusal

MEDIA_TYPES = {
    "csv": "text/csv",
    "gpkg": "application/geopackage+sqlite3",
    "fgb": "application/flatgeobuf",
    "parquet": "application/vnd.apache.parquet",
}


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(reading, "POINT_BATCH_ROWS", 7)
    monkeypatch.setattr("lsafire.formats.vector_output.ROW_GROUP_ROWS", 10)


@pytest.fixture
def read(tmp_path):
    """The file's rows, as GDAL or Arrow reads them."""

    def rows_of(response):
        path = tmp_path / re.search('filename="(.*)"', response.headers["Content-Disposition"])[1]
        path.write_bytes(response.data)
        if path.suffix == ".csv":
            return list(csv.DictReader(io.StringIO(response.text, newline="")))
        if path.suffix == ".parquet":
            return pyarrow.parquet.read_table(path).to_pylist()
        about, table = pyogrio.read_arrow(path)
        geometry = about["geometry_name"] or "wkb_geometry"
        return [{"geometry": row.pop(geometry, None)} | row for row in table.to_pylist()]

    return rows_of


@pytest.mark.parametrize("name", ["gpkg", "fgb", "parquet"])
def test_binary_files_hold_what_geojson_holds(api, read, name):
    rows = read(get(api, f=name))
    features = get(api, limit=100).json["features"]
    assert len(rows) == 25
    for row, feature in zip(rows, features, strict=True):
        assert shapely.from_wkb(row.pop("geometry")) == shapely.Point(
            feature["geometry"]["coordinates"]
        )
        row |= {key: f"{row[key]:%Y-%m-%dT%H:%M:%SZ}" for key in ("time", "observed")}
        assert row == feature["properties"] | {"id": feature["id"]}


def test_csv_holds_what_geojson_holds(api, read):
    for row, feature in zip(
        read(get(api, f="csv")), get(api, limit=100).json["features"], strict=True
    ):
        lon, lat = feature["geometry"]["coordinates"]
        values = {"id": feature["id"], "lon": lon, "lat": lat} | feature["properties"]
        assert row == {
            key: "" if value is None else json.dumps(value).strip('"')
            for key, value in values.items()
        }


@pytest.mark.parametrize("name", MEDIA_TYPES)
def test_each_format_takes_selections_pages_and_outlines(api, read, name):
    response = api.get(f"{ITEMS}?country=PRT&sortby=-frp", headers={"Accept": MEDIA_TYPES[name]})
    assert response.mimetype == MEDIA_TYPES[name]
    assert [float(row["frp"]) for row in read(response)] == sorted(at("PRT"), reverse=True)
    assert read(get(api, f=name, datetime="2000-01-01")) == []
    assert len(read(get(api, f=name, skipGeometry="true", properties="frp"))) == 25
    first = get(api, f=name, limit=20)
    second = get(api, re.fullmatch('<(.*)>; rel="next"', first.headers["Link"])[1])
    assert sorted(float(row["frp"]) for row in read(first) + read(second)) == sorted(ALL)
    slot = read(get(api, "/collections/slots/items", f=name))[0]
    outline = shapely.from_wkt(slot["wkt"]) if name == "csv" else shapely.from_wkb(slot["geometry"])
    assert outline.contains(shapely.Point(17, -9))
    assert json.loads(slot["settings"]) == {}


def test_files_name_their_crs(api, tmp_path):
    for name in ("gpkg", "fgb"):
        (path := tmp_path / f"a.{name}").write_bytes(get(api, f=name, crs="EPSG:3857").data)
        assert pyogrio.read_info(path)["crs"] == "EPSG:3857"
    schema = pyarrow.parquet.read_schema(io.BytesIO(get(api, f="parquet", crs="EPSG:3857").data))
    geo = json.loads(schema.metadata[b"geo"])
    column = geo["columns"][geo["primary_column"]]
    assert (column["encoding"], column["geometry_types"], column["crs"]["id"]["code"]) == (
        "WKB",
        ["Point"],
        3857,
    )


@pytest.mark.parametrize(("most", "is_indexed"), [(25, True), (24, False)])
def test_a_large_geopackage_has_no_index(api, read, monkeypatch, most, is_indexed):
    monkeypatch.setattr("lsafire.formats.vector_output.MOST_INDEXED_ROWS", most)
    response = get(api, f="gpkg")
    assert (b"CREATE VIRTUAL TABLE" in response.data) == is_indexed
    assert {row["frp"] for row in read(response)} == ALL


def test_the_link_to_the_next_file_keeps_its_format_and_fits_a_header(api):
    first = api.get(f"{ITEMS}?limit=20", headers={"Accept": "text/csv"})
    assert get(api, re.match("<(.*)>", first.headers["Link"])[1]).mimetype == "text/csv"
    long = f"country <> '{'x' * 65_000}'"
    assert "Leave limit out" in refusal(api, f"{ITEMS}?f=csv&limit=1&filter={long}")


def test_geojson_downloads_whole_and_in_pieces(api):
    response = api.get(f"{ITEMS}?download=true")
    pieces = list(response.iter_encoded())
    assert len(pieces) == 5
    assert json.loads(b"".join(pieces))["features"] == get(api, limit=100).json["features"]
    assert get(api, download="true", frp=999).json["features"] == []


@pytest.mark.parametrize("text", ["=1+1", "-2", "@A1", 'a,"b"\r\nc', "</script>\\ é"])
def test_text_stays_text(database, client, read, text):
    product = frp_product("2016-06-01T12:00:00", [(2000, 2000)])
    store_products(database, [dataclasses.replace(product, satellite=text)])
    assert get(client).json["features"][0]["properties"]["satellite"] == text
    (row,) = read(get(client, f="csv"))
    assert row["satellite"] == (f"'{text}" if text[0] in "=-@" else text)
    assert "</script>\\" not in get(client, f="html").text


def test_a_download_past_the_limit_is_refused_at_once(stocked, read):
    with client_of(stocked, max_download_rows=5) as client:
        assert "5 (max_download_rows)" in refusal(client, f"{ITEMS}?f=csv")
        assert "max_download_rows" in refusal(client, f"{ITEMS}?f=gpkg&confidence=0.8")
        assert len(read(get(client, f="csv", country="AGO"))) == 5
