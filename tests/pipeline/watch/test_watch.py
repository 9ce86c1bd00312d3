"""The watcher, on a clock that the tests turn; and once as a real process."""

import json
import os
import shutil
import signal
import time
from datetime import timedelta
from functools import partial
from threading import Event

import pytest
from sqlalchemy import event, text

from lsafire.errors import DatabaseError, InputError, LsafireError
from lsafire.model.grid import Window
from lsafire.pipeline.process.products import ProcessingConfig
from lsafire.pipeline.results import Notice, Progress
from lsafire.pipeline.watch import job as watch
from lsafire.pipeline.watch.job import Watcher, WatchOptions, watch_folder
from lsafire.settings import Settings
from tests.support.fci_files import simulated, write_chunks
from tests.support.seviri_files import Scan, write_hrit
from tests.support.weather import write_forecast
from tests.support.writers import FIRST_SLOT, Command, wait_until, write_slots

SETTLE, TIMEOUT = 2, 300


class Station:
    def __init__(self, database, folder):
        self.database, self.folder, self.spool = database, folder / "in", folder / "spool"
        self.folder.mkdir()
        write_slots(self.spool, 1)
        self.restart()

    def restart(self, segments=range(1, 9)):
        options = WatchOptions(1, SETTLE, TIMEOUT, frozenset(segments))
        self.watcher = Watcher(
            self.database, self.folder, partial(ProcessingConfig, Settings()), options
        )
        self.now = time.time()

    def receive(self, pattern):
        return [shutil.copy(path, self.folder) for path in self.spool.glob(pattern)]

    def after(self, seconds):
        """What the watcher says if it looks now, and again so much later."""
        steps = list(self.watcher.poll(self.now, Event()))
        self.now += seconds
        steps += self.watcher.poll(self.now, Event())
        return [step for step in steps if not isinstance(step, Progress)]

    def records(self):
        query = "SELECT regexp_replace(path, '.*/', ''), error FROM lsafire.watched_files"
        with self.database.read() as connection:
            return dict(connection.execute(text(query)).all())


@pytest.fixture
def station(database, tmp_path):
    return Station(database, tmp_path)


def summary(steps):
    return [(step.product, step.pixel_count, step.complete) for step in steps]


def both(count, complete):
    return [("fdm", count, complete), ("frp-pixel", count, complete)]


def test_a_slot_waits_for_its_files_in_any_order_and_is_done_once(station):
    for pattern in "*EPI*", "*-000004*", "*-000003*":
        station.receive(pattern)
        assert station.after(60) == []
    station.receive("*PRO*")
    assert station.after(SETTLE / 2) == []
    assert summary(station.after(SETTLE)) == both(2, True)
    assert station.after(2 * TIMEOUT) == []


def test_what_there_is_is_processed_after_the_time_out_and_again_with_the_rest(station):
    station.receive("*PRO*")
    assert station.after(700) == []  # the scan has not reached the north yet
    station.receive("*-000004*")
    assert station.after(TIMEOUT - 5) == []
    assert summary(station.after(10)) == both(1, False)
    station.restart()
    station.receive("*-000003*")
    assert summary(station.after(SETTLE + 1)) == both(2, True)


def test_a_station_that_keeps_some_segments_does_not_wait_for_the_others(station):
    station.restart(segments=[4])
    station.receive("*PRO*")
    station.receive("*-000004*")
    assert summary(station.after(SETTLE + 1)) == both(1, True)


def test_a_stations_part_replaces_no_larger_slot(station, lsafire):
    lsafire("process", station.spool)
    station.restart(segments=[4])
    station.receive("*PRO*")
    station.receive("*-000004*")
    [notice] = station.after(SETTLE + 1)
    assert "covers more" in notice.text


def test_a_rapid_scan_is_waited_for_by_a_station_that_keeps_southern_segments(station):
    station.restart(segments=[3, 4])
    scan = Scan.uniform(FIRST_SLOT, Window(900, 2001, 8, 8), longitude=9.5, rapid=True)
    write_hrit(station.spool, scan)
    station.receive("*RSS*PRO*")
    assert station.after(SETTLE + 1) == []
    station.receive("*RSS*-0000*")
    assert summary(station.after(SETTLE + 1)) == both(0, True)


def test_files_of_other_channels_are_recorded_together(station):
    (epilogue,) = station.spool.glob("*EPI*")
    for number in range(30):
        shutil.copy(epilogue, station.folder / str(number))
    station.after(0)
    commits = []
    event.listen(station.database.engine, "commit", commits.append)
    assert station.after(SETTLE + 1) == []
    assert (len(commits), station.records()) == (1, dict.fromkeys(map(str, range(30))))


def test_a_passing_lack_of_memory_does_not_lose_the_slot(station, monkeypatch):
    def fail(_):
        raise MemoryError

    station.receive("*")
    with monkeypatch.context() as patch:
        patch.setattr(watch, "process_slot", fail)
        assert station.after(SETTLE + 1) == []
    assert summary(station.after(TIMEOUT)) == both(2, True)


def test_a_schema_that_changes_under_the_watcher_ends_it_and_nothing_is_touched(station):
    station.receive("*")
    with station.database.write() as connection:
        connection.execute(text("UPDATE lsafire.alembic_version SET version_num = '9999'"))
    with pytest.raises(LsafireError, match="Start the watcher again") as caught:
        station.after(SETTLE + 1)
    assert not isinstance(caught.value, DatabaseError)  # which it would wait out
    assert station.records() == {}


def test_a_database_that_answers_but_fails_is_logged_once_and_then_believed(station):
    station.receive("*")
    full_disk = """
        CREATE FUNCTION lsafire.full() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN RAISE disk_full; END';
        CREATE TRIGGER is_full BEFORE INSERT ON lsafire.watched_files
        EXECUTE FUNCTION lsafire.full()
    """
    restored = """
        DROP TRIGGER is_full ON lsafire.watched_files;
        TRUNCATE lsafire.watched_files, lsafire.slot_fingerprints
    """
    between_looks = iter([full_disk, "SELECT", "SELECT", restored, None])

    class Script(Event):
        def wait(self, _):
            (station.folder / "manifest.xml").write_text("<manifest/>")
            if statement := next(between_looks):
                with station.database.write() as connection:
                    connection.execute(text(statement))
            else:
                self.set()

    config, options = (
        partial(ProcessingConfig, Settings()),
        WatchOptions(0, 0, TIMEOUT, frozenset([3, 4])),
    )
    steps = watch_folder(lambda: station.database, station.folder, config, options, Script())
    _, *first, error, fdm, frp, back, _ = (step for step in steps if not isinstance(step, Progress))
    assert summary(first) == summary([fdm, frp]) == both(2, True)
    assert "Free some disk space" in str(error)
    assert back == Notice(f"The {station.database} is back.")


def test_a_file_that_is_renamed_when_whole_or_removed_unread_gives_no_error(station):
    station.receive("*")
    (segment,) = station.folder.glob("*IR_108___-000003*")
    coming = segment.rename(f"{segment}.part")
    (station.folder / "notes.txt").write_text("no product")
    assert station.after(SETTLE / 2) == []
    (station.folder / "notes.txt").unlink()
    assert station.after(60) == []
    coming.rename(segment)
    assert summary(station.after(SETTLE + 1)) == both(2, True)
    (station.folder / "done").mkdir()
    for path in station.folder.glob("H-*"):
        path.rename(station.folder / "done" / path.name)
    assert [step.skipped for step in station.after(SETTLE + 1)] == [True, True]


@pytest.mark.parametrize("size", [0, 10, 2000])
def test_a_file_that_stalls_half_written_is_waited_for(station, size):
    station.receive("*")
    (segment,) = station.folder.glob("*IR_108___-000003*")
    os.truncate(segment, size)
    (station.folder / "next.part").write_text("still coming")
    assert station.after(TIMEOUT - 5) == []
    station.receive(segment.name)
    assert summary(station.after(TIMEOUT + 1)) == both(2, True)


def test_a_bad_file_is_recorded_once_and_forgiven_when_it_is_replaced(station):
    station.receive("*")
    (segment,) = station.folder.glob("*IR_108___-000003*")
    os.truncate(segment, 2000)
    (station.folder / os.fsdecode(b"caf\xe9.txt")).write_text("no product")
    (unrelated,) = station.after(SETTLE + 1)
    *stored, truncated = station.after(TIMEOUT)
    assert summary(stored) == both(1, False)
    assert (truncated.path, type(unrelated)) == (segment, InputError)
    assert {name for name, error in station.records().items() if error} == {
        segment.name,
        "caf\\xe9.txt",
    }

    station.restart()
    assert station.after(2 * TIMEOUT) == []
    station.receive("*IR_120___-000003*")
    assert summary(station.after(2 * TIMEOUT)) == both(1, False)
    station.receive(segment.name)
    assert summary(station.after(SETTLE + 1)) == both(2, True)
    assert station.records()[segment.name] is None


def test_a_slot_without_its_prologue_is_refused_until_that_comes(station):
    station.receive("*-0000*")
    (error,) = station.after(TIMEOUT + 1)
    assert "has no prologue" in str(error)
    station.receive("*PRO*")
    assert summary(station.after(SETTLE + 1)) == both(2, True)
    assert not any(station.records().values())


def test_slots_that_process_has_stored_are_not_done_again(station, lsafire):
    station.receive("*")
    lsafire("process", station.folder)
    assert [step.skipped for step in station.after(SETTLE + 1)] == [True, True]


def test_files_that_are_gone_are_forgotten_after_a_week(station):
    for name in "old", "new", "kept":
        (station.folder / name).write_text("no product")
    station.after(SETTLE + 1)
    with station.database.write() as connection:
        ageing = "UPDATE lsafire.watched_files SET handled = now() - :age WHERE path !~ 'new$'"
        connection.execute(text(ageing), {"age": timedelta(days=8)})
    for name in "old", "new":
        (station.folder / name).unlink()
    station.after(4000)
    assert station.records().keys() == {"new", "kept"}


def test_products_and_a_forecast_in_two_files_are_told_by_content(station, lsafire):
    lsafire("process", station.spool)
    lsafire("export", "frp-pixel", "--time", "2020-08-31", "--out", station.folder / "official")
    write_forecast(station.folder / "a", rain={24: 0}, weather={"tp": None})
    steps = station.after(SETTLE + 1)
    assert [(step.product, step.pixel_count) for step in steps] == [("frp-pixel", 2)] * 2

    only_rain = dict.fromkeys(("2t", "2d", "10u", "10v"))
    write_forecast(station.folder / "b", rain={24: 0}, weather=only_rain)
    assert [step.lead for step in station.after(SETTLE + 1)] == [24]
    # The next step's rain is a difference from that of a file that is long done.
    write_forecast(station.folder / "c", rain={48: 5})
    assert [(step.lead, step.changed) for step in station.after(SETTLE + 1)] == [
        (24, False),
        (48, True),
    ]
    assert not any(station.records().values())


def test_the_command_logs_json_outlives_the_database_and_stops_cleanly(
    databases, database, tmp_path
):
    folder = write_slots(tmp_path / "in", 1)
    (folder / "notes.txt").write_text("no product")
    options = "--json", "--interval", 0.05, "--settle", 0.3
    with Command(database, tmp_path / "log", "watch", folder, *options) as watcher:
        wait_until(lambda: "notes.txt" in watcher.output and "frp-pixel" in watcher.output)
        databases.cluster.stop()
        write_slots(tmp_path / "spool", 2)
        for path in (tmp_path / "spool").glob("*2345*"):
            path.rename(folder / path.name)
        wait_until(lambda: "Cannot use" in watcher.output)
        databases.cluster.start("postgres")
        wait_until(lambda: "23:45 lsafire 0deg frp-pixel" in watcher.output)
        os.kill(watcher.process.pid, signal.SIGTERM)
        assert watcher.wait() == 0
    entries = [json.loads(line) for line in watcher.output.splitlines()]
    assert entries[-1]["message"] == "Stopped."
    stored = [entry["result"]["time"][11:16] for entry in entries if "result" in entry]
    assert stored == ["23:30", "23:30", "23:45", "23:45"]
    errors = [entry.get("path") for entry in entries if entry["level"] == "error"]
    assert errors == [str(folder / "notes.txt"), None]
    with database.read() as connection:
        assert connection.scalar(text("SELECT count(*) FROM lsafire.fire_events")) == 2


@pytest.mark.parametrize("segments", ["9", "8-7", "", "north"])
def test_wrong_segments_are_wrong_usage(lsafire, tmp_path, segments):
    assert lsafire("watch", tmp_path, "--segments", segments).exit_code == 2


def test_fci_chunks_wait_for_their_eighth_of_the_disk(station):
    imagery = simulated(Window(1900, 5150, 40, 60), fires=[(1920, 5180, 400)])
    write_chunks(station.spool, imagery, chunks=range(31, 36))
    station.restart([7])
    station.receive("*_003[1-4].nc")
    assert station.after(SETTLE) == []
    station.receive("*_0035.nc")
    [stored] = station.after(SETTLE)
    assert (stored.service, stored.pixel_count > 0) == ("mtg", True)
    assert list(station.records().values()) == [None] * 5
