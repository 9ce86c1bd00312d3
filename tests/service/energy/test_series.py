"""`frp-series`, on slots whose sums are worked out by hand."""

import math
from dataclasses import replace

import pytest
import shapely
from covjson_pydantic.coverage import Coverage

from lsafire.imagers.seviri import FULL_DISK, GRID, WINDOWS
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.pipeline.storing import store_products, track_events
from tests.support.energy import BOX, flags, get, netcdf, series, store, total
from tests.support.gridded import cf_faults
from tests.support.products import frp_product, pixel_at
from tests.support.service import client_of

A, B = (17.2, -8.2), (19.2, -6.2)
NOON = "datetime=2020-07-01T12:00:00Z/2020-07-01T12:59:59Z"
# The disk down to 7.5 S, which holds B and half of the box.
NORTH = Window(1, 1, pixel_at(17.5, -7.5)[0], 3712)


@pytest.fixture(scope="module")
def api(databases):
    with databases.fresh() as database, client_of(database) as client:
        # 1 July: two fires, one fire, a missing slot, and no fire.
        store(database, "2020-07-01T12:00", [A, B], frp=[100, 300], frp_uncertainty=[26, 50],
              confidence=[0.7, 0.5], arrays=flags(cloud_every=2))  # fmt: skip
        store(database, "2020-07-01T12:15", [A], frp=200, frp_uncertainty=25, arrays=flags())
        store(database, "2020-07-01T12:45")
        # 2 July: a whole slot, then the north with a fire, then the north without.
        store(database, "2020-07-02T12:00", [A, B], frp=[100, 300])
        store(database, "2020-07-02T12:15", [B], frp=60, windows=[NORTH])
        store(database, "2020-07-02T12:30", windows=[NORTH])
        # 3 July: one time from two sources and three services, and one from one source.
        for source, service, frp in (
            ("lsafire", "0deg", 1), ("lsasaf", "0deg", 10), ("lsafire", "iodc", 100),
            ("lsafire", "rss", 1000),
        ):  # fmt: skip
            store(database, "2020-07-03T12:00", [A], frp=frp, source=source, service=service)
        store(database, "2020-07-03T12:15", [A], frp=2)
        # 4 July: on the equator and the meridian, and on the lines that windows share.
        pixels = [(1857, 1857), (1850, 2500), (700, 2000)]
        store_products(database, [frp_product("2020-07-04T12:00", pixels, frp=[1, 10, 100])])
        # 5 July: an image that lies half a pixel off.
        grid = GRID.at(0.0, shift=0.5)
        line, column = (round(float(each)) for each in grid.line_column(*A))
        lon, lat = grid.lonlat(line, column)
        shifted = frp_product("2020-07-05T12:00", [(line, column)], lon=lon, lat=lat, frp=7)
        store_products(database, [replace(shifted, footprint=Footprint(grid, (FULL_DISK,)))])
        store(database, "2020-07-06T12:00", windows=[WINDOWS["Euro"]])
        # 7 July: a clear slot, unbroken cloud, half cloud, and a slot without flags.
        store(database, "2020-07-07T12:00", [A], frp=100, arrays=flags())
        store(database, "2020-07-07T12:15", arrays=flags(cloud_every=1))
        store(database, "2020-07-07T12:30", [A], frp=50, arrays=flags(cloud_every=2))
        store(database, "2020-07-07T12:45")
        yield client


def test_a_missing_slot_is_null_and_a_slot_without_fire_is_zero(api):
    rows = series(api, f"cube?{BOX}&{NOON}")
    assert rows["time"][1] == "2020-07-01T12:15:00Z"
    assert rows["frp"] == [400, 200, None, 0]
    assert rows["fre"] == [360_000, 180_000, None, 0]
    assert rows["pixel_count"] == [2, 1, None, 0]
    assert rows["slots_observed"] == [1, 1, 0, 1]


def test_a_step_has_the_mean_power_and_the_observed_energy(api):
    row = {name: values[0] for name, values in series(api, f"cube?{BOX}&{NOON}&step=PT1H").items()}
    assert (row["frp"], row["fre"], row["biomass"]) == (200, 540_000, 198_720)
    assert (row["slots_observed"], row["slots_expected"]) == (3, 4)
    # The 10 % adds up to 60 MW. What is left of each pixel's error is 24, 40 and 15 MW.
    error = math.hypot(60, 24, 40, 15)
    assert row["frp_uncertainty"] == pytest.approx(error / 3, rel=1e-5)
    assert row["fre_uncertainty"] == pytest.approx(error * 900, rel=1e-5)
    assert row["biomass_uncertainty"] == pytest.approx(
        math.hypot(error * 900 * 0.368, 540_000 * 0.015)
    )


def test_the_adjusted_power_needs_the_flags_of_every_slot(api):
    adjusted = series(api, f"cube?{BOX}&{NOON}")["frp_adjusted"]
    assert adjusted == [
        pytest.approx(400 * 2 * 1.464, rel=0.06),
        pytest.approx(200 * 1.464),
        None,
        None,
    ]
    assert series(api, f"cube?{BOX}&{NOON}&step=PT1H")["frp_adjusted"] == [None]


def test_a_gap_is_filled_only_on_request_and_is_then_counted(api):
    rows = series(api, f"cube?{BOX}&{NOON}&fill=linear")
    assert rows["frp"] == [400, 200, 100, 0]
    assert (rows["slots_filled"], rows["slots_observed"]) == ([0, 0, 1, 0], [1, 1, 0, 1])
    assert rows["pixel_count"][2] is None
    alone = series(api, f"cube?{BOX}&datetime=2020-07-01T12:30:00Z&fill=linear")
    assert alone["fre"] == [90_000]
    night = f"cube?{BOX}&datetime=2020-07-02T00:00:00Z&fill=linear"
    assert series(api, night)["frp"] == [None]
    assert series(api, f"{night}&max_gap=P1D")["frp"] == [pytest.approx(400 * 45 / 93, abs=1e-3)]


def test_a_partial_slot_proves_a_fire_but_not_the_lack_of_one(api):
    period = "datetime=2020-07-02T12:00:00Z/2020-07-02T12:30:00Z"
    rows = series(api, f"cube?{BOX}&{period}")
    assert (rows["frp"], rows["fre"]) == ([400, None, None], [360_000, 54_000, None])
    assert (rows["slots_observed"], rows["slots_partial"]) == ([1, 0, 0], [0, 1, 1])
    assert rows["observed_fraction"] == pytest.approx([1, 0.5, 0.5], abs=0.03)
    whole = series(api, f"cube?{BOX}&{period}&step=PT1H")
    assert (whole["frp"], whole["fre"], whole["slots_expected"]) == ([400], [414_000], [3])
    assert series(api, f"cube?{BOX}&{period}&min_cover=0.4")["frp"] == [400, 60, 0]
    assert series(api, f"cube?bbox=15,-7,20,-5&{period}")["frp"] == [300, 60, 0]
    south = series(api, f"cube?bbox=15,-10,20,-8&{period}&min_cover=0")
    assert (south["frp"], south["slots_partial"]) == ([100, None, None], [0, 0, 0])


def test_cloud_is_a_gap_on_request(api):
    period = "datetime=2020-07-07T12:00:00Z/2020-07-07T12:45:00Z"
    assert series(api, f"cube?{BOX}&{period}")["frp"] == [100, 0, 50, 0]
    rows = series(api, f"cube?{BOX}&{period}&min_clear=0.4")
    assert (rows["frp"], rows["slots_partial"]) == ([100, None, 50, None], [0, 1, 0, 1])
    assert rows["frp_adjusted"][:2] == [pytest.approx(146.4), None]
    rows = series(api, f"cube?{BOX}&{period}&min_clear=0.6&step=PT1H")
    assert (rows["frp"], rows["fre"]) == ([100], [150 * 900])
    point = f"position?coords=POINT(17.2 -8.2)&{period}&min_clear=0.1&fill=linear"
    assert series(api, point)["frp"] == [100, 75, 50, None]


def test_sea_and_land_past_the_limb_do_not_make_a_slot_partial(api):
    world = series(api, "cube?bbox=-180,-90,180,90&datetime=2020-07-01T12:00:00Z")
    assert world["frp"] == [400]
    assert 0.3 < world["observed_fraction"][0] < 0.5
    # Iberia, and the Atlantic far beyond the Euro window.
    assert series(api, "cube?bbox=-24,37,0,44&datetime=2020-07-06T12:00:00Z")["frp"] == [0]
    assert series(api, "locations/AGO?datetime=2020-07-06T12:00:00Z")["frp"] == [None]
    for unseen in ("locations/JPN?", "position?coords=POINT(170 0)&"):
        assert set(series(api, f"{unseen}{NOON}")["frp"]) == {None}


@pytest.mark.parametrize(
    "where", [f"cube?{BOX}&", "locations/AGO?", "position?coords=POINT(17.2 -8.2)&"]
)
def test_no_fire_is_counted_twice(api, where):
    query = f"{where}datetime=2020-07-03&step=P1D"
    assert series(api, query)["fre"] == [(10 + 2) * 900]
    assert series(api, f"{query}&source=lsafire")["fre"] == [(1 + 2) * 900]
    assert series(api, f"{query}&service=iodc")["fre"] == [100 * 900]
    rapid = series(api, f"{query}&service=rss")
    assert (rapid["fre"], rapid["slots_expected"]) == ([1000 * 300], [288])


def test_neighbours_never_share_a_pixel(api):
    def frp(where):
        return series(api, f"{where}datetime=2020-07-04T12:00:00Z")["frp"][0]

    boxes = "0,0,1,1", "-1,0,0,1", "-1,-1,0,0", "0,-1,1,0"
    assert [frp(f"cube?bbox={box}&") for box in boxes] == [1, 0, 0, 0]
    for more in ("", "min_confidence=0&"):
        assert [frp(f"locations/{name}?{more}") for name in WINDOWS] == [0, 100, 10, 0]


def test_each_kind_of_place(api):
    def frp(where):
        return series(api, f"{where}&{NOON}")["frp"][0]

    assert frp("position?coords=POINT(17.2 -8.2)") == 100
    assert frp("position?coords=POINT(17.25 -8.2)") == 0
    # From A to B is 313 km.
    assert frp("radius?coords=POINT(17.2 -8.2)&within=305&within-units=km") == 100
    assert frp("radius?coords=POINT(17.2 -8.2)&within=320000&within-units=m") == 400
    assert frp("radius?coords=POINT(179 -80)&within=4000") is None
    ring = shapely.box(15, -10, 20, -5) - shapely.box(17, -9, 18, -8)
    assert frp(f"area?coords={ring.wkt}") == 300
    assert frp("area?coords=POLYGON((-40 -40,40 40,40 40.001,-40 -40))") == 0
    assert frp("cube?bbox=170,-10,18,-5") == 100
    assert frp("locations/ago?step=PT15M") == 400


def test_a_point_follows_its_pixel_from_grid_to_grid(api):
    rows = series(api, "position?coords=POINT(17.2 -8.2)&datetime=2020-07-03/2020-07-05&step=P1D")
    assert rows["fre"] == [12 * 900, 0, 7 * 900]


def test_filters(api):
    assert series(api, f"locations/AGO?{NOON}&min_confidence=0.7")["frp"][0] == 100
    # The box is seen at 18 to 26 degrees: A at 22.3, and B at 23.6.
    assert series(api, f"cube?{BOX}&{NOON}&max_view_zenith=23")["frp"][0] == 100
    assert series(api, f"cube?{BOX}&{NOON}&max_view_zenith=10")["frp"][0] is None


def test_months_follow_the_calendar(api):
    rows = series(api, "locations/AGO?datetime=2020-02-28/2020-07-02&step=P1M")
    assert rows["time"][:2] == ["2020-02-28T00:00:00Z", "2020-03-01T00:00:00Z"]
    assert rows["slots_expected"] == [96 * days for days in (2, 31, 30, 31, 30, 2)]
    assert total(rows["fre"]) == (600 + 460) * 900


@pytest.mark.parametrize(
    ("query", "first", "expected"),
    [
        ("step=P1D", "07-01T00:00", [96] * 7),
        ("step=P1M", "07-01T00:00", [31 * 96]),
        ("step=PT5H&datetime=../2020-07-01T14:59:59Z", "07-01T10:00", [20]),
        ("step=P1D&datetime=../2020-07-01T05:59:59Z", "07-01T00:00", [24]),
        ("step=P1D&datetime=2020-07-06T06:00:00Z/..", "07-06T06:00", [96, 96]),
    ],
)
def test_an_open_end_takes_its_step_whole(api, query, first, expected):
    rows = series(api, f"locations/AGO?{query}")
    assert (rows["time"][0], rows["slots_expected"]) == (f"2020-{first}:00Z", expected)


def test_the_formats_agree_and_pass_their_checkers(api, tmp_path):
    path = f"frp-series/locations/AGO?{NOON}"
    coverage = Coverage.model_validate_json(get(api, path).text)
    assert coverage.ranges["frp"].values == [400, 200, None, 0]
    dataset = netcdf(api, path, tmp_path)
    assert cf_faults(tmp_path / "answer.nc") == []
    assert dataset.frp.fillna(-1).values.tolist() == [400, 200, -1, 0]
    assert (dataset.place.item(), dataset.fre.units) == ("Angola", "MJ")
    assert list(series(api, f"cube?{BOX}&{NOON}&parameter-name=fre")) == ["time", "fre"]


def test_the_description_and_the_list_of_regions(api):
    queries = get(api, "frp-series").json["data_queries"]
    assert set(queries) == {"position", "radius", "area", "cube", "locations"}
    near = get(api, "frp-series/locations?bbox=17,-13,18,-12").json["features"]
    assert {each["id"]: each["properties"]["name"] for each in near} == {
        "SAfr": "Southern Africa",
        "AGO": "Angola",
    }


@pytest.mark.parametrize(
    ("query", "status", "cause"),
    [
        ("area?coords=POLYGON((0 0,1 1,1 0,0 1,0 0))", 400, "Self-intersection"),
        ("area?coords=POINT(0 0)", 400, "is a Point"),
        ("area?coords=POLYGON((0 0,1 1", 400, "not a WKT"),
        ("cube?bbox=1,1,1,2", 400, "no area"),
        ("cube?bbox=0.005,0.005,0.01,0.01", 400, "holds no pixel"),
        ("radius?coords=POINT(0 0)&within=0", 400, "at least 1 m"),
        ("radius?coords=POINT(0 0)&within=9000", 400, "to 5,000"),
        ("locations/AGO?step=1h", 400, "ISO 8601"),
        ("locations/AGO?step=P1Y", 400, "at most a month"),
        ("locations/AGO?step=P32D", 400, "at most a month"),
        ("locations/AGO?step=PT5M", 400, "last 15 minutes"),
        ("locations/AGO?step=PT0S", 400, "whole number of slots"),
        ("locations/AGO?datetime=2020-07-02/2020-07-01", 400, "ends before"),
        ("locations/AGO?datetime=0001-01-01/9999-12-31", 400, "from 2000"),
        ("locations/AGO?datetime=2004-01-01/2020-07-01", 400, "longer step"),
        ("locations/AGO?max_gap=PT1H", 400, "fill=linear"),
        ("locations/AGO?source=simulated", 404, "No FRP slot"),
        ("locations/XXX", 404, "no region"),
    ],
)
def test_a_bad_request_names_its_cause(api, query, status, cause):
    response = api.get(f"/collections/frp-series/{query}")
    assert (response.status_code, cause in response.text) == (status, True), response.text


def test_too_many_pixels_are_refused_unless_their_sums_are_stored(database):
    for time in ("12:00", "12:15"):
        store(database, f"2020-07-01T{time}", [A, B], arrays=flags())
    with client_of(database, max_summed_pixels=1, max_cloud_slots=1) as client:
        refused = client.get("/collections/frp-series/locations/AGO?min_clear=0.5")
        assert (refused.status_code, "max_cloud_slots" in refused.text) == (400, True)
        refused = client.get("/collections/frp-series/cube?bbox=0,-40,40,0")
        assert (refused.status_code, "shorter period" in refused.text) == (400, True)
        assert series(client, "locations/SAfr?step=P1D")["frp"] == [100]


def test_a_flare_is_left_out_on_request(database, client):
    for day in range(1, 15):
        store(database, f"2020-07-{day:02}T12:00", [A], frp=1)
    store(database, "2020-07-14T12:15", [B], frp=100)
    # Our own record of this slot then belongs to no event.
    store(database, "2020-07-03T12:00", [A], frp=1, source="lsasaf")
    track_events(database)
    assert series(client, "locations/AGO?step=P1M")["fre"] == [114 * 900]
    for source in ("", "&source=lsafire"):
        rows = series(client, f"locations/AGO?step=P1M&static_sources=false{source}")
        assert rows["fre"] == [100 * 900]
