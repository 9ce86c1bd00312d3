"""The private cluster, through real commands."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from lsafire.errors import DatabaseError
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.programs import Installation


@pytest.fixture
def cluster(tmp_path):
    """In a folder that only its owner may enter, with a name too odd and long for a socket."""
    made = Cluster(tmp_path / ("it's a, böse folder " + "x" * 100))
    yield made
    made.stop()


def query(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.description and cursor.fetchone()[0]


def refuses(url):
    try:
        return not query(url, "SELECT 1")
    except psycopg.OperationalError:
        return True


def test_rival_commands_share_one_cluster_that_survives_a_stop_and_a_crash(cluster):
    rivals = [
        subprocess.Popen(
            [sys.executable, "-m", "lsafire", "db", "url"],
            env=os.environ | {"LSAFIRE_HOME": str(cluster.home)},
            stdout=subprocess.PIPE,
            text=True,
        )
        for _ in range(3)
    ]
    [url] = {rival.communicate()[0].strip() for rival in rivals}
    assert [rival.returncode for rival in rivals] == [0, 0, 0]
    assert query(url, "SHOW listen_addresses") == ""
    assert query(url, "SELECT count(*) FROM lsafire.slots") == 0
    query(url, "CREATE TABLE kept AS SELECT 7 AS value")

    assert cluster.stop()
    assert not cluster.stop()
    assert query(cluster.start("lsafire"), "SELECT value FROM kept") == 7

    server = int((cluster.data / "postmaster.pid").read_text().split()[0])
    os.kill(server, signal.SIGKILL)
    while not refuses(url):
        pass
    assert query(cluster.start("lsafire"), "SELECT value FROM kept") == 7


def test_a_copied_folder_gets_a_server_of_its_own(cluster, tmp_path):
    original = cluster.start("lsafire")
    query(original, "CREATE TABLE kept AS SELECT 7 AS value")
    query(original, "CHECKPOINT")
    subprocess.run(["cp", "-a", cluster.home, tmp_path / "copy"], check=True)
    copy = Cluster(tmp_path / "copy")
    try:
        assert not copy.stop()
        query(copy.start("lsafire"), "UPDATE kept SET value = 8")
    finally:
        copy.stop()
    assert query(original, "SELECT value FROM kept") == 7


def test_a_folder_that_a_server_elsewhere_holds_is_left_alone(cluster, monkeypatch):
    monkeypatch.setattr("lsafire.store.postgres.embedded.DYING_SECONDS", 0.1)
    cluster.start("lsafire")
    # Seen from another machine, the socket leads nowhere.
    path = Path((cluster.data / "postmaster.pid").read_text().splitlines()[4], ".s.PGSQL.5432")
    hidden = path.rename(path.with_name("hidden"))
    try:
        with pytest.raises(DatabaseError, match="perhaps on another machine"):
            cluster.start("lsafire")
    finally:
        hidden.rename(path)
    assert query(cluster.start("lsafire"), "SELECT 1") == 1


def test_a_missing_postgresql_names_what_to_install(cluster, monkeypatch, tmp_path):
    monkeypatch.setenv("LSAFIRE_POSTGRES_BIN", str(tmp_path))
    with pytest.raises(DatabaseError, match="apt install postgresql"):
        cluster.start("lsafire")


def test_a_home_that_is_a_file_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(DatabaseError, match=r"file cannot be used.*Set LSAFIRE_HOME"):
        Cluster(tmp_path / "file").start("lsafire")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root runs PostgreSQL as another user")
def test_programs_that_only_root_can_reach_are_named(cluster, tmp_path, monkeypatch):
    tmp_path.chmod(0o700)
    hidden = Installation(17, tmp_path / "bin")
    hidden.folder.mkdir()
    monkeypatch.setattr("lsafire.store.postgres.embedded.find_installation", lambda _: hidden)
    with pytest.raises(DatabaseError, match=f"may not reach its programs in {hidden.folder}"):
        cluster.start("lsafire")
