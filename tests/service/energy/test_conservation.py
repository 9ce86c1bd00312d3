"""Pixels, series, FRP-GRID, events and emissions hold the same energy."""

from dataclasses import replace
from datetime import timedelta

import pytest
from click.testing import CliRunner
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lsafire.cli.main import main
from lsafire.imagers.seviri import FULL_DISK, WINDOWS, ZERO_DEGREE
from lsafire.model.grid import Window
from lsafire.model.slot import Product, Slot, Source
from lsafire.pipeline.storing import store_products, track_events
from lsafire.store.slots.reader import read_product
from tests.support.energy import BOX, emitted, flags, netcdf, series, table, total
from tests.support.products import frp_product, utc
from tests.support.real_data import real
from tests.support.service import client_of

TOLERANCE = 1e-6  # a hundredth of the 0.01 % that is promised
START = utc("2020-06-30T22:30")
PERIOD = "datetime=2020-06-30T18:00:00Z/2020-07-01T05:59:59Z"
AREA = "bbox=-10,-15,25,10"
# Around the crossing of the equator and the meridian, and around the corner of four 5 degree cells.
PIXELS = [
    (line + down, column + across)
    for line, column in ((1857, 1857), (2036, 2570))
    for down in (-7, -1, 0, 1)
    for across in (-1, 0, 1)
]
FOOTPRINTS = [(FULL_DISK,), (WINDOWS["NAfr"], WINDOWS["SAfr"]), (Window(1857, 1, 180, 3712),)]

arrivals = st.lists(
    st.tuples(
        st.integers(0, 9),
        st.sampled_from(["lsasaf", "lsafire"]),
        st.sampled_from(FOOTPRINTS),
        st.dictionaries(st.sampled_from(PIXELS), st.floats(1, 5000), min_size=2, max_size=8),
        st.booleans(),
    ),
    min_size=3,
    max_size=9,
)


# Each example fills a database, which makes shrinking a failure too slow.
@settings(max_examples=5, phases=[Phase.generate])
@given(
    arrivals=arrivals,
    step=st.sampled_from(["PT45M", "PT15M", "PT1H", "PT7H", "P1D", "P1M"]),
    resolution=st.sampled_from([2.5, 0.25, 1, 5]),
)
def test_any_slots_in_any_order(databases, tmp_path_factory, arrivals, step, resolution):
    with databases.fresh() as database, client_of(database) as client:
        power = {}
        # The first slot comes again at the end, with other fires.
        for slot, source, windows, fires, has_flags in [
            *arrivals,
            arrivals[0][:2] + arrivals[1][2:],
        ]:
            seen = {pixel: frp for pixel, frp in fires.items() if _holds(windows, *pixel)}
            product = frp_product(
                START + slot * timedelta(minutes=15),
                list(seen),
                frp=list(seen.values()),
                source=source,
                windows=windows,
                arrays=flags(3) if has_flags else None,
            )
            store_products(database, [product])
            power[slot, source] = sum(seen.values())
            if has_flags:
                track_events(database)
        track_events(database)
        counted = (power.get((n, "lsasaf"), power.get((n, "lsafire"), 0)) for n in range(10))
        own = (frp for (_, source), frp in power.items() if source == "lsafire")
        for choice, frp in (("", counted), ("&source=lsafire", own)):
            energy, when = pytest.approx(sum(frp) * 900, TOLERANCE), f"{PERIOD}&step={step}{choice}"
            assert total(series(client, f"cube?{AREA}&{when}")["fre"]) == energy
            assert total(series(client, f"locations/AGO?{when}")["fre"]) == energy
            assert total(table(client, f"frp-grid/items?{PERIOD}{choice}").get("fre", [])) == energy
            path = f"emissions/coverage?{AREA}&{when}&resolution={resolution}&properties=frpfire"
            fields = netcdf(client, path, tmp_path_factory.mktemp("emissions"))
            assert emitted(fields, "frpfire") / 1e6 == energy
            if not choice:
                assert _energy_of_events(client) == energy


def _holds(windows, line, column):
    return any(
        each.first_line <= line <= each.last_line
        and each.first_column <= column <= each.last_column
        for each in windows
    )


def _energy_of_events(client):
    return total(table(client, "fire-events/items?properties=fre").get("fre", []))


@pytest.fixture(scope="module")
def official(databases):
    folders = [str(real(f"lsasaf/frp-{kind}")) for kind in ("list", "quality")]
    with databases.fresh() as database, client_of(database) as client:
        done = CliRunner(env={"LSAFIRE_DATABASE_URL": database.url}).invoke(
            main, ["ingest", *folders]
        )
        assert done.exit_code == 0, done.output
        yield database, client


@pytest.mark.parametrize("step", ["PT15M", "PT1H", "PT5H", "P1D", "P1M"])
def test_the_official_day_at_every_step(official, step):
    rows = series(official[1], f"cube?{BOX}&datetime=2016-06-01&step={step}")
    assert total(rows["fre"]) == pytest.approx(844_447.1 * 900, abs=0.01)
    assert (total(rows["pixel_count"]), total(rows["slots_observed"])) == (13_813, 76)
    if step == "PT15M":
        assert [frp is None for frp in rows["frp"]] == [True] * 20 + [False] * 76


def test_the_official_day_s_carbon_monoxide_as_a_model_reads_it(official, tmp_path):
    path = "emissions/coverage?datetime=2016-06-01T12:00:00Z&resolution=0.5&properties=cofire"
    world = netcdf(official[1], f"{path}&bbox=-180,-90,180,90&layout=coards", tmp_path)
    assert emitted(world, "cofire") / 1000 == pytest.approx(15_664.36, abs=0.005)
    angola = netcdf(official[1], f"{path}&region=AGO", tmp_path)
    rows = series(official[1], "locations/AGO?datetime=2016-06-01&step=PT1H&parameter-name=co")
    assert rows["co"][12] == pytest.approx(emitted(angola, "cofire"), TOLERANCE)


def test_the_official_day_has_one_energy_even_from_two_sources(official, tmp_path):
    database, client = official

    def check():
        energy = pytest.approx(4_214_163.1 * 900, TOLERANCE)
        assert total(series(client, "cube?bbox=-180,-90,180,90&step=P1D")["fre"]) == energy
        assert total(table(client, "frp-grid/items?properties=fre")["fre"]) == energy
        fields = netcdf(client, "emissions/coverage?resolution=0.5&properties=frpfire", tmp_path)
        assert emitted(fields, "frpfire") / 1e6 == energy
        assert _energy_of_events(client) == energy
        hour = table(client, "frp-grid/items?datetime=2016-06-01T13:00:00Z")
        assert total(hour["frp_observed"]) == pytest.approx(164_812.3, abs=0.05)
        pairs = [pair for pair in zip(hour["frp"], hour["frp_observed"], strict=True) if pair[1]]
        assert all(adjusted >= observed for adjusted, observed in pairs)
        return series(client, "locations/AGO?step=PT15M")

    before = check()
    for time in ("12:00", "12:45", "13:00"):
        slot = Slot(utc(f"2016-06-01T{time}"), Source.LSASAF, ZERO_DEGREE)
        with database.read() as connection:
            product = read_product(connection, slot, Product.FRP_PIXEL)
        store_products(database, [replace(product, slot=replace(slot, source=Source.LSAFIRE))])
    track_events(database)
    assert check() == before
