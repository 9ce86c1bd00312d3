"""Real processes die or collide. A reader sees whole slots, and a rerun gives the clean result."""

import os
import random
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner
from sqlalchemy import Engine, event

from lsafire.cli.main import main
from tests.support.writers import (
    Command,
    contents,
    holding_up,
    slot_rows,
    wait_until,
    waiting_writers,
    write_slots,
)

SLOTS = 3


@dataclass(frozen=True)
class Version:
    """Imagery of the same slots, and what an undisturbed serial run makes of it."""

    folder: Path
    clean: dict
    statements: int


def run(database, *arguments):
    environment = {"LSAFIRE_DATABASE_URL": database.url}
    result = CliRunner(env=environment).invoke(
        main, list(map(str, arguments)), catch_exceptions=False
    )
    assert result.exit_code == 0, result.stderr


def version(databases, folder, **fires):
    statements = []

    def count(*_):
        statements.append(None)

    with databases.fresh() as database:
        event.listen(Engine, "before_cursor_execute", count)
        run(database, "process", write_slots(folder, SLOTS, **fires))
        event.remove(Engine, "before_cursor_execute", count)
        clean = contents(database)
    assert all(clean[table] for table in ("frp_pixels", "fire_pixels", "frp_grid", "fire_events"))
    return Version(folder, clean, len(statements))


@pytest.fixture(scope="module")
def old(databases, tmp_path_factory):
    return version(databases, tmp_path_factory.mktemp("old"), fires=2, bt_mir=322.0)


@pytest.fixture(scope="module")
def new(databases, tmp_path_factory):
    return version(databases, tmp_path_factory.mktemp("new"), fires=3, bt_mir=330.0)


def assert_whole(database, *versions):
    for time, rows in slot_rows(contents(database)).items():
        assert rows in [slot_rows(each.clean)[time] for each in versions]


def assert_a_rerun_is_clean(database, wanted):
    run(database, "process", wanted.folder)
    assert contents(database) == wanted.clean


def test_a_writer_killed_at_random_points(database, old, new, tmp_path):
    points = random.Random(8).sample(range(new.statements * 3 // 4), 6)
    for point, wanted in zip(points, [old, new] * 3, strict=True):
        with Command(database, tmp_path / "log", "process", wanted.folder, die_at=point) as writer:
            assert writer.wait() == -signal.SIGKILL, writer.output
        assert_whole(database, old, new)
        assert_a_rerun_is_clean(database, wanted)


def test_the_database_stopped_in_mid_write(databases, database, old, new, tmp_path):
    run(database, "process", old.folder)
    with holding_up(database), Command(database, tmp_path / "log", "process", new.folder) as writer:
        wait_until(lambda: waiting_writers(database))
        assert contents(database) == old.clean
        # As in a crash: no checkpoint, and recovery at the next start.
        pid_file = databases.cluster.data / "postmaster.pid"
        os.kill(int(pid_file.read_text().split()[0]), signal.SIGQUIT)
        status = writer.wait()
    wait_until(lambda: not pid_file.exists())
    databases.cluster.start("postgres")
    assert status == 1
    [line] = writer.output.splitlines()
    assert line.startswith("error: Cannot use database")
    assert contents(database) == old.clean
    assert_a_rerun_is_clean(database, new)


@pytest.mark.parametrize("barrier", ["slot_arrays", "fire_pixels"], ids=["slot", "new partition"])
def test_two_writers_on_one(database, old, new, tmp_path, barrier):
    if barrier == "slot_arrays":
        run(database, "process", old.folder)
    with holding_up(database, barrier):
        first = Command(database, tmp_path / "first", "process", "--force", old.folder)
        second = Command(database, tmp_path / "second", "process", "--force", new.folder)
        wait_until(lambda: waiting_writers(database) == 2)
    with first, second:
        while first.process.is_alive() or second.process.is_alive():
            assert_whole(database, old, new)
        assert (first.wait(), second.wait()) == (0, 0), first.output + second.output
    assert len(slot_rows(contents(database))) == SLOTS
    assert_whole(database, old, new)
    assert_a_rerun_is_clean(database, new)


def test_a_killed_dask_workers_slots_are_done_again(database, old, new, tmp_path):
    run(database, "process", old.folder)
    command = [sys.executable, "-m", "lsafire", "process", "--workers", "2", str(new.folder)]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as client:
        with holding_up(database):
            wait_until(lambda: waiting_writers(database) == 2)
            family = psutil.Process(client.pid).children(recursive=True)
            sockets = [
                each for p in (psutil.Process(client.pid), *family) for each in p.net_connections()
            ]
            victim, other = (each for each in family if "spawn_main" in " ".join(each.cmdline()))
            victim.kill()
            other.send_signal(signal.SIGINT)  # Ctrl-C is for the command alone
            assert contents(database) == old.clean
        results, messages = client.communicate()
    assert client.returncode == 0, messages
    assert [line for line in messages.splitlines() if not line.startswith("Slots:")] == []
    assert len(results.splitlines()) == 2 * SLOTS
    assert contents(database) == new.clean
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert list(tmp_path.iterdir()) == []
