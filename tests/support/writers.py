"""Commands in processes of their own, and ways to catch them in the middle of a write."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import sys
import time
from contextlib import contextmanager
from datetime import timedelta

import psycopg
from psycopg import sql
from sqlalchemy import Engine, event, text

import lsafire.pipeline.watch.job  # noqa: F401
from lsafire import builtin
from lsafire.cli.main import main
from lsafire.store.tables import all_tables
from tests.support.products import utc
from tests.support.seviri_files import FIRE_PIXELS, Scan, write_hrit

LOCK_WAIT_SECONDS = 120
# The slots cross the ends of an hour, a day and a partition.
FIRST_SLOT = utc("2020-08-31T23:30")
BOOKKEEPING = ("slot_fingerprints", "watched_files")

# Each process is forked from one that has done the slow imports.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload([__name__])
builtin.land_cover(), builtin.countries()


def write_slots(folder, count, fires=2, bt_mir=325.0):
    for number in range(count):
        scan = Scan.uniform(FIRST_SLOT + number * timedelta(minutes=15))
        for line, column in FIRE_PIXELS[:fires]:
            scan = scan.with_fire(line, column + number, bt_mir)
        write_hrit(folder, scan)
    return folder


class Command:
    """`lsafire ARGUMENTS`. With `die_at`, it is killed as it reaches that SQL statement."""

    def __init__(self, database, log, *arguments, die_at=None):
        self._log = log
        log.write_text("")
        job = database.url, str(log), list(map(str, arguments)), die_at
        self.process = PROCESSES.Process(target=_run, args=job)
        self.process.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.join()

    @property
    def output(self):
        return self._log.read_text()

    def wait(self):
        self.process.join(LOCK_WAIT_SECONDS)
        return self.process.exitcode


def _run(url, log, arguments, die_at):
    os.environ["LSAFIRE_DATABASE_URL"] = url
    handle = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in sys.__stdout__, sys.__stderr__:
        os.dup2(handle, stream.fileno())
    statements = itertools.count()

    def count(*_):
        if next(statements) == die_at:
            os.kill(os.getpid(), signal.SIGKILL)

    event.listen(Engine, "before_cursor_execute", count)
    event.listen(Engine, "commit", count)
    main(arguments)


def wait_until(condition):
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


@contextmanager
def holding_up(database, table="slot_arrays"):
    """Writers stop at this table. By default, that is after a slot's first pixels are written."""
    connection = psycopg.connect(database.url)
    with contextlib.closing(connection):
        connection.execute(
            sql.SQL("LOCK {} IN SHARE MODE").format(sql.Identifier("lsafire", table))
        )
        yield


def waiting_writers(database):
    query = """
        SELECT count(*) FROM pg_stat_activity
        WHERE datname = current_database() AND wait_event_type = 'Lock'
    """
    with database.read() as connection:
        return connection.scalar(text(query))


def contents(database):
    """Every row of every table as a reader sees it, but for when it was stored."""
    with database.read() as connection:
        return {
            table.name: connection.scalars(
                text(f"SELECT to_jsonb(t) - 'stored' FROM {table.fullname} t ORDER BY 1")
            ).all()
            for table in all_tables().sorted_tables
            if table.name not in BOOKKEEPING
        }


def slot_rows(rows):
    """Of `contents`, all that belongs to each slot, by its time."""
    tables = ("slots", "fire_pixels", "frp_pixels", "slot_arrays", "region_sums", "fire_cells")
    by_time = {}
    for table in tables:
        for row in rows[table]:
            by_time.setdefault(row["time"], []).append(row)
    return by_time
