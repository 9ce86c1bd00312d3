"""`frp-grid`, and how it follows its slots."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from covjson_pydantic.coverage import Coverage

from lsafire.imagers import SERVICES
from lsafire.imagers.seviri import WINDOWS
from lsafire.pipeline.storing import store_official_grid
from lsafire.science.energy.frp_grid import GridSource
from lsafire.science.energy.settings import EnergySettings, SmallFires
from lsafire.settings import Settings
from lsafire.store.energy.grid import read_grid_hour
from tests.support.energy import BOX, flags, get, netcdf, series, store, table, total
from tests.support.gridded import cf_faults
from tests.support.lsasaf_files import write_list, write_quality
from tests.support.products import pixel_at, utc
from tests.support.service import client_of

A = (17.2, -8.2)
INSIDE = "bbox=16,-9,19,-6"


def cell(client, more=""):
    (feature,) = get(client, f"frp-grid/items?{INSIDE}&{more}").json["features"]
    return feature["properties"]


def test_an_hour_is_the_mean_of_the_slots_that_end_it(database, client, tmp_path):
    store(database, "2020-06-30T23:00", [A], frp=999)
    store(database, "2020-06-30T23:15", [A], frp=100, frp_uncertainty=26, arrays=flags(2))
    store(database, "2020-07-01T00:00", [A], frp=300, frp_uncertainty=50, arrays=flags())
    hour = cell(client, "datetime=2020-07-01T00:00:00Z")
    assert (hour["frp_observed"], hour["slots_observed"], hour["pixel_count"]) == (200, 2, 2)
    assert (hour["fre"], hour["clear_fraction"]) == (360_000, pytest.approx(0.75, abs=0.005))
    assert hour["frp"] == pytest.approx(200 / hour["clear_fraction"] * 1.464)
    assert hour["frp_observed_uncertainty"] == pytest.approx(math.hypot(40, 24, 40) / 2)
    assert hour["frp_uncertainty"] / hour["frp"] == pytest.approx(
        hour["frp_observed_uncertainty"] / 200
    )
    before = cell(client, "datetime=2020-06-30T23:00:00Z")
    assert (before["frp_observed"], before["frp"], before["clear_fraction"]) == (999, None, None)

    path = f"frp-grid/coverage?{BOX}&datetime=2020-06-30T22:00:00Z/2020-07-01T00:00:00Z"
    fields = netcdf(client, path, tmp_path)
    assert cf_faults(tmp_path / "answer.nc") == []
    assert fields.frp_observed.fillna(-1).values.ravel().tolist() == [-1, 999, 200]
    assert fields.time.values[-1] == np.datetime64("2020-07-01T00:00")
    assert fields.time_bnds.values[-1, 0] == np.datetime64("2020-06-30T23:15")
    coverage = Coverage.model_validate_json(get(client, f"{path}&f=json").text)
    assert coverage.ranges["slots_observed"].values == [0, 1, 2]
    for instant, frp in (("23:10", 999), ("23:15", 200), ("23:40", 200)):
        path = f"frp-grid/coverage?{BOX}&datetime=2020-06-30T{instant}:00Z&f=json"
        assert get(client, path).json["ranges"]["frp_observed"]["values"] == [frp]

    settings = Settings(energy=EnergySettings(small_fires=SmallFires(SAfr=2.928)))
    with client_of(database, settings) as other:
        assert cell(other, "datetime=2020-07-01T00:00:00Z")["frp"] == pytest.approx(2 * hour["frp"])


def test_it_follows_late_slots_late_flags_and_other_sources(database, client):
    store(database, "2020-07-01T13:00", [A], frp=100)
    key = get(client, f"frp-grid/items?{INSIDE}").json["features"][0]["id"]
    store(database, "2020-07-01T12:15", [A], frp=300, arrays=flags())
    assert (cell(client)["frp_observed"], cell(client)["frp"]) == (200, None)
    store(database, "2020-07-01T13:00", [A], frp=100, arrays=flags())
    assert cell(client)["frp"] == pytest.approx(200 * 1.464)
    store(database, "2020-07-01T13:00", [A], frp=500)
    assert get(client, f"frp-grid/items/{key}").json["properties"]["frp"] == pytest.approx(
        400 * 1.464
    )
    store(database, "2020-07-01T12:30", windows=[WINDOWS["Euro"]])
    assert cell(client)["slots_observed"] == 2

    store(database, "2020-07-01T12:15", [A], frp=700, source="lsasaf")
    store(database, "2020-07-01T12:05", [A], frp=9, service="rss")
    assert (cell(client)["frp_observed"], cell(client)["source"]) == (600, "mixed")
    assert cell(client, "source=lsafire")["frp_observed"] == 400
    assert cell(client, "filter=source='lsasaf'")["frp_observed"] == 700
    assert cell(client, "service=rss")["fre"] == 9 * 300
    for time in ("12:30", "13:00"):
        store(database, f"2020-07-01T{time}", [A], frp=100, source="lsasaf")
    assert (cell(client)["frp_observed"], cell(client)["source"]) == (300, "lsasaf")
    assert get(client, "frp-grid/items?source=mixed").json["features"] == []


def test_an_official_grid_counts_until_the_slots_come(database, client):
    store(database, "2020-07-01T13:00", [A], frp=100, arrays=flags())
    with database.read() as connection:
        hour = read_grid_hour(connection, utc("2020-07-01T13:00"), SmallFires(), SERVICES["0deg"])
    later = utc("2020-07-01T14:00")
    store_official_grid(database, replace(hour, time=later, source=GridSource.OFFICIAL))
    then = "datetime=2020-07-01T14:00:00Z"
    assert (cell(client, then)["source"], cell(client, then)["frp"]) == ("lsasaf-grid", 146.4)
    store(database, later, [A], frp=5)
    assert cell(client, then)["frp_observed"] == 5
    assert cell(client, f"{then}&source=lsasaf-grid")["frp_observed"] == 100


def test_writers_of_one_hour_lose_none_of_each_others_slots(database, client):
    jobs = [
        (m, source)
        for m in ("12:15", "12:30", "12:45", "13:00")
        for source in ("lsasaf", "lsafire")
    ]
    with ThreadPoolExecutor(4) as pool:
        list(
            pool.map(lambda job: store(database, f"2020-07-01T{job[0]}", [A], source=job[1]), jobs)
        )
    for more in ("counted=true", "source=lsafire"):
        rows = table(client, f"frp-grid/items?{more}")
        assert (total(rows["fre"]), set(rows["slots_observed"])) == (4 * 50 * 900, {4})


@pytest.mark.parametrize("order", [1, -1])
def test_official_flags_count_whether_they_come_before_or_after_their_list(
    lsafire, client, tmp_path, order
):
    files = [
        write_list(tmp_path / "list", [pixel_at(*A)], region="SAfr"),
        write_quality(tmp_path / "quality", "SAfr"),
    ]
    for file in files[::order]:
        assert lsafire("ingest", file).exit_code == 0
    hour = cell(client)
    assert (hour["clear_fraction"], hour["frp"]) == (1, pytest.approx(hour["frp_observed"] * 1.464))
    assert series(client, "locations/AGO?step=PT15M")["frp_adjusted"] == [
        pytest.approx(hour["frp"])
    ]
