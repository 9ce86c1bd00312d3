from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from lsafire.errors import DatabaseError
from lsafire.paths import bundled
from lsafire.pipeline.storing import store_products
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.schema import (
    COMPARISON,
    known_revisions,
    prepare,
    stored_revision,
    upgrade,
)
from lsafire.store.tables import all_tables
from tests.support.products import frp_product


def test_the_models_match_the_migrations(database):
    store_products(database, [frp_product("2020-08-01T12:00", [(2000, 2000)])])
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts=COMPARISON)
        assert compare_metadata(context, all_tables()) == []


def test_file_names_give_the_order_of_the_migrations():
    chain = ScriptDirectory(str(bundled("alembic"))).walk_revisions()
    assert [script.revision for script in chain][::-1] == known_revisions()


def test_two_commands_can_meet_an_empty_database_at_once(databases):
    with databases.fresh(migrated=False) as database, ThreadPoolExecutor(2) as pool:
        list(pool.map(prepare, [database, database]))
        with database.read() as connection:
            assert stored_revision(connection) == known_revisions()[-1]


def test_an_older_schema_asks_for_an_upgrade(databases):
    with databases.fresh(migrated=False) as database:
        upgrade(database, known_revisions()[-2])
        with pytest.raises(DatabaseError, match="run: lsafire db upgrade"):
            prepare(database)


@pytest.mark.parametrize("attempt", [prepare, upgrade])
def test_a_newer_schema_is_refused_and_left_alone(database, attempt):
    with database.write() as connection:
        connection.execute(text("UPDATE lsafire.alembic_version SET version_num = '9999'"))
    with pytest.raises(DatabaseError, match=r"schema 9999.*Upgrade lsafire"):
        attempt(database)
    with database.read() as connection:
        assert stored_revision(connection) == "9999"


def test_a_role_that_may_not_add_postgis_is_told_what_to_ask_for(databases):
    with databases.fresh(migrated=False) as database:
        with database.write() as connection:
            connection.execute(text("CREATE ROLE newcomer LOGIN"))
        with (
            Database(database.url.replace("postgres@", "newcomer@")) as unprivileged,
            pytest.raises(DatabaseError, match="have a superuser run: CREATE EXTENSION"),
        ):
            prepare(unprivileged)
