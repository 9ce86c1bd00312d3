"""Runs the migrations on lsafire's connection, or for `alembic revision` on the usual database."""

from alembic import context
from sqlalchemy import Connection

from lsafire.store.postgres.database import locate_database
from lsafire.store.postgres.schema import COMPARISON
from lsafire.store.tables import all_tables


def migrate(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=all_tables(), **COMPARISON)
    context.run_migrations()


if (given := context.config.attributes.get("connection")) is not None:
    migrate(given)
else:
    with locate_database() as database, database.write() as own:
        migrate(own)
