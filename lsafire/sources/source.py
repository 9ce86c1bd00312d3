"""What lsafire knows of a data service, and the items that it offers."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from pathlib import Path
from threading import Event
from urllib.parse import urlsplit

from lsafire.errors import SettingsError
from lsafire.model.bounds import Box
from lsafire.model.grid import Window
from lsafire.model.slot import Slot
from lsafire.settings.sources import SourceSettings, check_url
from lsafire.sources.accounts import AccountKind
from lsafire.sources.http import Client

# All that a satellite over longitude 0 can see.
DISK = Box(-82, -82, 82, 82)


class Content(Enum):
    """What an item's files hold. It says how they are stored, and how to look for them there."""

    LIST = auto()  # a slot's official fires
    EXTRACT = auto()  # the same with fewer details, which the list replaces
    FLAGS = auto()  # a slot's quality flags
    IMAGERY = auto()
    FORECAST = auto()
    OTHER = auto()  # anything else that `ingest` reads


@dataclass(frozen=True)
class Item:
    """Files that are downloaded and stored together."""

    key: str  # an item with the same key has the same data
    time: datetime  # of the data
    content: Content
    download: Callable[[Path], Sequence[Path]]  # into a folder
    slot: Slot | None = None
    windows: tuple[Window, ...] = ()  # the part of the slot; by default, all of it
    try_account: Callable[[], object] | None = None  # if listing the item did not test it


@dataclass(frozen=True)
class Selection:
    """Both ends belong to the period. With no start, it goes back as far as the caller reads."""

    start: datetime | None
    end: datetime
    box: Box | None = None
    since: datetime | None = None  # with no start: about how far back the caller will read

    def holds(self, time: datetime) -> bool:
        return (self.start or time) <= time <= self.end


@dataclass(frozen=True)
class Feed:
    """One product of a source."""

    name: str
    # Newest first. It raises `AbsentError` if the service lacks the whole product.
    items: Callable[[Client, Selection], Iterator[Item]]
    is_usual: Callable[[Box | None], bool] = lambda _: True  # fetched unless others are named
    is_daily: bool = False  # so `live` need not look often


def on_request(_: Box | None) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class DataSource:
    name: str
    title: str
    url: str
    credit: str  # with the terms of use
    feeds: tuple[Feed, ...]
    account: AccountKind | None = None
    needs_account: bool = False
    interval: timedelta  # between the looks of `live`
    history: timedelta  # that `live` fetches at first, back from the newest item
    late_after: timedelta  # the age of its newest data at which it counts as dead
    in_order: bool = False  # each item builds on those before it, so the oldest must go first
    if_empty: str = ""  # advice, for a period of which it has nothing

    def address(self, settings: SourceSettings) -> str:
        variable = f"LSAFIRE_{self.name.upper()}_URL"
        url = settings.url or os.environ.get(variable) or self.url
        try:
            check_url(url)
        except ValueError as error:
            raise SettingsError(f"{variable} is wrong: its {error}.") from None
        return url

    def client(self, settings: SourceSettings, stop: Event | None = None) -> Client:
        url = self.address(settings)
        if self.account is None:
            return Client(url, settings.timeout_seconds, stop=stop)
        account = self.account.find(urlsplit(url).hostname or "")
        return Client(url, settings.timeout_seconds, account, self.account.remedy, stop)

    def choose(self, names: Sequence[str], box: Box | None) -> list[Feed]:
        known = [feed.name for feed in self.feeds]
        if unknown := [name for name in names if name not in known]:
            raise SettingsError(
                f"{self.name} has no product {unknown[0]!r}. Choose from {', '.join(known)}."
            )
        return [
            feed for feed in self.feeds if (feed.name in names if names else feed.is_usual(box))
        ]


def slot_start(time: datetime, cycle: timedelta) -> datetime:
    """The start of the slot that holds this time."""
    return time - (time - time.replace(hour=0, minute=0, second=0, microsecond=0)) % cycle


def steps_back(last: datetime, first: datetime, step: timedelta) -> Iterator[datetime]:
    """From `last` back to `first` at most."""
    return (last - number * step for number in range((last - first) // step + 1))
