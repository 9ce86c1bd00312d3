"""`emissions` as chemistry models and their tools read it, and what it says of its gaps."""

import shutil
import subprocess
import tracemalloc

import netCDF4
import numpy as np
import pytest

from lsafire.imagers.seviri import WINDOWS
from tests.support.energy import BOX, emitted, flags, get, netcdf, store
from tests.support.gridded import cf_faults
from tests.support.service import client_of

KG = 100 * 900 * 0.368  # burnt in a slot at 100 MW
NOON, ONE, TWO, THREE = (f"datetime=2020-07-01T{hour}:00:00Z" for hour in range(12, 16))
FIELDS = f"emissions/coverage?{BOX}&resolution=0.5"
COARDS = f"{FIELDS}&layout=coards"
# What GEOS-Chem's HEMCO_Config.rc reads from GFAS.
GEOS_CHEM = (
    "co ch3oh nox bc oc co2 ch4 so2 nh3 c3h6o c2h4o hialkanes hialkenes c3h6 c2h6 c3h8 ch2o c2h4"
    " c5h8 c2h6s c7h8 c6h6 c8h10"
)


@pytest.fixture(scope="module")
def api(databases):
    """12:00 is whole, 13:00 has one slot, 14:00 none, and 15:00 saw only Europe."""
    with databases.fresh() as database, client_of(database) as client:
        places, countries = [(17.25, -8.25), (19.75, -6.25)], ["AGO", "COD"]
        store(database, "2020-07-01T12:00", places, frp=100, country=countries, arrays=flags())
        for minute in (15, 30, 45):
            store(database, f"2020-07-01T12:{minute}")
        store(database, "2020-07-01T13:00", places[:1], frp=100)
        for minute in ("00", 15, 30, 45):
            store(database, f"2020-07-01T15:{minute}", windows=[WINDOWS["Euro"]])
        yield client


def saved(api, path, file):
    file.write_bytes(get(api, path).data)
    return file


def test_coards_runs_northwards_and_has_no_missing_value(api, tmp_path):
    path = f"emissions/coverage?bbox=-180,-90,180,90&resolution=5&layout=coards&{NOON}"
    with netCDF4.Dataset(saved(api, path, tmp_path / "a.nc")) as file:
        assert file["lat"][:].tolist() == np.arange(-87.5, 90, 5).tolist()
        assert file["lat_bnds"][0].tolist() == [-90, -85]
        assert {f"{name}fire" for name in GEOS_CHEM.split()} <= set(file.variables)
        for variable in file.variables.values():
            assert "_FillValue" not in variable.ncattrs()
            assert np.isfinite(np.ma.filled(variable[:], np.nan)).all()
        assert np.argwhere(file["cofire"][0]).tolist() == [[16, 39]]  # 10 to 5 S, 15 to 20 E
        assert "beyond the satellite's view" in file.warning
    fields = netcdf(api, f"{COARDS}&{NOON}", tmp_path)
    assert cf_faults(tmp_path / "answer.nc") == []
    # Andreae (2019) has 69.2, 0.465 and 0.895 g per kg for savanna.
    grams = [emitted(fields, name) / (2 * KG) * 1000 for name in ("cofire", "so2fire", "nh3fire")]
    assert grams == pytest.approx([69.2, 0.465, 0.895])
    usual = netcdf(api, f"{FIELDS}&{NOON}", tmp_path)
    assert usual.lat[0] > usual.lat[1]
    assert "so2fire" not in usual
    assert usual.cofire.sortby("lat").equals(fields.cofire)
    assert usual.cell_area.sortby("lat").equals(fields.cell_area)


@pytest.mark.parametrize("path", [FIELDS, COARDS, f"frp-grid/coverage?{BOX}"])
def test_time_is_unlimited_and_a_gridded_variable_comes_first(api, tmp_path, path):
    """ncrcat needs the one, and cdo gridarea the other."""
    with netCDF4.Dataset(saved(api, f"{path}&{NOON}&f=netcdf", tmp_path / "a.nc")) as file:
        assert file.dimensions["time"].isunlimited()
        data = [v for k, v in file.variables.items() if k.split("_")[0] not in file.dimensions]
        assert data[0].dimensions == ("time", "lat", "lon")


@pytest.mark.skipif(not (shutil.which("cdo") and shutil.which("ncrcat")), reason="no CDO or NCO")
@pytest.mark.parametrize("path", [FIELDS, f"{COARDS}&fill=zero"])
def test_nco_joins_the_files_and_cdo_sums_them(api, tmp_path, path):
    def run(line):
        return subprocess.run(line.split(), cwd=tmp_path, check=True, capture_output=True).stdout

    for name, hour in (("a", NOON), ("b", ONE)):
        saved(api, f"{path}&{hour}&f=netcdf", tmp_path / f"{name}.nc")
    run("ncrcat a.nc b.nc both.nc")
    run("cdo gridarea both.nc area.nc")
    rates = run("cdo -s outputf,%.9g -fldsum -mul -selname,crfire both.nc area.nc").split()
    assert [float(each) * 3600 for each in rates] == pytest.approx([2 * KG, KG], rel=1e-5)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        (ONE, "Slots are missing"),
        (TWO, "first at 2020-07-01T14:00:00Z"),
        (THREE, "No stored slot observed"),
        ("datetime=2020-07-01", "Such slots: 91."),
        (f"{TWO}&fill=mean", "No stored slot saw the whole area"),
        (f"{NOON}&adjusted=true&fill=zero", "quality flags"),
        (f"{NOON}&f=GTiff", "f=netcdf"),
        (f"{NOON}&width=3", "conserve"),
    ],
)
def test_coards_never_gives_a_gap_as_zero_unasked(api, query, cause):
    response = api.get(f"/collections/{COARDS}&{query}")
    assert response.status_code in (400, 404)
    assert cause in response.text


def test_coards_fills_gaps_as_asked(api, tmp_path):
    hours = "datetime=2020-07-01T13:00:00Z/2020-07-01T14:59:59Z"
    for query, kg in ((f"{hours}&fill=zero", KG), (f"{hours}&fill=mean,zero", 4 * KG)):
        fields = netcdf(api, f"{COARDS}&{query}", tmp_path)
        assert emitted(fields, "crfire") == pytest.approx(kg)
        assert (
            "1 of 2 steps, first at 2020-07-01T14:00:00Z. Their fluxes are zero" in fields.warning
        )


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (f"{FIELDS}&{ONE}", "too low"),
        (f"{FIELDS}&{TWO}", "No stored slot observed"),
        (f"{FIELDS}&{THREE}", "No stored slot observed"),
        (f"{FIELDS}&{NOON}&adjusted=true", "no flags at all: 3."),
        (f"frp-grid/coverage?{BOX}&{ONE}", "quality flags"),
        (f"frp-grid/coverage?{BOX}&{TWO}", "No stored slot observed"),
        (f"frp-series/cube?{BOX}&{TWO}", "No stored slot observed"),
        (f"frp-series/cube?{BOX}&{ONE}&step=PT1H", "Slots are missing"),
        (f"frp-series/cube?{BOX}&{ONE}&parameter-name=frp_adjusted", "quality flags"),
    ],
)
def test_a_gap_is_named_in_the_file_and_the_headers(api, tmp_path, path, cause):
    assert cause in netcdf(api, path, tmp_path).warning
    response = get(api, f"{path}&f=json")
    assert cause in response.json["lsafire:warning"]
    assert cause in response.headers["Warning"]


def test_a_whole_answer_has_no_warning(api):
    for path in (FIELDS, COARDS, f"frp-series/cube?{BOX}&step=PT1H&parameter-name=fre"):
        assert "Warning" not in get(api, f"{path}&{NOON}").headers


def test_a_region_has_its_own_fires_and_its_own_box(api, tmp_path):
    fields = netcdf(api, f"emissions/coverage?region=Angola&resolution=1&{NOON}", tmp_path)
    assert emitted(fields, "crfire") == pytest.approx(KG)
    assert (fields.region, fields.lon.values[[0, -1]].tolist()) == ("Angola", [11.5, 24.5])
    congo = netcdf(api, f"{COARDS}&region=COD&{NOON}", tmp_path)
    assert congo.crfire.sel(lon=19.75, lat=-6.25) == congo.crfire.sum() > 0
    for query, status in (
        ("region=Atlantis", 404),
        ("region=NZL", 404),
        (f"region=PRT&{BOX}", 400),
    ):
        assert api.get(f"/collections/emissions/coverage?{query}").status_code == status


def test_memory_does_not_grow_with_the_steps(api):
    """Whole, these fields would take 96 MB."""
    path = "emissions/coverage?bbox=0,-30,50,20&datetime=2020-07-01&step=PT15M&properties=cofire"
    get(api, f"{FIELDS}&f=netcdf")
    tracemalloc.start()
    try:
        get(api, f"{path}&f=netcdf")
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
