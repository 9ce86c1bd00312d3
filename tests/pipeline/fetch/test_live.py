"""`lsafire live` as a process, against stand-ins that replay real files and misbehave."""

import json
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import eccodes
import pytest
import requests
from click.testing import CliRunner

from lsafire.cli.main import main
from lsafire.pipeline.fetch.fetcher import DETECTOR
from tests.support import fci_files, mtg_lists
from tests.support.real_data import real
from tests.support.service import client_of
from tests.support.stand_ins.server import FAULTS, settings_file
from tests.support.stand_ins.services import ACCOUNTS

CYCLE, DAY = timedelta(minutes=10), timedelta(days=1)
BOX = "--bbox=9,28,34,38"  # it holds EUMETView's real fires and Cyprus, and reaches into Europe


def until(condition, process, log):
    deadline = time.monotonic() + 240
    while not (found := condition()):
        assert process.poll() is None, log.read_text()
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.3)
    return found


@contextmanager
def running(log, *options):
    """The process, and its address."""
    with log.open("w") as output:
        command = [sys.executable, "-m", "lsafire", "live", *options]
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        yield process, until(lambda: re.search(r"at (\S+) until", log.read_text()), process, log)[1]
    finally:
        process.kill()
        process.wait()


def is_free(address):
    try:
        socket.create_server(("127.0.0.1", int(address.rpartition(":")[2]))).close()
    except OSError:
        return False
    return True


def dated(forecast, run, path):
    with forecast.open("rb") as file, path.open("wb") as copy:
        while message := eccodes.codes_grib_new_from_file(file):
            eccodes.codes_set(message, "dataDate", int(f"{run:%Y%m%d}"))
            eccodes.codes_write(message, copy)
            eccodes.codes_release(message)
    return path


@pytest.fixture
def replayed(services, tmp_path):
    """Fills the stand-ins. Returns the commands that load the same files, and the forecast's run.

    The forecast and EUMETView's answer get recent dates, as those services keep no more.
    """
    run = datetime.now(UTC).replace(hour=12, minute=0, second=0, microsecond=0) - DAY
    forecast = dated(real("weather/ifs_europe_20170404T12.grib"), run, tmp_path / "ifs.grib")
    services.ecmwf.add(forecast)

    answer = json.loads(real("feeds/eumetview_frp.json").read_text())
    services.eumetview.add(run, [each["properties"] for each in answer["features"]])
    services.eumetview.most = 3

    official = [*sorted(real("lsasaf/frp-list").iterdir())[30:33]]
    official += sorted(real("lsasaf/frp-quality").iterdir())[-1:]
    slots = dict(list(mtg_lists.portuguese_slots().items())[-2:])
    official += [mtg_lists.write_csv(tmp_path, *slot) for slot in slots.items()]
    services.lsasaf.add(*official)

    firms = sorted(real("firms").glob("*_24h.csv"))
    for path in firms:
        services.firms.add(path.name, path.read_bytes())

    chunks = fci_files.write_chunks(tmp_path / "fci", fci_files.cyprus(), jpeg=False)
    archive = fci_files.write_zip(tmp_path, chunks)
    services.eumetsat.add("0665", fci_files.TIME, fci_files.TIME + CYCLE, archive, chunks)
    process = ["process", "--detector", DETECTOR, *chunks]
    return [["ingest", *official, *firms], ["risk", forecast], process], run


def stall_after(server, count):
    """Returns a list, which is filled once the client waits for more than `count` answers."""
    stalled = []

    def fault(request, answer):
        if answer.is_data and request.method == "GET" and len(server.delivered) >= count:
            stalled.append(request)
            return "stall"
        return None

    server.fault = fault
    return stalled


def test_through_faults_and_a_kill_it_ends_as_the_commands_do(
    services, replayed, database, databases, tmp_path
):
    commands, run = replayed
    servers = list(vars(services).values())
    config, one_worker = tmp_path / "sources.toml", "[service]\nworkers = 1"
    settings_file(config, *servers, interval_seconds=2, extra=one_worker)

    counts = {"eumetview": 0, "lsasaf": 2, "eumetsat": 0, "ecmwf": 7, "firms": 1}
    stalled = [stall_after(server, counts[server.name]) for server in servers]
    with running(log := tmp_path / "first.log", "--port", "0", BOX) as started:
        process, address = started
        assert requests.get(f"{address}/map").ok
        until(lambda: all(stalled), process, log)
    deadline = time.monotonic() + 60
    while not is_free(address):
        assert time.monotonic() < deadline, "the server has outlived the process that started it"
        time.sleep(0.1)

    settings_file(config, *servers, interval_seconds=2, timeout_seconds=5, extra=one_worker)
    for server in servers:
        faults = (each for fault in FAULTS for each in (fault, None))
        server.fault = lambda request, _, faults=faults: (
            next(faults, None) if request.method != "HEAD" else None
        )
    with running(log := tmp_path / "second.log", "--port", "0", BOX, "--json") as started:
        process, address = started

        def is_done():
            sources = requests.get(f"{address}/health").json().get("sources", [])
            is_well = all(each["state"] in ("ok", "late") for each in sources)
            return is_well and all(each["last_success"] for each in sources) and len(sources) == 5

        until(is_done, process, log)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0
    assert is_free(address)
    assert json.loads(log.read_text().splitlines()[-1])["message"] == "Stopped."
    for secret in (ACCOUNTS["EUMETSAT_CONSUMER_SECRET"], "secreta", *services.eumetsat.tokens):
        assert secret not in log.read_text()
    assert [server.fetched_twice for server in servers] == [[]] * 5
    assert list((tmp_path / "home" / "downloads").glob("*/*")) == []

    before = f"datetime=../{run - CYCLE:%FT%TZ}"
    paths = [f"frp-pixels/items?{before}&f=csv"]
    paths += [f"fire-events/items?{before}&f=csv&properties=start,end,fre"]
    paths += ["reference-fires/items?f=csv&sortby=time,frp,bt_mir,bt_tir&properties=time,frp"]
    paths += [f"fire-risk/coverage?bbox=-9,37,-7,39&datetime={run + n * DAY:%F}" for n in (1, 3)]
    with databases.fresh() as other, client_of(other) as direct, client_of(database) as fetched:
        for command in commands:
            environment = {"LSAFIRE_DATABASE_URL": other.url}
            done = CliRunner().invoke(main, list(map(str, command)), env=environment)
            assert done.exit_code == 0, done.output
        for path in paths:
            expected, found = (each.get(f"/collections/{path}") for each in (direct, fetched))
            assert (expected.status_code, len(expected.data) > 2000) == (200, True), path
            assert found.data == expected.data, path
        viewed = fetched.get(f"/collections/frp-pixels/items?datetime={run:%FT%TZ}").json
    lines = {each["properties"]["grid_line"] for each in viewed["features"]}
    assert lines == {2658, 2659, 2599, 2583}


def test_a_port_that_is_taken_is_said_at_once(database):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "lsafire", "live", "--port", str(taken.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 1
    assert "Choose another with --port" in done.stderr
