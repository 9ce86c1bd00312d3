"""What `live` fetches from one source, in which order, and what it does after a failure."""

from datetime import UTC, datetime, timedelta
from threading import Event

import pytest
from sqlalchemy import text

from lsafire.errors import LsafireError, SourceError
from lsafire.pipeline.fetch import follower
from lsafire.pipeline.fetch.fetcher import Fetcher
from lsafire.pipeline.fetch.follower import Follower
from lsafire.pipeline.fetch.live import follow_sources
from lsafire.pipeline.results import Notice
from lsafire.pipeline.storing import StoredProduct
from lsafire.settings import load_settings, settings_from
from lsafire.sources import SOURCES
from lsafire.store.sources import source_health
from tests.support import mtg_lists
from tests.support.stand_ins.server import Answer

START = datetime(2026, 7, 5, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.fixture
def publish(services, tmp_path):
    def add(*hours):
        fires = [mtg_lists.fire(*mtg_lists.PORTUGAL)]
        paths = [mtg_lists.write_csv(tmp_path, str(START + n * HOUR), fires) for n in hours]
        services.lsasaf.add(*paths)
        return paths

    return add


@pytest.fixture
def start(database, services, tmp_path):
    """A new follower, as after a restart. Its look gives the hours stored, and the errors."""

    def new():
        source, settings = SOURCES["lsasaf"], load_settings(tmp_path / "sources.toml")
        (fetcher := Fetcher(database, source, settings)).register()
        follows = Follower(fetcher, source.choose(["mtg"], None), None)

        def look(seconds=1000):
            steps = follows.look(source.client(settings.sources.lsasaf), seconds)
            return [(s.time - START) / HOUR if isinstance(s, StoredProduct) else s for s in steps]

        return look

    return new


def states(database):
    with database.read() as connection:
        return {each.name: each.state for each in source_health(connection, datetime.now(UTC))}


def test_it_fills_a_day_newest_first_and_news_do_not_wait_for_the_backlog(publish, start):
    publish(-10, 1, 2, 3, 20)
    look = start()
    assert look(seconds=0) == [20, 3]
    publish(21)
    assert look() == [21, 2, 1]
    assert look() == []


def test_after_a_break_it_goes_back_to_where_it_was_for_a_week_at_most(publish, start):
    publish(0)
    assert start()() == [0]
    publish(1, 30, 70)
    assert start()() == [70, 30, 1]
    publish(71, 140, 300)
    assert start()() == [300, 140]


def test_items_that_are_listed_long_before_they_are_given_are_not_left_behind(
    publish, start, services, monkeypatch
):
    monkeypatch.setattr(follower, "FIRST_PAUSE_SECONDS", 0)
    publish(0)
    look = start()
    assert look() == [0]
    publish(1, 2, 3)
    services.lsasaf.fault = lambda _, answer: Answer(b"", 404) if answer.is_data else None
    assert look() == []
    services.lsasaf.fault = lambda *_: None
    assert look() == [3, 2, 1]


def test_a_bad_file_is_tried_again_after_a_pause(publish, start, services, database, monkeypatch):
    _, bad = publish(0, 1)
    whole, look = bad.read_bytes(), start()
    bad.write_bytes(whole[:-20])
    monkeypatch.setattr(follower, "FIRST_PAUSE_SECONDS", 1000)
    error, stored = look()
    assert (isinstance(error, SourceError), stored) == (True, 0)
    assert (look(), services.lsasaf.fetched_twice) == ([], [])
    assert states(database) == {"lsasaf": "failing"}

    monkeypatch.setattr(follower, "FIRST_PAUSE_SECONDS", 0)
    look = start()
    assert isinstance(look()[0], SourceError)
    bad.write_bytes(whole)
    assert look() == [1]
    assert states(database) == {"lsasaf": "idle"}


def test_a_dead_source_stops_no_other_and_a_changed_schema_stops_all(
    publish, services, database, monkeypatch, request
):
    publish(0)
    monkeypatch.delenv("EUMETSAT_CONSUMER_KEY")
    monkeypatch.delenv("EUMETSAT_CONSUMER_SECRET")
    services.firms.fault = lambda *_: Answer(b"", 429, {"Retry-After": 3600})
    tables = {
        "lsasaf": {"url": services.lsasaf.url, "interval_seconds": 0.2, "products": ["mtg"]},
        "firms": {"url": services.firms.url, "interval_seconds": 0.2},
        "ecmwf": {"enabled": False},
    }
    steps = follow_sources(lambda: database, settings_from({"sources": tables}, ""), None, Event())
    request.addfinalizer(steps.close)
    seen = []
    while sum(not isinstance(step, Notice) for step in seen) < 3:
        seen.append(next(steps))
    for words in ("lsafire demo", "Try again in 3,600 s", "1 pixel", "eumetsat is not used"):
        assert sum(words in str(step) for step in seen) == 1
    assert states(database) == {"eumetview": "failing", "firms": "failing", "lsasaf": "late"}

    with database.write() as connection:
        connection.execute(text("UPDATE lsafire.alembic_version SET version_num = '9999'"))
    with pytest.raises(LsafireError, match="schema"):
        list(steps)
    assert len(services.firms.requests) == 1
