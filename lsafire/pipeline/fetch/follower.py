"""Keeps the database up to date with one source, one look at a time."""

import heapq
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import takewhile

from lsafire.errors import SourceError
from lsafire.model.bounds import Box
from lsafire.pipeline.fetch.fetcher import Fetcher
from lsafire.pipeline.fetch.job import MOST_FAILURES, nothing_offered
from lsafire.pipeline.results import Job
from lsafire.pipeline.storing import track_events
from lsafire.sources.http import AbsentError, Client, OutageError
from lsafire.sources.source import Feed, Item, Selection
from lsafire.store.sources import read_caught_up, write_caught_up

# After a break, a look goes back up to this many times the source's `history`.
CATCH_UP = 7
# Most looks go back only this far beyond what is stored. One in each such period goes all the way.
RECENT = timedelta(hours=1)
FIRST_PAUSE_SECONDS = 5.0  # after a failure; it doubles with each further one
LONGEST_ITEM_PAUSE_SECONDS = 6 * 3600.0
LONGEST_ABSENT_PAUSE_SECONDS = 300.0  # asking again costs no download


@dataclass
class _Listing:
    """What one look finds of one product."""

    feed: Feed
    is_full: bool  # it goes back over the whole history
    newest: Item | None = None
    older: Iterator[Item] = field(default_factory=lambda: iter(()))
    is_clean: bool = True  # nothing has failed
    stored: set[datetime] = field(default_factory=set)  # the times of those in the database

    def failed(self, error: SourceError) -> SourceError:
        """Notes the failure and returns it. An outage is raised, since no other item would work."""
        if isinstance(error, OutageError):
            raise error
        self.is_clean = False
        return error


@dataclass(frozen=True)
class _Retry:
    due: float  # on the monotonic clock
    pause: float
    is_failure: bool  # else the service does not have the item


class Follower:
    def __init__(self, fetcher: Fetcher, feeds: Sequence[Feed], box: Box | None) -> None:
        self._fetcher, self._source, self._feeds, self._box = fetcher, fetcher.source, feeds, box
        self._full_look_due = dict.fromkeys(feeds, 0.0)
        self._retries: dict[str, _Retry] = {}  # by the item's key
        self._failures = 0  # in a row
        self.has_backlog = False
        self.is_well = False  # the last look had no failure, new or waiting to be tried again

    def look(self, client: Client, seconds: float) -> Job:
        """Stores what is missing. After `seconds` it leaves the backlog, so that news do not wait.

        It yields the errors of single items, and raises those that end the look.
        """
        deadline, listings = time.monotonic() + seconds, list[_Listing]()
        self._failures, self.has_backlog, self.is_well = 0, False, False
        with self._fetcher.database.read() as connection:
            caught_up = read_caught_up(connection, self._source.name)
        is_well = True
        try:
            for step in self._take_all(client, caught_up, listings, deadline):
                if isinstance(step, SourceError):
                    self._fetcher.note_outcome(step)
                    is_well = False
                yield step
        except OutageError:
            track_events(self._fetcher.database)  # for what came before it
            raise
        track_events(self._fetcher.database)
        if is_well and listings and not caught_up:
            raise nothing_offered(self._source, client)
        self._close(listings, caught_up)
        waiting = (self._retries.get(each.newest.key) for each in listings if each.newest)
        if is_well and not any(retry and retry.is_failure for retry in waiting):
            self._fetcher.note_outcome(None)
            self.is_well = True

    def _take_all(
        self,
        client: Client,
        caught_up: dict[str, datetime],
        listings: list[_Listing],
        deadline: float,
    ) -> Job:
        """The newest item of each product goes first, unless the source needs them in order."""
        in_order = self._source.in_order
        for feed in self._feeds:
            listing = _Listing(feed, time.monotonic() >= self._full_look_due[feed])
            if listing.is_full or not feed.is_daily:
                listings.append(listing)
                try:
                    self._list(client, listing, caught_up)
                except SourceError as error:
                    yield listing.failed(error)
                if listing.newest and not in_order:
                    yield from self._take(listing, listing.newest)
        errors: list[SourceError] = []
        rest = heapq.merge(
            *(_remaining(each, in_order, errors) for each in listings),
            key=lambda pair: pair[1].time,
            reverse=True,
        )
        for listing, item in reversed(list(rest)) if in_order else rest:
            steps = list(self._take(listing, item))
            yield from steps
            if steps and time.monotonic() > deadline:
                self.has_backlog = True
                break
        yield from errors

    def _list(self, client: Client, listing: _Listing, caught_up: dict[str, datetime]) -> None:
        name, history, now = listing.feed.name, self._source.history, datetime.now(UTC)
        since = min(now - history, caught_up.get(name, now))
        with suppress(AbsentError):
            items = listing.feed.items(client, Selection(None, now, self._box, since))
            listing.newest = newest = next(items, None)
            if newest:
                if name not in caught_up:
                    caught_up[name] = newest.time - history
                    self._save(caught_up)
                first = caught_up[name] - RECENT
                if listing.is_full:
                    first = min(caught_up[name], newest.time - history)
                first = max(first, newest.time - CATCH_UP * history)
                listing.older = takewhile(lambda item: item.time >= first, items)

    def _take(self, listing: _Listing, item: Item) -> Job:
        if self._fetcher.has(item):
            listing.stored.add(item.time)
            self._retries.pop(item.key, None)
            if item is listing.newest:
                self._fetcher.note_data(item)
            return
        retry = self._retries.get(item.key)
        if retry and time.monotonic() < retry.due:
            listing.is_clean &= not retry.is_failure
            return
        try:
            yield from self._fetcher.take(item)
        except OutageError:
            raise
        except SourceError as error:
            is_failure = not isinstance(error, AbsentError)
            longest = LONGEST_ITEM_PAUSE_SECONDS if is_failure else LONGEST_ABSENT_PAUSE_SECONDS
            pause = min(2 * retry.pause, longest) if retry else FIRST_PAUSE_SECONDS
            self._retries[item.key] = _Retry(time.monotonic() + pause, pause, is_failure)
            if is_failure:
                self._failures += 1
                is_outage = self._failures == MOST_FAILURES
                yield listing.failed(OutageError(str(error)) if is_outage else error)
        else:
            self._failures = 0
            listing.stored.add(item.time)
            self._retries.pop(item.key, None)
            if item is listing.newest:
                track_events(self._fetcher.database)

    def _close(self, listings: Sequence[_Listing], caught_up: dict[str, datetime]) -> None:
        now = time.monotonic()
        for listing in listings:
            if listing.is_clean and not self.has_backlog:
                # Not the newest that is listed, which may be withheld for a while.
                if listing.stored:
                    caught_up[listing.feed.name] = max(listing.stored)
                if listing.is_full:
                    self._full_look_due[listing.feed] = now + RECENT.total_seconds()
        self._save(caught_up)
        # Items that are no longer listed.
        self._retries = {
            key: retry
            for key, retry in self._retries.items()
            if now < retry.due + LONGEST_ITEM_PAUSE_SECONDS
        }

    def _save(self, caught_up: dict[str, datetime]) -> None:
        with self._fetcher.database.write() as connection:
            write_caught_up(connection, self._source.name, caught_up)


def _remaining(
    listing: _Listing, with_newest: bool, errors: list[SourceError]
) -> Iterator[tuple[_Listing, Item]]:
    if with_newest and listing.newest:
        yield listing, listing.newest
    try:
        yield from ((listing, item) for item in listing.older)
    except AbsentError:
        return
    except SourceError as error:
        errors.append(listing.failed(error))
