"""Checks the version of the schema, and upgrades it in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg.errors import DependentObjectsStillExist
from sqlalchemy import Connection, exc, text

from lsafire.errors import DatabaseError
from lsafire.paths import bundled
from lsafire.store.postgres.database import Database, driver, locate_database, lock
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.programs import OLDEST_VERSION
from lsafire.store.tables.base import SCHEMA

# Alembic looks only at our schema: partitions and the user's own tables are not drift.
COMPARISON: dict[str, Any] = {
    "version_table_schema": SCHEMA,
    "include_schemas": True,
    "include_name": lambda name, kind, _: kind != "schema" or name == SCHEMA,
}


def known_revisions() -> list[str]:
    """Read from the files' names, which spares every command the import of Alembic."""
    files = (bundled("alembic") / "versions").glob("[0-9]*.py")
    return sorted(file.name.partition("_")[0] for file in files)


def stored_revision(connection: Connection) -> str | None:
    if connection.scalar(text("SELECT to_regclass('lsafire.alembic_version')")) is None:
        return None
    revision: str | None = connection.scalar(
        text("SELECT version_num FROM lsafire.alembic_version")
    )
    return revision


def refuse_newer(database: Database, revision: str | None) -> None:
    known = known_revisions()
    if revision is not None and revision not in known:
        raise DatabaseError(
            f"The {database} has schema {revision}, from a newer lsafire than this one, which knows"
            f" up to {known[-1]}. Upgrade lsafire."
        )


def prepare_if_empty(database: Database) -> str:
    """Gives an empty database its tables. Returns the revision that it then has."""
    with database.read() as connection:
        revision = stored_revision(connection)
    if revision is None:
        _, revision = upgrade(database)
    return revision


def refuse_other_revision(database: Database, revision: str | None) -> None:
    refuse_newer(database, revision)
    if revision != (newest := known_revisions()[-1]):
        raise DatabaseError(
            f"The {database} has schema {revision}, and this lsafire needs {newest}."
            " Back it up, then run: lsafire db upgrade."
        )


def prepare(database: Database) -> Database:
    """Refuses a database that has another version's tables."""
    refuse_other_revision(database, prepare_if_empty(database))
    return database


@contextmanager
def emptied_database(cluster: Cluster, name: str) -> Iterator[Database]:
    """Makes a private database anew. A rival that wants the same waits for the block to end."""
    with Database(cluster.start("postgres")) as maintenance, maintenance.write() as connection:
        lock(connection, f"database {name}")
        cluster.drop(name)
        with Database(cluster.start(name)) as database:
            yield prepare(database)


def open_database() -> Database:
    """The user's database, ready for use."""
    return prepare(locate_database())


def upgrade(database: Database, revision: str | None = None) -> tuple[str | None, str]:
    """Returns the revisions before and after. Views and grants are applied again in any case."""
    # Alembic is slow to import, and most commands do not need it.
    from alembic import command
    from alembic.config import Config

    newest = known_revisions()[-1]
    revision = revision or newest
    with database.write() as connection:
        lock(connection, "schema")
        before = stored_revision(connection)
        refuse_newer(database, before)
        if before is None:
            _lay_foundations(database, connection)
        configuration = Config(attributes={"connection": connection})
        location = str(bundled("alembic")).replace("%", "%%")
        configuration.set_main_option("script_location", location)
        try:
            command.upgrade(configuration, revision)
        except exc.DBAPIError as error:
            if not isinstance(error.orig, DependentObjectsStillExist):
                raise
            detail = "; ".join(str(error.orig.diag.message_detail).splitlines())
            raise DatabaseError(
                f"The {database} was not upgraded, and is unchanged: {detail}, which this release"
                " removes. Drop that object, upgrade, and make it again on the view"
                " counted_frp_pixels."
            ) from None
        if revision == newest:
            for script in sorted(bundled("sql").glob("*.sql")):
                driver(connection).execute(script.read_bytes())
    return before, revision


def _lay_foundations(database: Database, connection: Connection) -> None:
    version = driver(connection).info.server_version // 10000
    if version < OLDEST_VERSION:
        raise DatabaseError(
            f"The {database} runs PostgreSQL {version}. Use {OLDEST_VERSION} or later."
        )
    try:
        connection.execute(text("CREATE EXTENSION IF NOT EXISTS postgis"))
        connection.execute(text("CREATE EXTENSION IF NOT EXISTS postgis_raster"))
    except exc.DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise DatabaseError(
            f"The {database} lacks PostGIS: {cause}. Install it on the server, and have a superuser"
            " run: CREATE EXTENSION postgis_raster CASCADE."
        ) from None
    connection.execute(text(f"CREATE SCHEMA IF NOT EXISTS {SCHEMA}"))
