"""What is skipped, what is done again, and that a Dask cluster gives the serial result."""

import json
import logging
import socket

import numpy as np
import pytest
from distributed import Client, LocalCluster
from sqlalchemy import text

from lsafire import __version__
from lsafire.errors import DatabaseError
from lsafire.imagers.seviri import FULL_DISK, GRID
from lsafire.model.grid import Geometry, Window
from lsafire.pipeline import parallel
from lsafire.pipeline import resume as finished
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process import products as detection
from lsafire.store.postgres.database import Database
from tests.support.writers import contents, wait_until, write_slots


@pytest.fixture
def skipped(lsafire):
    """Runs a command, and tells for each product whether it was skipped."""

    def run(*arguments):
        output = json.loads(lsafire(*arguments, "--json").stdout)
        return [result.get("skipped", False) for result in output["results"]]

    return run


@pytest.fixture
def cluster():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as made:
        yield made


@pytest.fixture
def scheduler(cluster):
    return cluster.scheduler_address


def test_a_slot_is_done_again_only_if_something_changed(skipped, tmp_path, monkeypatch):
    folder = write_slots(tmp_path / "in", 1)
    done, passed_over = [False, False], [True, True]
    assert skipped("process", folder) == done
    folder = folder.rename(tmp_path / "moved")
    assert skipped("process", folder) == passed_over
    assert skipped("process", folder, "--force") == done

    (tmp_path / "settings.toml").write_text("[frp]\ncoefficient = 12.0")
    assert skipped("process", folder, "--config", tmp_path / "settings.toml") == done
    assert skipped("process", folder) == done
    assert skipped("process", folder, "--detector", "roberts2005") == done
    assert skipped("process", folder) == done

    write_slots(folder, 2, fires=1)  # the same names and sizes
    assert skipped("process", folder) == done * 2
    assert skipped("process", folder) == passed_over * 2
    monkeypatch.setattr(detection, "FIDALGO_VERSION", "next")
    assert skipped("process", folder) == done * 2


def test_a_slot_that_has_left_the_ledger_is_done_again(database, skipped, tmp_path):
    skipped("process", write_slots(tmp_path, 1))
    with database.write() as connection:
        connection.execute(text("DELETE FROM lsafire.slots WHERE product = 'fdm'"))
    assert skipped("process", tmp_path) == [False, False]


def test_an_incomplete_slot_is_finished_but_a_damaged_one_is_not(skipped, lsafire, tmp_path):
    write_slots(tmp_path, 1)
    (segment,) = tmp_path.glob("*IR_039___-000003*")
    segment.write_bytes(segment.read_bytes()[:-9])
    assert [lsafire("process", tmp_path).exit_code for _ in range(2)] == [1, 1]
    segment.unlink()
    assert skipped("process", tmp_path) + skipped("process", tmp_path) == [False] * 2 + [True] * 2


def test_a_cluster_gives_what_a_serial_run_gives(
    databases, database, lsafire, skipped, scheduler, tmp_path, monkeypatch
):
    imagery, official = write_slots(tmp_path / "imagery", 3), tmp_path / "official"
    serial = lsafire("process", imagery).stdout
    lsafire("export", "frp-pixel", "--time", "2020-09-01", "--out", official)
    (official / "notes.txt").write_text("no product")
    serial += lsafire("ingest", official).stdout
    assert skipped("ingest", official) == [True]
    assert skipped("ingest", official, "--force") == [False]

    with databases.fresh() as other:
        monkeypatch.setenv("LSAFIRE_DATABASE_URL", other.url)
        processed = lsafire("process", imagery, "--scheduler", scheduler)
        ingested = lsafire("ingest", official, "--scheduler", scheduler)
        assert processed.stdout + ingested.stdout == serial
        assert (processed.exit_code, ingested.exit_code) == (0, 1)
        assert "notes.txt is not" in ingested.stderr
        assert contents(other) == contents(database)


def test_a_scheduler_that_does_not_answer_gets_one_line(lsafire, tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = lsafire("process", write_slots(tmp_path, 1), "--scheduler", address)
        assert lsafire("process", tmp_path, "--scheduler", address, "--workers", 2).exit_code == 2
    [line] = result.stderr.splitlines()
    assert result.exit_code == 1
    assert line.startswith(f"error: The Dask scheduler at {address} does not answer")


def test_a_cluster_with_another_lsafire_is_sent_no_work(
    lsafire, cluster, scheduler, tmp_path, monkeypatch
):
    monkeypatch.setattr(parallel, "__version__", "99")
    result = lsafire("process", write_slots(tmp_path, 1), "--scheduler", scheduler)
    assert (result.exit_code, result.stdout, cluster.scheduler.n_tasks) == (1, "", 0)
    assert result.stderr == (
        f"error: The Dask scheduler has lsafire {__version__}."
        " Install lsafire 99 on every machine.\n"
    )


def test_a_cluster_that_loses_all_its_workers_is_given_up(
    lsafire, cluster, scheduler, tmp_path, monkeypatch
):
    def lose_workers(client):
        cluster.scale(0)
        wait_until(lambda: not client.nthreads())
        monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.1)
        monkeypatch.setattr(parallel, "WORKER_WAIT_SECONDS", 0.1)

    monkeypatch.setattr(parallel, "_check_installations", lose_workers)
    result = lsafire("process", write_slots(tmp_path, 1), "--scheduler", scheduler)
    assert (result.exit_code, "has no workers" in result.stderr) == (1, True)


def test_a_run_that_fails_between_slots_leaves_its_cluster(
    lsafire, scheduler, tmp_path, monkeypatch
):
    """Left for the interpreter's exit, that takes 20 s and ends in a traceback."""

    def fail(*_):
        raise DatabaseError("It has gone.")

    monkeypatch.setattr(finished, "mark", fail)
    result = lsafire("process", write_slots(tmp_path, 1), "--scheduler", scheduler)
    assert (result.exit_code, result.stderr) == (1, "error: It has gone.\n")
    assert not [each for each in Client._instances if each.status == "running"]


def test_a_worker_that_cannot_use_the_database_logs_no_password(scheduler, tmp_path, caplog):
    absent = Database(f"postgresql://someone:hunter2@/lsafire?host={tmp_path}")
    logging.getLogger("distributed.worker").addHandler(caplog.handler)
    outcomes = parallel.run_on_workers(
        absent, parallel.Workers(scheduler=scheduler), load_layers, [tmp_path]
    )
    with caplog.at_level("WARNING", "distributed.worker"), pytest.raises(DatabaseError) as caught:
        next(outcomes)
    logging.getLogger("distributed.worker").removeHandler(caplog.handler)
    assert "DatabaseError" in caplog.text
    assert "hunter2" not in caplog.text + str(caught.value)


@pytest.mark.parametrize("grid", [GRID, GRID.at(45.5, shift=0.5)])
def test_mirrored_geometry_is_that_of_the_projection(grid):
    for window in Window(1850, 20, 12, 3680), Window(3000, 2900, 5, 5):
        lines, columns = (
            np.arange(part.start, part.stop) + 1 for part in window.slices_in(FULL_DISK)
        )
        lon, lat = grid.lonlat(lines[:, None], columns)
        geometry = Geometry.of(grid, window)
        expected = [lon, lat, grid.view_zenith(lon, lat)]
        np.testing.assert_allclose(list(vars(geometry).values()), expected, atol=1e-4)
