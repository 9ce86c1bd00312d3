"""Each frozen release (freeze.py), restored and upgraded by today's code."""

import gzip
import json
import math
import tarfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from click.testing import CliRunner
from shapely.geometry import shape

from lsafire.cli.main import main
from lsafire.pipeline.storing import store_products
from lsafire.store.tables import all_tables
from tests.release.freeze import ask
from tests.support import mtg_lists
from tests.support.products import fdm_product, frp_product
from tests.support.service import server_of
from tests.support.stored import rows

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/dump.sql.gz"))
# The tables whose keys come from what a row is about.
KEYED = (
    "slots",
    "footprints",
    "slot_arrays",
    "fire_pixels",
    "frp_pixels",
    "fire_cells",
    "region_sums",
    "frp_grid",
    "pixel_days",
    "fire_events",
    "reference_fires",
)


def lsafire(database, *arguments):
    environment = {"LSAFIRE_DATABASE_URL": database.url}
    done = CliRunner().invoke(main, map(str, arguments), env=environment, catch_exceptions=False)
    assert done.exit_code == 0, done.output


@contextmanager
def restored(databases, release):
    with databases.fresh(migrated=False) as database:
        with psycopg.connect(database.url) as connection:
            connection.execute(gzip.decompress((release / "dump.sql.gz").read_bytes()))
        yield database


@contextmanager
def upgraded(databases, release):
    with restored(databases, release) as database:
        lsafire(database, "db", "upgrade")
        yield database


def recorded(release):
    return json.loads(gzip.decompress((release / "answers.json.gz").read_bytes()))


def differences(old, new, where):
    """What `new` has lost or changed. It may have more fields, and an enum may have more values."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name != "event_id" or isinstance(value, dict):  # events are made anew
                yield from differences(value, new.get(name, "missing"), f"{where} {name}")
    elif where.endswith(" enum") and set(old) <= set(new):
        return
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where} {index}")
    elif old != new and not is_rounding(old, new):
        yield f"{where} was {old!r:.60} and is {new!r:.60}"


def is_rounding(old, new):
    """The last digits of a fraction can vary with PROJ or the order of a sum. Ids are exact."""
    try:
        return "." in str(old) and math.isclose(float(old), float(new), rel_tol=1e-6)
    except (TypeError, ValueError):
        return False


@pytest.fixture(scope="module", params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def address(databases, release):
    with upgraded(databases, release) as database, server_of(database) as served:
        yield served


def test_the_answers_are_the_same(release, address):
    changed = [
        difference
        for request, old in recorded(release).items()
        if not request.startswith("fire-events/items")
        for difference in differences(old, ask(address, request), request)
    ]
    assert changed == []


def test_the_events_hold_the_same_detections(release, address):
    """Two fires of release 1 meet just after midnight. They were one event, and are now two."""
    request = "fire-events/items?f=json&limit=200"
    old, new = (
        {each["id"]: each for each in answer["features"]}
        for answer in (recorded(release)[request], ask(address, request))
    )
    for name in ("pixel_count", "fre"):
        totals = [sum(each["properties"][name] for each in its.values()) for its in (old, new)]
        assert totals[1] == pytest.approx(totals[0])
    same = [
        key
        for key in old
        if not any(differences(old[key]["properties"], new[key]["properties"], ""))
    ]
    assert (len(same), len(new)) == (len(old) - 1, len(old) + 1)
    for key in same:
        assert shape(old[key]["geometry"]).equals(shape(new[key]["geometry"]))


def test_every_event_id_still_leads_to_an_event(release, address):
    """This holds even when events are rebuilt under another rule."""
    answers = recorded(release)
    listed = {each["id"] for each in answers["fire-events/items?f=json&limit=200"]["features"]}
    single = [name for name in answers if name.startswith("fire-events/items/")]
    for request in [*single, *(f"fire-events/items/{key}?f=json" for key in listed)]:
        event = ask(address, request)
        assert event != 404, request
        assert ask(address, f"frp-pixels/items?f=csv&event_id={event['id']}"), request


def test_mtg_slots_change_no_sum_of_seviri(databases, release, tmp_path):
    fires = [mtg_lists.fire(*mtg_lists.ANGOLA)]
    lists = [mtg_lists.write_csv(tmp_path, f"2026-07-04T12:{minute}0", fires) for minute in (0, 1)]
    with upgraded(databases, release) as database:
        lsafire(database, "ingest", *lists, "--workers", 1)
        with server_of(database) as address:
            [event] = ask(address, "fire-events/items?f=csv&service=mtg")
            assert float(event["fre"]) == 2 * 50 * 600
            sums = ("frp-series/", "frp-grid/", "emissions/")
            for request, old in recorded(release).items():
                if request.startswith(sums) or "service=" in request:
                    assert list(differences(old, ask(address, request), request)) == []


def test_a_users_view_in_the_way_is_named_and_nothing_is_lost(databases):
    with restored(databases, RELEASES[0]) as database:
        with psycopg.connect(database.url) as connection:
            connection.execute("CREATE VIEW public.mine AS SELECT event_id FROM lsafire.frp_pixels")
        environment = {"LSAFIRE_DATABASE_URL": database.url}
        result = CliRunner().invoke(main, ["db", "upgrade"], env=environment)
        assert result.exit_code == 1
        assert "view mine depends on column event_id" in result.stderr
        assert rows(database, "SELECT count(event_id) > 0 FROM public.mine") == [(True,)]


def keys(database):
    found = {}
    for name in KEYED:
        columns = ", ".join(all_tables().tables[f"lsafire.{name}"].primary_key.columns.keys())
        found[name] = sorted(rows(database, f"SELECT {columns} FROM lsafire.{name}"))
    return found


def test_the_same_inputs_land_on_the_same_keys(databases, release, tmp_path):
    with tarfile.open(release / "inputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with upgraded(databases, release) as database:
        before = keys(database)
        for command in ("process", "ingest"):
            lsafire(database, command, tmp_path / command, "--force", "--workers", 1)
        for make in (fdm_product, frp_product):
            store_products(database, [make("2020-08-01T00:15", [(2335, 2505)], source="simulated")])
        assert keys(database) == before
        assert (
            rows(database, "SELECT DISTINCT footprint_id FROM lsafire.slots ORDER BY 1")
            == (before["footprints"])
        )
        for product in ("fdm", "frp-pixel", "frp-grid"):
            lsafire(database, "export", product, "--time", "2016-06-01", "--out", tmp_path / "out")
        assert len(list((tmp_path / "out").iterdir())) == 5


def test_a_new_database_gives_the_ids_of_release_1(database, tmp_path):
    """Users keep ids, and they are the same in every database. These are from release 1's dump."""
    with tarfile.open(RELEASES[0] / "inputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    files = [*tmp_path.glob("process/*201606010000*"), *tmp_path.glob("process/*MSG[13]_[IR]*")]
    lsafire(database, "process", *files, "--workers", 1)

    def ids(column, table):
        found = rows(database, f"SELECT DISTINCT {column} FROM lsafire.{table} ORDER BY 1")
        return [key for (key,) in found]

    pixels = [1284883922831791, 1611031310320013, 1611032819760509, 1611033563823485]
    assert ids("id", "fire_pixels") == ids("id", "frp_pixels") == pixels
    assert ids("id", "slots WHERE product = 'fdm'") == [165777440, 207857412, 207857608, 207857704]
    assert ids("id", "slots WHERE product > 'fdm'") == [165777441, 207857413, 207857609, 207857705]
    assert ids("id", "fire_events") == [1284883674810799, 1611031062299021, 1611032571739517]
    assert ids("id", "footprints") == [115778945037565, 137180949855913, 265586606408196]
    assert ids("id", "frp_grid WHERE service = '0deg' AND frp_observed > 0") == [23871950823]
    assert ids("cell", "fire_cells") == [72350, 147275, 148007]
    # Users never see this key, so a migration has widened it: view, line and column.
    places = [(0, 2305, 2480), (402, 2310, 1230), (730, 570, 1470)]
    assert ids("place", "pixel_days") == [(v << 30) + (y << 15) + x for v, y, x in places]
