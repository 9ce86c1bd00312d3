"""Connections to a PostGIS database, its locks, and its failures in plain words."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, Self, cast
from urllib.parse import quote, urlencode

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Connection as Connection  # other layers may pass one on
from sqlalchemy import create_engine, event, exc

from lsafire.errors import (
    DatabaseError,
    MissingFeatureError,
    QueryArithmeticError,
    QueryTimeoutError,
    SettingsError,
)
from lsafire.paths import home
from lsafire.store.postgres.embedded import Cluster

PRIVATE_NAME = "lsafire"
CONNECT_SECONDS = 10
# For each connection of the service. A kept plan over 20 years of partitions takes 4 MB.
MOST_PREPARED = 32

# All writers share this one, which pruning holds alone.
ALL_PIXELS = "all pixels"


class Database:
    """A pool of connections. Nothing connects until the first `read` or `write`."""

    def __init__(
        self,
        url: str,
        *,
        read_only: bool = False,
        timeout_seconds: float | None = None,
        pool_size: int = 5,
    ) -> None:
        self.url = re.sub(r"^(postgres(ql)?)\+\w+://", r"\1://", url.strip())
        self._parameters = _parse(self.url)
        self._read_only = read_only
        self._session = {
            "timezone": "UTC",
            "datestyle": "ISO",
            # A server set to round its numbers would make cursors skip or repeat rows.
            "extra_float_digits": "1",
            # Compiling a plan over many partitions takes longer than running it.
            "jit": "off",
        }
        if read_only:
            self._session["default_transaction_read_only"] = "on"
            # A plan made without the values would know neither the partitions nor the box's size.
            self._session["plan_cache_mode"] = "force_custom_plan"
        if timeout_seconds is not None:
            self._session["statement_timeout"] = str(round(timeout_seconds * 1000))
        self.engine = create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_size=pool_size,
            pool_pre_ping=not read_only,
            pool_use_lifo=True,
            hide_parameters=True,
            isolation_level="REPEATABLE READ" if read_only else None,
        )
        if read_only:
            event.listen(self.engine, "checkout", _begin_reading)

    def __str__(self) -> str:
        """Names the database without its password."""
        host = self._parameters.get("host", "the local socket")
        port = f":{self._parameters['port']}" if "port" in self._parameters else ""
        return f"database {self._parameters.get('dbname', '(default)')} at {host}{port}"

    @property
    def url_without_password(self) -> str:
        public = {name: value for name, value in self._parameters.items() if "password" not in name}
        if public == self._parameters:
            return self.url
        return f"postgresql://?{urlencode(public, quote_via=quote)}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction whose queries all see the same state."""
        with self.explaining_failures(), self.engine.connect() as connection:
            if not self._read_only:
                yield connection.execution_options(
                    isolation_level="REPEATABLE READ", postgresql_readonly=True
                )
                return
            plain = driver(connection)
            try:
                yield connection
                plain.commit()  # a rollback would make psycopg drop its prepared statements
            finally:
                if plain.broken:  # SQLAlchemy notices that only in its own statements
                    connection.invalidate()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits if the block ends without an error."""
        with self.explaining_failures(), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        """Turns what an operator can put right into a `DatabaseError`. Bugs pass through."""
        try:
            yield
        except exc.TimeoutError:
            raise DatabaseError(f"All connections to {self} are busy. Try again.") from None
        except (exc.DBAPIError, psycopg.Error) as error:
            original = error.orig if isinstance(error, exc.DBAPIError) else error
            cause = str(original).partition("\n")[0].removeprefix("connection failed: ").rstrip(".")
            if isinstance(original, psycopg.errors.QueryCanceled):
                raise QueryTimeoutError(f"A query on {self} was stopped: {cause}.") from None
            if isinstance(original, psycopg.InternalError) and "protobuf" in cause:
                raise MissingFeatureError(
                    "Vector tiles need a PostGIS built with protobuf-c, and this one is not."
                    " Install one that is, such as Debian's."
                ) from None
            if self._read_only and isinstance(
                original,
                psycopg.errors.NumericValueOutOfRange
                | psycopg.errors.InvalidArgumentForPowerFunction,
            ):
                raise QueryArithmeticError(cause) from None
            if isinstance(
                original,
                psycopg.errors.InsufficientPrivilege | psycopg.errors.ReadOnlySqlTransaction,
            ):
                remedy = "Connect as the database's owner"
            elif isinstance(original, psycopg.errors.DiskFull):
                remedy = "Free some disk space, and run the command again"
            elif isinstance(original, psycopg.errors.DeadlockDetected) or "no partition" in cause:
                remedy = "Another command, such as db prune, was in the way. Run this one again"
            elif isinstance(original, psycopg.OperationalError | psycopg.InterfaceError):
                remedy = "Check that the server runs and that LSAFIRE_DATABASE_URL is right"
            else:
                raise
            raise DatabaseError(f"Cannot use {self}: {cause}. {remedy}.") from None

    def _connect(self) -> psycopg.Connection[Any]:
        defaults = {"connect_timeout": str(CONNECT_SECONDS), "application_name": "lsafire"}
        connection = psycopg.connect(
            make_conninfo("", **defaults | self._parameters), client_encoding="UTF8"
        )
        connection.execute(
            "SELECT set_config(name, value, false) FROM unnest(%s::text[], %s::text[])"
            " AS setting (name, value)",
            [list(self._session), list(self._session.values())],
        )
        connection.commit()
        if self._read_only:
            connection.read_only, connection.prepared_max = True, MOST_PREPARED
        return connection


def locate_database() -> Database:
    """The one that LSAFIRE_DATABASE_URL names, or else the private one, started if need be."""
    return Database(os.environ.get("LSAFIRE_DATABASE_URL") or Cluster(home()).start(PRIVATE_NAME))


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection within the same transaction, for COPY and plain SQL."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


def _begin_reading(connection: psycopg.Connection[Any], *_: object) -> None:
    """Also tests the connection, which saves a ping. The pool replaces one that fails."""
    try:
        result = connection.pgconn.exec_(b"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")
    except psycopg.OperationalError as error:
        raise exc.DisconnectionError from error
    if result.status != psycopg.pq.ExecStatus.COMMAND_OK:
        raise exc.DisconnectionError


def _parse(url: str) -> dict[str, str]:
    # No message quotes the URL, or libpq's view of it: either can hold the password.
    try:
        parameters = {name: str(value) for name, value in conninfo_to_dict(url).items()}
    except psycopg.ProgrammingError:
        parameters = {}
    password_spilled = (
        "@" in parameters.get("host", "")[1:]
        or "@" in parameters.get("dbname", "")
        or not re.fullmatch(r"[\d,]*", parameters.get("port", ""))
    )
    if not parameters or password_spilled:
        raise SettingsError(
            "LSAFIRE_DATABASE_URL is not a PostgreSQL URL. Write it as"
            " postgresql://USER:PASSWORD@HOST:PORT/NAME, with @ / % in a password as %40 %2F %25."
        )
    return parameters


def pixels_of_day(time: datetime) -> str:
    """The writers of a day's slots share this lock. The update of its events holds it alone."""
    return f"pixels of {time.astimezone(UTC):%Y-%m-%d}"


def lock(connection: Connection, *names: str, shared: bool = False) -> None:
    """Takes the locks in this order, and holds them until the transaction ends."""
    take = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    connection.exec_driver_sql(
        f"SELECT {take}(hashtextextended('lsafire ' || name, 0)) FROM unnest(%s::text[]) AS name",
        (list(names),),
    )
