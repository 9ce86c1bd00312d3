"""An unchanged pygeoapi serves the database from the printed configuration."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import requests
import shapely
import yaml
from click.testing import CliRunner
from covjson_pydantic.coverage import Coverage
from pygeoapi.plugin import load_plugin
from pygeoapi.provider.base import (
    ProviderConnectionError,
    ProviderGenericError,
    ProviderInvalidQueryError,
    ProviderItemNotFoundError,
)
from rasterio.io import MemoryFile

from lsafire.cli.main import main
from lsafire.service import registry
from lsafire.service.collections import slots
from lsafire.service.features.api import features_api
from lsafire.service.site import PROVIDERS
from tests.support.plain_pygeoapi import pygeoapi_of
from tests.support.products import utc
from tests.support.risk_maps import store_forecast
from tests.support.service import client_of
from tests.support.stock import ALL, ITEMS, at, powers_of, stock

RISK, SERIES = "/collections/fire-risk", "/collections/frp-series"
ANGOLA = "16,-10,18,-8"
JUNE_1 = "datetime=2016-06-01T00:00:00Z/2016-06-01T23:59:59Z"
MERCATOR = "http://www.opengis.net/def/crs/EPSG/0/3857"
SATELLITE = pyproj.Proj("+proj=geos +h=35785831 +a=6378169 +b=6356583.8")
PIXEL_METRES = 3000.4032786


def printed(url, *options):
    result = CliRunner().invoke(
        main, ["pygeoapi-config", *options], env={"LSAFIRE_DATABASE_URL": url}
    )
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def stored(databases):
    with databases.fresh() as database:
        stock(database)
        store_forecast(database, utc("2017-04-04T12:00"))
        yield database


@pytest.fixture(scope="module")
def get(stored, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pygeoapi")
    with pygeoapi_of(printed(stored.url), stored.url, folder) as address:

        def answer(path, status=200, body=None):
            headers = {"Content-Type": "application/query-cql-json"} if body else {}
            method = "POST" if body else "GET"
            response = requests.request(
                method, address + path, json=body, headers=headers, timeout=60
            )
            assert response.status_code == status, response.text[:500]
            return response

        yield answer


def provider(database_url, kind, collection, **more):
    definition = {"name": PROVIDERS[kind], "type": kind, "data": database_url}
    return load_plugin("provider", {**definition, "collection": collection, **more})


def line_and_column(lon, lat):
    x, y = SATELLITE(*np.broadcast_arrays(lon, lat))
    return np.rint(1857 - y / PIXEL_METRES), np.rint(1857 + x / PIXEL_METRES)


def test_it_has_every_collection_of_lsafire_serve(get, stored):
    with client_of(stored) as client:
        names = [each["id"] for each in client.get("/collections").json["collections"]]
    assert [each["id"] for each in get("/collections").json()["collections"]] == names
    paths = get("/openapi?f=json").json()["paths"]
    assert {ITEMS, f"{RISK}/coverage", f"{RISK}/area", f"{SERIES}/radius"} <= set(paths)
    assert f"{RISK}/radius" not in paths
    for name in names:
        get(f"/collections/{name}?f=html")
        if f"/collections/{name}/items" in paths:
            for page in ("items", "items?f=html", "queryables", "schema"):
                get(f"/collections/{name}/{page}")
    assert get(RISK).json()["extent"]["spatial"]["grid"][0]["resolution"] == 0.025


@pytest.mark.parametrize(
    ("query", "powers"),
    [
        ("", ALL),
        (f"bbox={ANGOLA}", at("AGO")),
        ("bbox=-10,16,-8,18&bbox-crs=http://www.opengis.net/def/crs/EPSG/0/4326", at("AGO")),
        (f"bbox=1781000,-1119000,2004000,-893000&bbox-crs={MERCATOR}", at("AGO")),
        ("datetime=2016-06-01T12:00:00Z", {11, 12, 13, 14, 15}),
        (f"bbox={ANGOLA}&datetime=2016-06-01", {1, 11, 21}),
        ("country=PRT&datetime=2016-06-02T00:00:00Z/..", {33, 43}),
        ("saturated=true", at("AGO")),
        # AND binds more tightly than OR, which pygeoapi's own parser gets wrong.
        ("filter=frp = 1 OR frp > 40 AND country = 'PRT'", {1, 43}),
        ("filter=frp < 5 AND country NOT IN ('AGO', 'COD')", {3, 4}),
    ],
)
def test_features_by_box_time_and_property(get, query, powers):
    page = get(f"{ITEMS}?limit=100&{query}").json()
    assert set(powers_of(page)) == powers
    assert page["numberMatched"] == page["numberReturned"] == len(powers)


def test_a_posted_filter(get):
    page = get(ITEMS, body={"op": ">", "args": [{"property": "frp"}, 43]}).json()
    assert set(powers_of(page)) == {44, 45}


def test_next_links_give_each_feature_once_and_in_order(get):
    path, powers = f"{ITEMS}?limit=10&sortby=-frp&properties=frp&skipGeometry=true", []
    while path:
        page = get(path).json()
        assert {(*each["properties"], each["geometry"]) for each in page["features"]} == {
            ("frp", None)
        }
        powers += powers_of(page)
        following = [each["href"] for each in page["links"] if each["rel"] == "next"]
        path = following and following[0].removeprefix("http://127.0.0.1:5000")
    assert powers == sorted(ALL, reverse=True)
    hits = get(f"{ITEMS}?resulttype=hits").json()
    assert (hits["numberMatched"], hits["features"]) == (len(ALL), [])


def test_a_feature_by_id_and_in_another_crs(get):
    (listed,) = get(f"{ITEMS}?frp=13").json()["features"]
    feature = get(f"{ITEMS}/{listed['id']}").json()
    assert [feature["properties"][name] for name in ("frp", "country")] == [13, "PRT"]
    place = feature["geometry"]["coordinates"]
    assert place == pytest.approx([-8, 39.5], abs=0.03)
    metres = get(f"{ITEMS}/{listed['id']}?crs={MERCATOR}").json()["geometry"]["coordinates"]
    assert metres == pytest.approx(pyproj.Proj("EPSG:3857")(*place), abs=0.01)
    get(f"{ITEMS}/7", 404)
    get(f"{ITEMS}/abc", 404)


@pytest.mark.parametrize(
    "where",
    [
        "bbox=-8,38,-7,39&datetime=2017-04-06",
        'subset=Lon(-8:-7),Lat(38:39),time("2017-04-06")',
        "subset=Lon(-8:-7)&subset=Lat(38:39)&lead=48",
    ],
)
def test_a_risk_coverage(get, where):
    """The stored `dmc` is the pixel's line, `dc` its column, and `fwi` a tenth of the lead."""
    path = f"{RISK}/coverage?{where}&properties=dmc,dc,fwi"
    with MemoryFile(get(f"{path}&f=GTiff").content) as file, file.open() as raster:
        (line, column, fwi), bounds = raster.read(), tuple(raster.bounds)
    assert bounds == pytest.approx((-8, 38, -7, 39))
    centres = 0.025 * (np.arange(40) + 0.5)
    expected = line_and_column(-8 + centres, 39 - centres[:, None])
    land = np.isfinite(line)
    assert land.mean() > 0.99
    assert (line == expected[0])[land].all()
    assert (column == expected[1])[land].all()
    assert fwi[land] == pytest.approx(4.8)
    coverage = Coverage.model_validate_json(get(f"{path}&f=json").text)
    assert set(coverage.ranges["dmc"].values) - {None} == set(expected[0].ravel())


def test_an_open_range_of_time_stays_open(get):
    path = f'{RISK}/coverage?bbox=-8,38,-7.9,38.1&properties=fwi&f=json&subset=time("2017-04-05":*)'
    days = [time[:10] for time in get(path).json()["domain"]["axes"]["t"]["values"]]
    assert days[:2] == ["2017-04-05", "2017-04-06"]


def test_the_risk_at_a_place(get):
    found = get(f"{RISK}/position?coords=POINT(-7.88 38.39)&parameter-name=dmc,fwi").json()
    assert found["ranges"]["dmc"]["values"] == [line_and_column(-7.88, 38.39)[0]] * 3
    assert found["ranges"]["fwi"]["values"] == pytest.approx([2.4, 4.8, 7.2])


@pytest.mark.parametrize(
    "place",
    [
        f"cube?bbox={ANGOLA}&",
        "position?coords=POINT(17 -9)&",
        "radius?coords=POINT(17 -9)&within=20&within-units=km&",
        "area?coords=POLYGON((16 -10,18 -10,18 -8,16 -8,16 -10))&",
    ],
)
def test_an_frp_series(get, place):
    """The place burns with 1, 11 and 21 MW in the day's three stored slots, of 900 s each."""
    series = Coverage.model_validate_json(get(f"{SERIES}/{place}{JUNE_1}&parameter-name=frp").text)
    by_slot = dict(enumerate(series.ranges["frp"].values))
    assert by_slot == dict.fromkeys(range(96)) | {0: 1, 48: 11, 95: 21}
    day = get(f"{SERIES}/{place}{JUNE_1}&step=P1D").json()["ranges"]
    assert (day["frp"]["values"], day["fre"]["values"]) == ([11], [33 * 900])


def test_named_regions(get):
    assert "PRT" in [each["id"] for each in get(f"{SERIES}/locations").json()["features"]]
    day = get(f"{SERIES}/locations/PRT?{JUNE_1}&step=P1D").json()["ranges"]
    assert day["fre"]["values"] == [(3 + 13 + 23) * 900]
    get(f"{SERIES}/locations/PRT?{JUNE_1}&f=html")
    get(f"{SERIES}/locations/Atlantis", 404)


@pytest.mark.parametrize(
    ("path", "named"),
    [
        (f"{ITEMS}?contry=AGO", "Did you mean country?"),
        (f"{ITEMS}?country=AGO&country=PRT", "more than once"),
        (f"{ITEMS}?frp=much", "must be a number"),
        (f"{ITEMS}?q=fire", "'q' is not a parameter"),
        (f"{ITEMS}?download=true", "download"),
        (f"{ITEMS}?filter=heat > 1", "'heat'"),
        (f"{RISK}/coverage?leed=24", "Did you mean lead?"),
        (f"{RISK}/coverage?f=png", "json, GTiff"),
        (f"{RISK}/position?coords=POINT(-7.88 38.39)&height=0", "'height' is not a parameter"),
        (f"{RISK}/position?coords=POINT(-7.88 38.39)&parameter-name=fwi,heat", "'heat'"),
        (f"{SERIES}/position?coords=POINT(17 -9)&limit=5", "'limit' is not a parameter"),
        (f"{SERIES}/position?coords=POINT(17 -9)&f=csv", "Invalid"),  # 0.24 refuses it itself
        (f"{SERIES}/position?coords=LINESTRING(17 -9,18 -9)", "LineString"),
    ],
)
def test_what_cannot_be_honoured_is_refused(get, path, named):
    assert named in get(path, 400).text


def test_providers_work_without_a_web_framework(stored):
    features = provider(stored.url, "feature", "frp-pixels")
    assert features.get_fields()["frp"]["x-ogc-unit"] == "MW"
    page = features.query(
        bbox=[16, -10, 18, -8],
        datetime_="2016-06-01",
        properties=[("saturated", True)],
        sortby=[{"property": "frp", "order": "-"}],
        offset=1,
    )
    assert powers_of(page) == [11, 1]
    assert features.get(page["features"][0]["id"])["properties"]["frp"] == 11
    for arguments in ({"filterq": object()}, {"limit": 10_001}, {"colour": "red"}):
        with pytest.raises(ProviderInvalidQueryError):
            features.query(**arguments)
    edr = provider(stored.url, "edr", "frp-series")
    for arguments in ({"format_": "netcdf"}, {"instance": "1"}, {"height": 0}):
        with pytest.raises(ProviderInvalidQueryError):
            edr.position(wkt=shapely.Point(17, -9), **arguments)
    series = edr.position(
        wkt=shapely.Point(17, -9), datetime_="2016-06-01T12:00:00Z", select_properties=["frp"]
    )
    assert series["ranges"]["frp"]["values"] == [11]
    risk = provider(stored.url, "coverage", "fire-risk", format={"name": "netcdf"})
    assert risk.query(subsets={"Lon": [-8, -7.5]}, format_="netcdf").startswith(b"\x89HDF")
    values = risk.query(properties=["fwi"], bbox=[-8, 38, -7.9, 38.1])["ranges"]["fwi"]["values"]
    assert len(values) == 16
    assert all(math.isclose(each, 2.4, rel_tol=1e-6) for each in values)


@pytest.mark.parametrize(
    ("collection", "more", "named"),
    [
        ("fire-risk", {}, "Use one of: fire-pixels"),
        ("frp-pixels", {"properties": ["frp"]}, "take no properties"),
        ("frp-pixels", {"settings": "absent.toml"}, "absent.toml cannot be read"),
    ],
)
def test_a_wrong_definition_is_named(stored, collection, more, named):
    with pytest.raises(ProviderGenericError, match=named):
        provider(stored.url, "feature", collection, **more)


def test_a_new_collection_needs_only_the_registry_and_names_a_merged_id(database, monkeypatch):
    def collection(settings):
        features = features_api(slots.TABLE, settings, successor=lambda _, key: key + 1)
        return replace(slots.collection(settings), id="new", apis=(features,))

    monkeypatch.setattr(registry, "COLLECTIONS", (collection,))
    (definition,) = yaml.safe_load(printed(database.url))["resources"]["new"]["providers"]
    features = load_plugin("provider", definition | {"data": database.url})
    assert features.query()["features"] == []
    with pytest.raises(ProviderItemNotFoundError, match="merged into feature 8"):
        features.get("7")


def test_with_the_database_down_a_collection_is_still_described(tmp_path):
    risk = provider(f"postgresql:///fires?host={tmp_path}", "coverage", "fire-risk")
    assert "fwi" in risk.fields
    assert risk._coverage_properties["width"] is None
    with pytest.raises(ProviderConnectionError) as failure:
        risk.query()
    assert failure.value.http_status_code == 503
    assert str(tmp_path) not in failure.value.message


def test_the_configuration_has_the_settings_and_no_password(stored, tmp_path):
    settings = tmp_path / "settings.toml"
    settings.write_text('[service]\nurl = "https://example.org/fires"\nmax_page_size = 50')
    text = printed(f"{stored.url}&password=sesame", "--config", str(settings))
    assert "sesame" not in text
    config = yaml.safe_load(text)
    assert config["server"]["url"] == "https://example.org/fires"
    pixels = config["resources"]["frp-pixels"]
    assert pixels["limits"]["max_items"] == 50
    with pytest.raises(ProviderInvalidQueryError, match="max_page_size"):
        load_plugin("provider", pixels["providers"][0] | {"data": stored.url}).query(limit=51)


def test_serving_loads_none_of_the_heavy_readers():
    """The import rules cannot see what libraries import, or what is imported by name."""
    program = (
        "import sys, lsafire.service.providers, lsafire.service.app, lsafire.settings;"
        "lsafire.service.app.create_app('dbname=none', lsafire.settings.Settings());"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"satpy", "dask", "eccodes", "matplotlib", "h5py", "xarray", "pandas"}.isdisjoint(loaded)
