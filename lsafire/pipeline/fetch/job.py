"""`lsafire fetch`: the newest data of one source, or those of a period."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import takewhile

from lsafire.errors import SourceError
from lsafire.pipeline.fetch.fetcher import Fetcher
from lsafire.pipeline.results import Job, Notice, Progress, Result
from lsafire.pipeline.storing import with_events
from lsafire.sources.http import AbsentError, Client, OutageError
from lsafire.sources.source import DataSource, Feed, Item, Selection

# After this many failures in a row, the next item would hardly do better.
MOST_FAILURES = 3
# A long period is listed in pieces, so that storing begins soon.
PIECE = timedelta(days=30)


@dataclass(frozen=True)
class Offer(Result):
    """What a source has for a selection."""

    source: str
    url: str
    products: list[str]
    item_count: int
    newest: datetime
    account: bool  # one was found, and accepted

    def __str__(self) -> str:
        items = f"{self.item_count:,} item{'s' * (self.item_count != 1)}"
        return (
            f"{self.source} answers at {self.url}: {items} of {', '.join(self.products)},"
            f" the newest of {self.newest:%Y-%m-%d %H:%M}"
        ) + "; the account is accepted" * self.account


def fetch_source(
    fetcher: Fetcher, client: Client, feeds: Sequence[Feed], selection: Selection
) -> Job:
    """Oldest first. With no start, it takes the newest item of each product."""
    fetcher.register()
    last_error = None
    for step in with_events(fetcher.database, _Fetch(fetcher, client, feeds).run(selection)):
        if isinstance(step, SourceError):
            last_error = step
        yield step
    fetcher.note_outcome(last_error)


class _Fetch:
    def __init__(self, fetcher: Fetcher, client: Client, feeds: Sequence[Feed]) -> None:
        self._fetcher, self._client, self._feeds = fetcher, client, feeds
        self._done = self._total = self._held = self._failures = 0
        self._absent: list[str] = []
        self._empty = [feed.name for feed in feeds]

    def run(self, selection: Selection) -> Job:
        try:
            for piece in _pieces(selection):
                items: list[Item] = []
                for feed in self._feeds:
                    yield from self._list(feed, piece, items)
                self._total += len(items)
                for item in sorted(items, key=lambda each: each.time):
                    self._done += 1
                    yield from self._take(item)
                    yield Progress(self._done, self._total)
        except SourceError as error:
            yield error
            if rest := self._total - self._done:
                yield Notice(f"Not tried: {rest:,} more. The same command will go on with them.")
        else:
            yield from self._summary(selection)

    def _list(self, feed: Feed, selection: Selection, items: list[Item]) -> Job:
        count, has_failed = len(items), False
        try:
            items += _listed(self._client, feed, selection)
        except OutageError:
            raise
        except SourceError as error:
            has_failed = True
            yield error
        if has_failed or len(items) > count:
            self._empty = [name for name in self._empty if name != feed.name]

    def _take(self, item: Item) -> Job:
        try:
            if self._fetcher.has(item):
                self._held += 1
                self._fetcher.note_data(item)
            else:
                yield from self._fetcher.take(item)
                self._failures = 0
        except AbsentError as error:
            self._absent.append(str(error))
        except SourceError as error:
            self._failures += 1
            if isinstance(error, OutageError) or self._failures == MOST_FAILURES:
                raise
            yield error

    def _summary(self, selection: Selection) -> Job:
        source = self._fetcher.source
        if self._held:
            yield Notice(f"Already stored, and not fetched: {self._held:,} of {self._total:,}.")
        if self._absent:
            count = f"{len(self._absent):,} of {self._total:,}"
            yield Notice(f"Not available: {count}. The first: {self._absent[0]}")
        if len(self._empty) == len(self._feeds) and not selection.start:
            yield nothing_offered(source, self._client)
        elif self._empty:
            products = ", ".join(self._empty)
            yield Notice(
                f"{source.name} has no {products} for that time. {source.if_empty}".strip()
            )


def check_source(
    source: DataSource, client: Client, feeds: Sequence[Feed], selection: Selection
) -> Job:
    """Lists what the source has, and tries the account. It downloads nothing."""
    found = {
        feed.name: [item for piece in _pieces(selection) for item in _listed(client, feed, piece)]
        for feed in feeds
    }
    items = [item for each in found.values() for item in each]
    if not items:
        raise nothing_offered(source, client)
    newest = max(items, key=lambda item: item.time)
    if newest.try_account:
        newest.try_account()
    products = [name for name in found if found[name]]
    yield Offer(source.name, client.url, products, len(items), newest.time, bool(client.account))


def nothing_offered(source: DataSource, client: Client) -> SourceError:
    remedy = f"Check the source's url, and the time if you gave one. {source.if_empty}"
    return SourceError(f"{client.url} answers, but has no data. {remedy}".strip())


def _listed(client: Client, feed: Feed, selection: Selection) -> list[Item]:
    with suppress(AbsentError):
        items = feed.items(client, selection)
        if selection.start:
            return list(items)
        if newest := next(items, None):
            return [newest, *takewhile(lambda item: item.time == newest.time, items)]
    return []


def _pieces(selection: Selection) -> Iterator[Selection]:
    start, end = selection.start, min(selection.end, datetime.now(UTC))
    while start and end - start > PIECE:
        yield replace(selection, start=start, end=start + PIECE - timedelta.resolution)
        start += PIECE
    if (start or end) <= end:
        yield replace(selection, start=start, end=end)
