"""`lsafire report`, on planted fires."""

import json
from datetime import timedelta

import numpy as np
import pyproj
import pytest
import shapely

from lsafire.imagers.seviri import GRID, WINDOWS
from lsafire.pipeline.storing import store_products
from lsafire.reports import numbers
from lsafire.reports.html import Column, Report, Section, Table, write_report
from lsafire.science.regime import cycles
from tests.support.products import fdm_product, frp_product, pixel_at, utc

LINE, COLUMN = pixel_at(30, -12)  # solar time is UTC + 2 h
FRIDAY = "2020-07-31T"


@pytest.fixture
def report(lsafire, tmp_path):
    def run(*options):
        result = lsafire("report", "--json", "--out", tmp_path / "report.html", *options)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout) | {"html": (tmp_path / "report.html").read_text()}

    return run


def test_the_counts_shares_and_hours_of_planted_fires(database, report):
    pair, single = [(LINE, COLUMN), (LINE + 1, COLUMN + 1)], [(LINE + 5, COLUMN)]
    for product in (
        frp_product(FRIDAY + "11:00", pair + single, frp=[10.0, 20.0, 60.0], country="ZMB"),
        frp_product(FRIDAY + "11:15", pair[:1], frp=10.0, land_cover="cropland", country=""),
        frp_product(FRIDAY + "11:15", pair[:1], frp=10.0, source="lsasaf", land_cover="cropland"),
        frp_product(FRIDAY + "12:00", []),
        frp_product(FRIDAY + "12:15", []),
    ):
        store_products(database, [product])
    found = report()
    assert (found["active_fires"], found["fire_pixels"], found["fires"]) == (4, 3, 3)
    assert (found["slots_observed"], found["slots_expected"]) == (4, 6)
    assert (found["fre"], found["biomass"]) == (90_000, pytest.approx(33_120))
    assert [(each["name"], each["fre"]) for each in found["countries"]] == [
        ("ZMB", 81_000),
        ("AGO", 9_000),
    ]
    assert [(each["name"], each["active_fires"]) for each in found["land_cover"]] == [
        ("savanna", 3),
        ("cropland", 1),
    ]
    hours = {each["name"]: each["frp"] for each in found["daily_cycle"] if each["frp"] is not None}
    assert hours == {"13:00": 50, "14:00": 0}
    assert found["html"].count("<img") == 6
    assert found["cluster_sizes"] == [{"pixels": 1, "count": 2}, {"pixels": 2, "count": 1}]
    assert [each["frp"] for each in found["power"]] == [90, 10, None, None, 0, 0]
    # Each has 10 MW, of which a tenth of its power is shared: 9, and 99 + 96 + 64 in squares.
    assert found["peak"]["frp_uncertainty"] == pytest.approx((81 + 259) ** 0.5)
    assert "90 ± 18\N{NO-BREAK SPACE}MW" in found["html"]
    (co,) = (each["mass"] for each in found["emissions"] if each["species"] == "co")
    assert co == pytest.approx(0.368 * (81_000 * 0.0692 + 9_000 * 0.0763))
    assert found["undetected"] == []
    assert "The undetected part is not estimated" in found["html"]
    assert "Zambia (ZMB)" in found["html"]

    assert [each.split()[0] for each in found["detectors"]] == ["lsafire", "lsasaf"]
    assert "These detectors differ" in found["html"]

    assert report("--region", "zmb")["active_fires"] == 3
    assert report("--region", "zambia")["active_fires"] == 3
    alone = report("--time", FRIDAY + "11:15")
    assert (alone["active_fires"], len(alone["detectors"])) == (1, 1)
    assert report("--time", "0001-01-01/9999-12-31")["active_fires"] == 4
    assert report("--bbox", "0,40,5,45")["active_fires"] == 0


def test_fdm_serves_when_it_is_all_there_is(database, report):
    store_products(database, [fdm_product(FRIDAY + "11:00", [(LINE, COLUMN), (LINE + 99, COLUMN)])])
    found = report("--bbox", "29,-13,31,-11")
    assert (found["product"], found["active_fires"], found["fre"]) == ("fdm", 1, None)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--region", "AGO"], 1, "No stored slot observed that area"),
        (["--time", "2001-01-01"], 1, "No stored slot observed that area"),
        (["--time", "2020-07-31T11:05/.."], 1, "No stored slot observed that area"),
        (["--time", "../0001-01-01"], 1, "No stored slot observed that area"),
        (["--service", "iodc"], 1, "No frp-pixel slot is stored for iodc"),
        (["--region", "Atlantis"], 2, "no region"),
        (["--bbox", "1,2,3"], 2, "4 numbers"),
        (["--time", "31/07/2020"], 2, "not a date"),
    ],
)
def test_a_report_on_nothing_says_why(database, lsafire, tmp_path, options, status, message):
    store_products(database, [frp_product(FRIDAY + "11:00", [], windows=[WINDOWS["Euro"]])])
    result = lsafire("report", "--out", tmp_path / "report.html", *options)
    assert (result.exit_code, list(tmp_path.iterdir())) == (status, [])
    assert message in result.stderr


def test_the_weekly_cycle_uses_solar_days_and_is_not_bent_by_gaps():
    monday = int(utc("2020-07-27T00:00").timestamp())
    times = np.arange(monday, monday + timedelta(weeks=3).total_seconds(), 900, dtype=np.int64)
    times = times[(times < monday + 86400) | (times >= monday + 3 * 86400)]
    # At 45 W, ten detections in each slot, and two from 03 UTC on Sunday to 03 UTC on Monday.
    count = np.where((times - monday - 3 * 3600) // 86400 % 7 == 6, 2, 10)
    totals = np.zeros((2, cycles.BANDS, cycles.QUARTERS_IN_A_WEEK))
    np.add.at(totals[0, cycles.band_of(np.array(-45.0))], cycles.quarter_of_week(times), count)
    np.testing.assert_allclose(cycles.weekly_cycle(totals, times).detections, [10] * 6 + [2])


@pytest.fixture
def unplotted(monkeypatch):
    monkeypatch.setattr("lsafire.reports.html._as_png", lambda plot: b"")


@pytest.mark.usefixtures("unplotted")
def test_the_limb_is_left_out_and_the_rest_has_one_estimate(database, report):
    pixels = [(LINE, COLUMN), (LINE + 9, COLUMN), pixel_at(-58, 52)]
    given = {"frp": [100, 300, 6000], "country": ["ZMB", "ZMB", "CAN"], "saturated": [0, 1, 1]}
    store_products(database, [frp_product(FRIDAY + "11:00", pixels, source="lsasaf", **given)])
    found = report()
    assert (found["fre"], [each["name"] for each in found["countries"]]) == (360_000, ["ZMB"])
    assert "left out: 1, with 5.4\N{NO-BREAK SPACE}TJ" in found["html"]
    assert found["saturation"] == [{"day": "2020-07-31", "active_fires": 2, "saturated": 1}]
    (undetected,) = found["undetected"]
    assert undetected["fre"] == pytest.approx(0.464 * 360_000)
    assert report("--max-view-zenith", 90)["countries"][0]["name"] == "CAN"


@pytest.mark.usefixtures("unplotted")
def test_fuel_per_square_metre(database, report, lsafire, tmp_path):
    """Squares of 1 km in UTM: on a fire's pixel, beside it, far from it, and out of view."""
    pixels = [(LINE, COLUMN), (LINE + 5, COLUMN)]
    store_products(database, [frp_product(FRIDAY + "11:00", pixels, frp=1000.0)])
    to_utm = pyproj.Transformer.from_crs(4326, 32736, always_xy=True).transform
    x, y = to_utm(*GRID.lonlat(LINE, COLUMN))
    squares = [shapely.box(x + dx, y, x + dx + 1000, y + 1000) for dx in (-500, 1500, 50_000)]
    squares.append(shapely.box(7e6, 9e6, 7.001e6, 9.001e6))
    features = [{"type": "Feature", "geometry": each.__geo_interface__} for each in squares]
    file = tmp_path / "burnt.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    found = report("--burnt-areas", file, "--crs", "EPSG:32736")
    areas = found["burnt_areas"]
    assert [each["fuel"] for each in areas] == [pytest.approx(0.3312, rel=0.005), None, None, None]
    assert (areas[0]["name"], areas[0]["land_cover"]) == ("feature 1", "savanna")
    assert "0.27 ± 0.08" in found["html"]
    assert "--crs" in lsafire("report", "--burnt-areas", file, "--out", tmp_path / "r.html").stderr


def test_numbers_have_the_map_s_forms():
    shown = (
        numbers.power(1234.5),
        numbers.energy(3.79e9, 3.8e8),
        numbers.mass(999.6),
        numbers.mass(0),
    )
    assert [each.replace("\N{NO-BREAK SPACE}", " ") for each in shown] == [
        *("1.23 GW", "3.79 ± 0.38 PJ", "1,000 kg", "0 kg")
    ]


def test_names_stay_text_in_html(tmp_path):
    name = '<script>alert("x")</script>'
    table = Table([Column(name), Column("n", ",d")], [(name, 1000), (name, None)])
    write_report(tmp_path / "r.html", Report(name, [name], [Section(name, [name, table])]))
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 8
    assert "1,000" in page
