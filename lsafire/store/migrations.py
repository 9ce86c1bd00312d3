"""Brings a database to the newest schema, in one transaction."""

from typing import Any

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, exc, text

from lsafire.errors import DatabaseError
from lsafire.paths import bundled
from lsafire.store.database import Database, driver
from lsafire.store.locks import lock
from lsafire.store.postgres_programs import OLDEST_VERSION
from lsafire.store.schema import known_revisions, refuse_newer, stored_revision
from lsafire.store.tables.base import SCHEMA

# Alembic looks only at our schema: partitions and the user's own tables are not drift.
COMPARISON: dict[str, Any] = {
    "version_table_schema": SCHEMA,
    "include_schemas": True,
    "include_name": lambda name, kind, _: kind != "schema" or name == SCHEMA,
}


def upgrade(database: Database, revision: str | None = None) -> tuple[str | None, str]:
    """Returns the revisions before and after. Views and grants are applied again in any case."""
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
        command.upgrade(configuration, revision)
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
