"""Monthly partitions, made when the first row of a month is about to be written."""

from collections.abc import Collection, Iterable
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
    wanted = {_name(table, time): table for table in tables}
    with database.write() as connection:
        if _missing(connection, wanted):
            lock(connection, "partitions")
            for name in _missing(connection, wanted):
                _create(connection, wanted[name], name, start, end)


def _name(table: Table, time: datetime) -> str:
    return f"{table.name}_{time.astimezone(UTC):%Y_%m}"


def _missing(connection: Connection, names: Collection[str]) -> list[str]:
    query = text("""
        SELECT relname FROM pg_class
        WHERE relnamespace = CAST(:schema AS regnamespace) AND relname = ANY(CAST(:names AS name[]))
    """)
    found = set(connection.scalars(query, {"schema": PARTITION_SCHEMA, "names": list(names)}))
    return [name for name in names if name not in found]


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
