"""MTG's fires in every sum, alone and beside SEVIRI's."""

import numpy as np
import pytest

from lsafire.formats.lsasaf.mtg_pixels import mtg_part
from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot_parts import SlotPart
from lsafire.pipeline.ingest.slots import store_parts
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.storing import track_events
from tests.support.energy import BOX, emitted, flags, get, netcdf, series, store, table, total
from tests.support.mtg_lists import pixel_of, portuguese_slots, write_portuguese_lists
from tests.support.products import utc
from tests.support.service import client_of
from tests.support.tiles import tile_features

FIRE = (17.3, -8.3)
BOTH, ONLY_MTG = "2026-07-01", "2026-07-02"


def store_mtg(database, time, frp):
    """One fire, whose surroundings are half under cloud."""
    line, column = pixel_of(*FIRE)
    part = mtg_part(utc(time), np.array([line]), np.array([column]), {"frp": np.array([frp])})
    sky = np.zeros((200, 200), np.uint8)
    sky[1::2], sky[100, 100] = 3, 1
    image = SlotArray(sky, Window(line - 100, column - 100, *sky.shape))
    part = SlotPart(part.product, part.origin, part.pixels, image)
    list(store_parts(database, load_layers(database), [[part]]))


@pytest.fixture(scope="module")
def client(databases):
    with databases.fresh() as database:
        store(database, f"{BOTH}T12:00", [FIRE], source="lsasaf", frp=50.0, arrays=flags())
        store(database, f"{ONLY_MTG}T12:00", service="iodc")
        for time in (f"{day}T{clock}" for day in (BOTH, ONLY_MTG) for clock in ("11:50", "12:00")):
            store_mtg(database, time, 30.0)
        track_events(database)
        with client_of(database) as made:
            yield made


@pytest.mark.parametrize(
    ("period", "service", "frp", "megajoules"),
    [(BOTH, "0deg", 50, 50 * 900), (ONLY_MTG, "mtg", 60, 60 * 600)],
)
def test_every_sum_takes_one_service_and_names_it(
    client, tmp_path, period, service, frp, megajoules
):
    when = f"datetime={period}"
    assert total(series(client, f"locations/AGO?{when}")["fre"]) == megajoules
    fields = netcdf(client, f"emissions/coverage?{BOX}&{when}", tmp_path)
    assert emitted(fields, "frpfire") == pytest.approx(megajoules * 1e6, rel=1e-5)
    assert fields.attrs["service"] == service
    cells = table(client, f"frp-grid/items?{when}")
    assert (set(cells["service"]), total(cells["fre"])) == ({service}, megajoules)
    tile = "tiles/WebMercatorQuad/0/0/0"
    for name in ("fire-events", "frp-pixels"):
        found = tile_features(client, f"/collections/{name}/{tile}", datetime=period)
        assert {each["properties"]["service"] for each in found} == {service}
    assert sum(each["properties"]["frp"] for each in found) == frp
    for path in (
        "frp-series/locations/AGO?f=csv",
        "frp-grid/coverage?f=json",
        f"frp-pixels/{tile}?",
    ):
        assert get(client, f"{path}&{when}").headers["Imaging-Service"] == service


@pytest.mark.parametrize(("name", "summed"), [("frp-pixels", "frp"), ("fire-events", "fre")])
def test_a_crowded_tile_of_two_services_keeps_them_apart(database, name, summed):
    store(database, f"{BOTH}T12:00", [FIRE], source="lsasaf", frp=50.0)
    store_mtg(database, f"{BOTH}T12:00", 30.0)
    track_events(database)
    with client_of(database, max_tile_features=1) as client:
        tile = f"/collections/{name}/tiles/WebMercatorQuad/0/0/0"
        found = tile_features(client, tile, datetime=BOTH, filter="service <> 'iodc'")
    sums = {each["properties"].get("service"): each["properties"][summed] for each in found}
    expected = {"frp": {"0deg": 50, "mtg": 30}, "fre": {"0deg": 50 * 900, "mtg": 30 * 600}}
    assert sums == expected[summed]


@pytest.mark.parametrize(
    ("period", "service"),
    [
        (f"{BOTH}T12:10:00Z", "0deg"),  # its slot of 12:00 holds that instant
        (f"{BOTH}T11:50:00Z", "mtg"),
        (f"{BOTH}T12:15:00Z/..", "mtg"),
        (f"{BOTH}/{ONLY_MTG}", "0deg"),
        ("2026-08-01", "0deg"),
    ],
)
def test_the_period_decides(client, period, service):
    answer = get(client, f"frp-series/locations/AGO?f=csv&datetime={period}")
    assert answer.headers["Imaging-Service"] == service


def test_its_series_has_a_step_of_ten_minutes(client):
    found = series(client, f"locations/AGO?service=mtg&datetime={BOTH}T11:40:00Z/{BOTH}T12:00:00Z")
    assert [time[11:16] for time in found["time"]] == ["11:40", "11:50", "12:00"]
    assert found["fre"] == [None, 18_000, 18_000]


def test_it_is_adjusted_for_cloud_but_not_for_small_fires(client, tmp_path):
    noon = f"datetime={BOTH}T12:00:00Z"
    assert series(client, f"locations/AGO?{noon}")["frp_adjusted"] == [pytest.approx(50 * 1.464)]
    twice = pytest.approx(60, rel=0.03)
    assert series(client, f"locations/AGO?{noon}&service=mtg")["frp_adjusted"] == [twice]
    assert table(client, f"frp-grid/items?{noon}&service=mtg&filter=frp>0")["frp"] == [twice]
    query = f"{BOX}&{noon}&service=mtg"
    fields = netcdf(client, f"emissions/coverage?{query}&adjusted=true&step=PT10M", tmp_path)
    assert emitted(fields, "frpfire") / 600e6 == twice
    assert fields.attrs["adjustment"] == "for cloud"
    for path in ("emissions/coverage", "frp-grid/coverage", "frp-series/cube"):
        assert "not known for FCI" in netcdf(client, f"{path}?{query}", tmp_path).small_fires


def test_the_real_portuguese_fires_keep_their_pixels_and_energy(lsafire, database, tmp_path):
    write_portuguese_lists(tmp_path / "lists")
    assert lsafire("ingest", tmp_path / "lists", "--workers", 1).exit_code == 0
    listed = [(time, each) for time, fires in portuguese_slots().items() for each in fires]
    listed.sort(key=lambda pair: (pair[0], pair[1]["ABS_LINE"], pair[1]["ABS_SAMP"]))
    summer, megajoules = "datetime=2026-07-01/2026-08-31", pytest.approx(917_964.0 * 600, rel=1e-6)
    with client_of(database) as client:
        pixels = table(client, f"frp-pixels/items?{summer}")
        assert pixels["time"] == [time for time, _ in listed]
        assert (len(listed), round(sum(pixels["frp"]), 1)) == (5904, 917_964.0)
        for own, name in (("lon", "LONGITUDE"), ("lat", "LATITUDE")):
            assert pixels[own] == pytest.approx([each[name] for _, each in listed], abs=3e-5)
        box = f"bbox=-10,36,-5,43&{summer}"
        assert total(series(client, f"cube?{box}")["fre"]) == megajoules
        countries = set(pixels["country"])
        by_country = (series(client, f"locations/{each}?{summer}&step=P1D") for each in countries)
        assert sum(total(each["fre"]) for each in by_country) == megajoules
        assert total(table(client, f"frp-grid/items?{box}")["fre"]) == megajoules
        assert total(table(client, f"fire-events/items?{summer}")["fre"]) == megajoules
        fields = netcdf(client, f"emissions/coverage?{box}&properties=frpfire", tmp_path)
        assert emitted(fields, "frpfire") / 1e6 == megajoules
