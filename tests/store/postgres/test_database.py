import psycopg
import pytest
from sqlalchemy import text

from lsafire.errors import DatabaseError, QueryTimeoutError
from lsafire.store.postgres.database import Database, driver
from lsafire.store.postgres.schema import prepare


@pytest.mark.parametrize(
    ("url", "status"),
    [
        ("postgresql://me:s3cret@/fires?host={folder}", 1),
        ("postgresql+psycopg2://me:s3cret@/fires?host={folder}", 1),
        ("postgres://me@/fires?host={folder}&password=s3cret", 1),
        ("host={folder} user=me password=s3cret", 1),
        ("postgresql://me:a@s3cret@{quoted}/fires", 2),
        ("postgresql://me:a/s3cret@{quoted}/fires", 2),
        ("postgresql://me:s3cret%zz@{quoted}/fires", 2),
        ("mysql://me:s3cret@{quoted}/fires", 2),
    ],
)
def test_an_unusable_url_gives_one_line_without_the_password(
    lsafire, monkeypatch, tmp_path, url, status
):
    quoted = str(tmp_path).replace("/", "%2F")
    monkeypatch.setenv("LSAFIRE_DATABASE_URL", url.format(folder=tmp_path, quoted=quoted))
    result = lsafire("status")
    [line] = result.stderr.splitlines()
    assert result.exit_code == status
    assert "LSAFIRE_DATABASE_URL" in line
    assert "s3cret" not in line


def test_the_printed_url_works_and_has_no_password(database, lsafire, monkeypatch):
    monkeypatch.setenv(
        "LSAFIRE_DATABASE_URL", database.url.replace("postgres@", "postgres:s3cret@")
    )
    printed = lsafire("db", "url").stdout.strip()
    assert "s3cret" not in printed
    with Database(printed) as again, again.read() as connection:
        assert connection.scalar(text("SELECT count(*) FROM lsafire.slots")) == 0


def test_a_read_only_pool_cannot_write(database):
    with (
        Database(database.url, read_only=True) as reader,
        pytest.raises(DatabaseError, match="read-only"),
        reader.write() as connection,
    ):
        connection.execute(text("DELETE FROM lsafire.slots"))


def test_a_reader_replaces_a_connection_that_ended_in_the_pool(database):
    with Database(database.url, read_only=True) as reader:
        with reader.read() as connection:
            process_id = driver(connection).info.backend_pid
        with database.write() as connection:
            connection.execute(text("SELECT pg_terminate_backend(:id, 5000)"), {"id": process_id})
        with reader.read() as connection:
            assert connection.scalar(text("SHOW transaction_isolation")) == "repeatable read"


def test_a_connection_that_ends_in_plain_sql_gives_one_error(database, caplog):
    with Database(database.url, read_only=True) as reader:
        with pytest.raises(DatabaseError, match="server runs"), reader.read() as connection:
            driver(connection).execute("SELECT pg_terminate_backend(pg_backend_pid())")
        with reader.read() as connection:
            assert connection.scalar(text("SELECT 1")) == 1
    assert not caplog.records


def test_a_slow_query_is_stopped(database):
    with (
        Database(database.url, timeout_seconds=0.05) as hurried,
        pytest.raises(QueryTimeoutError),
        hurried.read() as connection,
    ):
        connection.execute(text("SELECT pg_sleep(30)"))


def test_a_database_without_an_encoding_works(database, databases):
    with psycopg.connect(database.url, autocommit=True) as connection:
        connection.execute("CREATE DATABASE ascii ENCODING 'SQL_ASCII' TEMPLATE template0")
    with Database(databases.cluster.start("ascii")) as plain, prepare(plain).read() as connection:
        assert connection.scalar(text("SELECT 'São Tomé'")) == "São Tomé"
