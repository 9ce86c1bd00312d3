"""`lsafire ingest` stores the slots of an hour together."""

import pytest

from lsafire.pipeline import storing
from lsafire.pipeline.ingest import job
from tests.support.lsasaf_files import ANGOLA, write_list, write_quality
from tests.support.stored import rows, value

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
    made, refresh = [], storing.refresh_grid_hour
    monkeypatch.setattr(storing, "refresh_grid_hour", lambda *a: made.append(refresh(*a)))
    lsafire("ingest", *lists[2:5])
    assert len(made) == 1
    monkeypatch.setattr(job, "MOST_HELD_BYTES", 1000)
    flags = [write_quality(tmp_path / f"flags_{each}", "SAfr", time=each) for each in STAMPS[2:5]]
    assert lsafire("ingest", *flags).stdout.count("1 pixel,") == 3
    assert len(made) == 4


def test_an_interrupted_hour_leaves_nothing(lsafire, database, lists, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(storing, "refresh_grid_hour", interrupt)
    assert lsafire("ingest", *lists).exit_code
    for table in ("slots", "frp_pixels", "region_sums", "unfollowed_slots", "slot_fingerprints"):
        assert value(database, f"SELECT count(*) FROM lsafire.{table}") == 0
