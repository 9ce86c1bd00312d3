"""`emissions`, against the published factors."""

import json
import math

import pytest
from covjson_pydantic.coverage import Coverage
from pyproj import Geod

from lsafire.settings import load_settings
from tests.support.energy import BOX, emitted, flags, get, netcdf, store
from tests.support.gridded import cf_faults, gdalinfo
from tests.support.service import client_of

SPECIES = ("co2fire", "cofire", "ch4fire", "noxfire", "pm2p5fire", "bcfire", "ocfire")
# Andreae (2019), in g per kg.
FIRES = {
    (17.25, -8.25, "savanna"): (1660, 69.2, 2.72, 2.49, 6.70, 0.53, 3.04),
    (18.25, -6.25, "broadleaf_evergreen_forest"): (1620, 104.3, 6.45, 2.81, 8.32, 0.51, 4.45),
    (-7.75, 40.25, "needleleaf_forest"): (1570, 112.7, 5.22, 3.02, 18.5, 0.55, 10.9),
    (32.25, 48.25, "cropland"): (1430, 76.3, 5.74, 2.40, 8.15, 0.42, 4.86),
}
KG = 100 * 900 * 0.368  # burnt in a slot at 100 MW
HOUR = f"emissions/coverage?{BOX}&datetime=2020-07-01T12:00:00Z"


@pytest.fixture(scope="module")
def filled(databases):
    with databases.fresh() as database:
        places, covers = [fire[:2] for fire in FIRES], [fire[2] for fire in FIRES]
        store(database, "2020-07-01T12:00", places, frp=100, land_cover=covers, arrays=flags(2))
        store(database, "2020-07-01T12:15", arrays=flags())
        store(database, "2020-07-01T13:00")
        yield database


@pytest.fixture(scope="module")
def api(filled):
    with client_of(filled) as client:
        yield client


def test_the_description_links_to_coveragejson_that_is_served_and_gives_the_factors(api):
    links = api.get("/collections/emissions?f=json").json["links"]
    [address] = [each["href"] for each in links if "/coverage?f=json" in each["href"]]
    coverage = api.get(address).json
    assert json.loads(coverage["lsafire:emission_factors"])["savanna"]["co"] == 69.2


@pytest.mark.parametrize(("fire", "factors"), FIRES.items())
def test_each_kind_of_land_has_its_factors(api, tmp_path, fire, factors):
    lon, lat, _ = fire
    box = f"{lon - 0.25},{lat - 0.25},{lon + 0.25},{lat + 0.25}"
    fields = netcdf(api, f"emissions/coverage?bbox={box}&datetime=2020-07-01", tmp_path)
    assert emitted(fields, "frpfire") == pytest.approx(100e6 * 900)
    assert emitted(fields, "crfire") == pytest.approx(KG)
    assert [emitted(fields, name) / KG * 1000 for name in SPECIES] == pytest.approx(factors)
    assert 0.43 < emitted(fields, "cfire") / KG < 0.50


def test_the_file_is_cf_and_tells_unseen_from_unburnt(api, tmp_path):
    fields = netcdf(api, f"emissions/coverage?{BOX}&datetime=2020-07-01&step=PT1H", tmp_path)
    assert cf_faults(tmp_path / "answer.nc") == []
    assert fields.frpfire.shape == (24, 50, 50)
    burning = fields.sel(lon=17.25, lat=-8.25)
    area = abs(
        Geod(ellps="WGS84").polygon_area_perimeter(
            [17.2, 17.3, 17.3, 17.2], [-8.2, -8.2, -8.3, -8.3]
        )[0]
    )
    assert float(burning.cell_area) == pytest.approx(area, rel=0.005)
    assert burning.frpfire.values[11:14] == pytest.approx(
        [math.nan, 25e6 / area, 0], 0.005, nan_ok=True
    )
    assert burning.slots_observed.values[11:14].tolist() == [0, 2, 1]
    assert burning.offire.values[11:14] == pytest.approx([0, 1.5 / 4, 1 / 4], abs=0.01)
    beyond = netcdf(api, "emissions/coverage?bbox=60,0,90,5&resolution=5", tmp_path)
    assert beyond.cofire.isnull().values.ravel().tolist() == [False] * 2 + [True] * 4


def test_filling_and_adjusting_happen_only_on_request(api, tmp_path):
    filled = netcdf(api, f"{HOUR}&fill=mean", tmp_path)
    assert emitted(filled, "crfire") == pytest.approx(2 * KG * 2)
    assert set(filled.slots_filled.values.ravel()) == {2}
    adjusted = netcdf(api, f"{HOUR}&adjusted=true", tmp_path)
    assert emitted(adjusted, "crfire") == pytest.approx(2 * KG * 2 * 1.464, rel=0.06)
    assert netcdf(api, f"{HOUR}&adjusted=true&step=PT2H", tmp_path).crfire.isnull().all()


def test_a_settings_file_replaces_single_factors(filled, tmp_path):
    (file := tmp_path / "settings.toml").write_text(
        "[energy]\ndry_matter = 0.736\n[emissions]\nforest = []\n[emissions.savanna]\nco = 50"
    )
    with client_of(filled, load_settings(file)) as client:
        fields = netcdf(client, HOUR, tmp_path)
    assert emitted(fields, "cofire") == pytest.approx(4 * KG * 0.050)
    assert emitted(fields, "co2fire") == pytest.approx(4 * KG * 1.660)


def test_the_other_formats(api, tmp_path):
    path = f"{HOUR}&resolution=2.5&properties=slots_observed"
    coverage = Coverage.model_validate_json(get(api, f"{path}&f=json").text)
    assert coverage.ranges["slots_observed"].values == [2] * 4
    (file := tmp_path / "fields.tif").write_bytes(get(api, f"{path}&f=GTiff").data)
    assert gdalinfo(file)["geoTransform"] == [15, 2.5, 0, -5, 0, -2.5]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("resolution=0.05", "from 0.1"),
        ("resolution=0.7", "divide 90"),
        ("step=PT20M", "whole number of slots"),
        ("datetime=2020-01-01/2020-12-31&step=PT1H", "smaller area"),
    ],
)
def test_a_bad_request_names_its_cause(api, query, cause):
    response = api.get(f"/collections/emissions/coverage?{query}")
    assert (response.status_code, cause in response.text) == (400, True), response.text
