"""`lsafire ingest` stores the slots of several hours together."""

import os
import random
import subprocess
import sys

import pytest

from lsafire.pipeline import storing
from lsafire.pipeline.ingest import job, slots
from tests.support.lsasaf_files import ANGOLA, write_list, write_quality
from tests.support.products import frp_product
from tests.support.stored import rows, value
from tests.support.writers import contents

# The second hour of FRP-GRID ends at midnight, in the next month.
STAMPS = [f"20160630{clock}" for clock in (2245, 2300, 2315, 2330, 2345)] + ["201607010000"]
GRID = "SELECT slots_observed, pixel_count FROM lsafire.frp_grid WHERE pixel_count > 0 ORDER BY id"


@pytest.fixture
def lists(tmp_path):
    return [write_list(tmp_path / f"list_{stamp}", [ANGOLA], time=stamp) for stamp in STAMPS]


@pytest.mark.parametrize("workers", ["1", "2"])
def test_each_slot_is_reported_and_remembered_by_itself(lsafire, database, lists, workers):
    lists[3].write_bytes(lists[3].read_bytes()[:3000])
    result = lsafire("ingest", "--workers", workers, *lists)
    assert (result.stdout.count("1 pixel,"), result.stderr.count("is truncated")) == (5, 1)
    assert rows(database, GRID) == [(2, 2), (3, 3)]
    write_list(lists[3], [ANGOLA], time=STAMPS[3])
    assert lsafire("ingest", *lists).stdout.count("skipped") == 5
    assert rows(database, GRID) == [(2, 2), (4, 4)]


def test_an_hour_is_made_once_unless_its_images_are_large(lsafire, lists, tmp_path, monkeypatch):
    made, refresh = [], storing.refresh_grid_hours
    monkeypatch.setattr(storing, "refresh_grid_hours", lambda *a: made.append(refresh(*a)))
    lsafire("ingest", *lists[2:5])
    assert len(made) == 1
    monkeypatch.setattr(job, "MOST_HELD_BYTES", 1000)
    flags = [write_quality(tmp_path / f"flags_{each}", "SAfr", time=each) for each in STAMPS[2:5]]
    assert lsafire("ingest", *flags).stdout.count("1 pixel,") == 3
    assert len(made) == 4


def test_stored_flags_count_towards_the_memory_of_a_span(lsafire, lists, tmp_path, monkeypatch):
    flags = [write_quality(tmp_path / f"flags_{each}", "SAfr", time=each) for each in STAMPS[:5]]
    lsafire("ingest", *flags)
    together, write = [], slots.write_with_sums

    def counting(connection, products):
        together.append(len(products))
        return write(connection, products)

    monkeypatch.setattr(slots, "write_with_sums", counting)
    monkeypatch.setattr(slots, "MOST_HELD_BYTES", 2 * 10**6)  # the region has 1.4 million pixels
    assert lsafire("ingest", *lists[:5]).stdout.count("1 pixel,") == 5
    assert together == [2, 2, 1]


def test_an_interrupted_span_leaves_nothing(lsafire, database, lists, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(storing, "refresh_grid_hours", interrupt)
    assert lsafire("ingest", *lists).exit_code
    for table in ("slots", "frp_pixels", "region_sums", "unfollowed_slots", "slot_fingerprints"):
        assert value(database, f"SELECT count(*) FROM lsafire.{table}") == 0


def test_a_span_gives_what_its_files_give_one_by_one(database, databases, tmp_path):
    chance, files = random.Random(0), []
    for clock in ("0000", "0015", "0100", "0115", "0345", "0600", "0615", "2345"):
        stamp = f"20160601{clock}"
        near = {(ANGOLA[0] + chance.randrange(4), ANGOLA[1] + chance.randrange(400)) for _ in "abc"}
        files.append(write_list(tmp_path / f"list_{stamp}", sorted(near), time=stamp))
    # Flags beside their list, flags with no list, and flags whose name misleads.
    for name, clock in (("0100", "0100"), ("0200", "0200"), ("0300", "0015")):
        path = tmp_path / f"flags_20160601{name}"
        files.append(write_quality(path, "SAfr", time=f"20160601{clock}"))

    def load(into, batches):
        # One of these slots is replaced by an official one, and one is not.
        for time in ("2016-06-01T01:00", "2016-06-01T03:30"):
            storing.store_products(into, [frp_product(time, [ANGOLA])])
        for batch in batches:
            list(storing.with_events(into, job.ingest_paths(into, batch)))
        return contents(into)

    together = load(database, [files])
    with databases.fresh() as other:
        assert together == load(other, [[each] for each in files])
    assert {row["source"] for row in together["frp_grid"]} == {"lsasaf", "lsafire", "mixed"}
    assert len(together["slots"]) == 10


def test_a_truncated_file_does_not_crash_the_command_at_its_exit(database, lists):
    lists[0].write_bytes(lists[0].read_bytes()[:3000])
    done = subprocess.run(
        [sys.executable, "-m", "lsafire", "ingest", lists[0]],
        env=os.environ | {"LSAFIRE_DATABASE_URL": database.url},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "is truncated" in done.stderr) == (1, True)
