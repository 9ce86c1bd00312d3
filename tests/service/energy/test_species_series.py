"""Species in `frp-series`, and several regions in one table."""

import pytest
import shapely

from lsafire.science.energy.area import Region
from lsafire.store.static_layers import replace_regions
from tests.support.energy import emitted, get, netcdf, series, store
from tests.support.gridded import cf_faults
from tests.support.service import client_of

KG = 100 * 900 * 0.368  # burnt in a slot at 100 MW
HOUR = "datetime=2020-07-01T12:00:00Z/2020-07-01T12:59:59Z"
PLACES = [(17.25, -8.25), (18.25, -9.25), (28.25, -14.25)]
SAVANNA, FOREST, FARMLAND = (KG * grams / 1000 for grams in (69.2, 104.3, 76.3))  # of CO


@pytest.fixture(scope="module")
def api(databases):
    with databases.fresh() as database, client_of(database) as client:
        covers = ["savanna", "broadleaf_evergreen_forest", "cropland"]
        countries = ["AGO", "AGO", "ZMB"]
        store(database, "2020-07-01T12:00", PLACES, frp=100, land_cover=covers, country=countries)
        store(database, "2020-07-01T12:30", PLACES[:1], frp=100)
        outline = shapely.MultiPolygon([shapely.box(17, -9, 18, -8)])
        with database.write() as connection:
            replace_regions(connection, [Region("AGO,ZMB,x", "With commas", outline)])
        yield client


def test_each_kind_of_land_has_its_factor_in_each_slot(api):
    found = series(api, f"locations/AGO?{HOUR}&parameter-name=co")
    assert found["co"] == pytest.approx([SAVANNA + FOREST, None, SAVANNA, None])
    filled = series(api, f"locations/AGO?{HOUR}&parameter-name=co&fill=linear")
    assert filled["co"][1] == pytest.approx(SAVANNA + FOREST / 2)
    pixel = series(api, f"position?coords=POINT(18.25 -9.25)&{HOUR}&parameter-name=co")
    assert pixel["co"] == pytest.approx([FOREST, None, 0, None])
    assert series(api, "locations/AGO?datetime=2019-01-01&step=P1D&parameter-name=co")["co"] == [
        None
    ]
    assert "co" not in series(api, f"locations/AGO?{HOUR}")


def test_a_country_s_species_agree_with_its_gridded_ones(api, tmp_path):
    path = f"emissions/coverage?region=AGO&resolution=1&{HOUR}&layout=coards&fill=zero"
    fields = netcdf(api, path, tmp_path)
    names = [name[:-4] for name in fields if name.endswith("fire")]
    names = [name for name in names if name not in ("frp", "cr", "of")]
    path = f"frp-series/locations/AGO?{HOUR}&step=PT1H&parameter-name={','.join(names)}"
    totals = netcdf(api, path, tmp_path)
    assert cf_faults(tmp_path / "answer.nc") == []
    assert len(names) == 25
    for name in names:
        assert totals[name].item() == pytest.approx(emitted(fields, f"{name}fire"), rel=1e-4)


def test_several_regions_come_in_one_table(api):
    query = f"{HOUR}&step=PT1H&parameter-name=co,slots_observed"
    assert series(api, f"locations/AGO,Zambia,PRT?{query}") == {
        "location": ["AGO", "Zambia", "PRT"],
        "time": ["2020-07-01T12:00:00Z"] * 3,
        "co": pytest.approx([2 * SAVANNA + FOREST, FARMLAND, 0]),
        "slots_observed": [2] * 3,
    }
    assert "Warning" in get(api, f"frp-series/locations/AGO,ZMB?{query}&f=csv").headers
    assert series(api, f"locations/AGO,ZMB,x?{query}")["co"] == [pytest.approx(2 * SAVANNA)]
    for path, cause in (("AGO,XYZ?f=csv", "no region 'XYZ'"), ("AGO,ZMB?f=json", "f=csv")):
        assert cause in api.get(f"/collections/frp-series/locations/{path}").text
