"""Checks that a database has the schema that this version of lsafire knows."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, text

from lsafire.errors import DatabaseError
from lsafire.paths import bundled
from lsafire.store.cluster import Cluster
from lsafire.store.database import Database, locate_database
from lsafire.store.locks import lock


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
        from lsafire.store.migrations import upgrade

        _, revision = upgrade(database)
    return revision


def prepare(database: Database) -> Database:
    """Refuses a database that has another version's tables."""
    revision = prepare_if_empty(database)
    refuse_newer(database, revision)
    if revision != (newest := known_revisions()[-1]):
        raise DatabaseError(
            f"The {database} has schema {revision}, and this lsafire needs {newest}."
            " Back it up, then run: lsafire db upgrade."
        )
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
