"""Pruning and backup, on filled databases."""

import json
import subprocess
from datetime import date

import numpy as np
import pytest
from click.testing import CliRunner
from sqlalchemy import text

from lsafire.cli.main import main
from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window
from lsafire.model.product import FLAGS, Provenance, SlotArray
from lsafire.model.slot import Source
from lsafire.pipeline.storing import store_products, track_events
from lsafire.science.risk.classes import PUBLISHED_TABLE
from lsafire.science.risk.maps import FIELDS, Fields, Run
from lsafire.store.postgres.database import Database, driver
from lsafire.store.postgres.programs import find_installation
from lsafire.store.postgres.schema import prepare, upgrade
from lsafire.store.risk.reader import noon
from lsafire.store.risk.writer import run_transaction, write_map
from tests.support.dumps import contents
from tests.support.products import fdm_product, frp_product
from tests.support.stored import rows

JULY = ["2020-07-15T12:00", "2020-07-31T22:00"]
AUGUST = ["2020-08-01T02:00", "2020-08-20T12:00"]
EVENT_IDS = "SELECT id FROM lsafire.fire_events ORDER BY id"


def fill(database, times):
    flags = SlotArray(np.zeros((40, 40), np.uint8), Window(2290, 2490, 40, 40))
    area = Window(500, 1700, 4, 4)
    fields = Fields(area, {name: np.full(area.shape, 10, np.float32) for name in FIELDS})
    for time in times:
        pixels = [(2300, 2500), (2300, 2501)]
        store_products(
            database, [fdm_product(time, pixels), frp_product(time, pixels, arrays={FLAGS: flags})]
        )
        day = date.fromisoformat(time[:10])
        run = Run(Source.LSAFIRE, "Euro", noon(day), reanalysis=True)
        with run_transaction(database, run, [day]) as connection:
            write_map(connection, run, day, fields, Provenance("test", "1"), PUBLISHED_TABLE)
    track_events(database)


def test_pruning_leaves_what_loading_only_the_later_months_gives(database, databases, lsafire):
    fill(database, AUGUST + JULY)
    ids_before = rows(database, EVENT_IDS)
    result = lsafire("db", "prune", "--before", "2020-08-25", "--yes", "--json")
    plan = json.loads(result.stdout)
    assert (plan["before"], plan["months"]) == ("2020-08-01T00:00:00Z", ["2020-07"])
    assert (plan["slots"], plan["pixels"], plan["events"], plan["risk_maps"]) == (4, 8, 1, 2)
    with databases.fresh() as later:
        fill(later, AUGUST)
        with_event_ids = ("pixel_days", "event_days", "fire_events")
        assert contents(database, with_event_ids) == contents(later, with_event_ids)
        events = "SELECT start, until, fre, geom FROM lsafire.fire_events ORDER BY start"
        assert rows(database, events) == rows(later, events)
    # An event that began earlier keeps its id, so that links to it still work.
    assert rows(database, EVENT_IDS) == ids_before[1:]


@pytest.mark.parametrize(
    ("options", "answer", "status"), [([], "n\n", 1), ([], "", 1), (["--dry-run", "--yes"], "", 0)]
)
def test_pruning_says_what_would_go_and_needs_consent(database, options, answer, status):
    fill(database, JULY[:1])
    before = contents(database)
    result = CliRunner().invoke(main, ["db", "prune", "--before", "2021-01", *options], answer)
    assert result.exit_code == status
    assert "2020-07 to 2020-07" in result.stderr
    assert contents(database) == before


def test_pruning_gives_way_to_a_long_reader(database, lsafire, monkeypatch):
    monkeypatch.setattr("lsafire.store.pruning.LOCK_WAIT_SECONDS", 0.1)
    fill(database, JULY[:1])
    everything = "db", "prune", "--before", "9999-12-01", "--yes"
    with database.read() as reader:
        reader.execute(text("SELECT FROM lsafire.frp_pixels"))
        assert "busy with a backup" in lsafire(*everything).stderr
    assert "slots" in contents(database)
    assert lsafire(*everything).exit_code == 0
    assert set(contents(database)) == {"footprints", "risk_class_tables"}


def test_a_restored_backup_is_equal_and_takes_new_slots(database, databases, lsafire, tmp_path):
    """Restored as docs/ says, by an owner who is no superuser."""
    fill(database, JULY)
    programs, dump = find_installation().folder, tmp_path / "lsafire.dump"
    url = lsafire("db", "url").stdout.strip()
    subprocess.run([programs / "pg_dump", "--format=custom", "--file", dump, url], check=True)
    with (
        databases.fresh(migrated=False) as empty,
        Database(owned_by_a_plain_role(empty)) as restored,
    ):
        options = ["--no-owner", "--no-acl", "--no-comments", "--single-transaction"]
        subprocess.run([programs / "pg_restore", *options, "-d", restored.url, dump], check=True)
        upgrade(restored)
        assert contents(prepare(restored)) == contents(database)
        for each in (database, restored):
            fill(each, AUGUST)
        assert contents(restored) == contents(database)
        with restored.read() as connection:
            point = "POINT({} {})".format(*GRID.lonlat(501, 1701))
            place = f"ST_Transform('SRID=4326;{point}'::geometry, ST_SRID(rast))"
            value = f"SELECT max(ST_Value(rast, {place})) FROM lsafire.fire_risk WHERE band = 'fwi'"
            assert connection.scalar(text(value)) == 10


def owned_by_a_plain_role(database):
    with database.write() as connection:
        name = connection.scalar(text("SELECT current_database()"))
        driver(connection).execute(
            f"CREATE ROLE fires LOGIN; ALTER DATABASE {name} OWNER TO fires;"
            " CREATE EXTENSION postgis_raster CASCADE; GRANT INSERT ON spatial_ref_sys TO fires"
        )
    return database.url.replace("postgres@", "fires@")
