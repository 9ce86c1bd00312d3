"""Monthly partitions, made when the first row of a month is about to be written."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from psycopg import sql
from sqlalchemy import Connection, Table, text

from lsafire.store.postgres.database import Database, driver, lock
from lsafire.store.tables.base import PARTITION_SCHEMA, SCHEMA


def month_of(time: datetime) -> tuple[datetime, datetime]:
    """The start of the month in UTC, and that of the next."""
    start = time.astimezone(UTC).replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    return start, (start + timedelta(days=32)).replace(day=1)


def ensure_partitions(database: Database, tables: Iterable[Table], time: datetime) -> None:
    """Call this before the writing transaction, which then holds no lock that others wait for."""
    start, end = month_of(time)
    with database.write() as connection:
        for table in tables:
            name = _name(table, time)
            if not _exists(connection, name):
                lock(connection, "partitions")
                if not _exists(connection, name):
                    _create(connection, table, name, start, end)


def vacuum_partition(database: Database, table: Table, time: datetime) -> None:
    partition = sql.Identifier(PARTITION_SCHEMA, _name(table, time))
    with database.explaining_failures(), database.engine.connect() as connection:
        alone = connection.execution_options(isolation_level="AUTOCOMMIT")
        driver(alone).execute(sql.SQL("VACUUM (ANALYZE, SKIP_LOCKED) {}").format(partition))


def _name(table: Table, time: datetime) -> str:
    return f"{table.name}_{time.astimezone(UTC):%Y_%m}"


def _exists(connection: Connection, name: str) -> bool:
    query = text("SELECT count(*) FROM pg_tables WHERE schemaname = :schema AND tablename = :name")
    return bool(connection.scalar(query, {"schema": PARTITION_SCHEMA, "name": name}))


def _create(
    connection: Connection, table: Table, name: str, start: datetime, end: datetime
) -> None:
    # Unlike CREATE TABLE ... PARTITION OF, attaching neither waits for readers nor blocks them.
    statements = sql.SQL(
        "CREATE TABLE {partition} (LIKE {parent} INCLUDING ALL);"
        "ALTER TABLE {parent} ATTACH PARTITION {partition} FOR VALUES FROM ({start}) TO ({end})"
    )
    driver(connection).execute(
        statements.format(
            partition=sql.Identifier(PARTITION_SCHEMA, name),
            parent=sql.Identifier(SCHEMA, table.name),
            start=start.isoformat(),
            end=end.isoformat(),
        )
    )
