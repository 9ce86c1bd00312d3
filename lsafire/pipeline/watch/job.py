"""Processes imagery, official products and weather as they arrive in a folder."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from threading import Event

from lsafire.errors import DatabaseError, InputError, LsafireError
from lsafire.formats.compression import FETCH_AGAIN
from lsafire.formats.readers import SlotFiles, find_slots
from lsafire.pipeline.ingest.job import ingest_paths
from lsafire.pipeline.layers import Layers, load_layers
from lsafire.pipeline.process.job import process_slot, slot_fingerprint
from lsafire.pipeline.process.products import ProcessingConfig
from lsafire.pipeline.results import Job, Notice, Progress, Step
from lsafire.pipeline.resume import finished, passing_on, remember, stamp
from lsafire.pipeline.risk.job import RiskChain, compute_risk
from lsafire.pipeline.storing import with_events
from lsafire.pipeline.watch.classify import Content, Kind, classify, group_by_topic
from lsafire.pipeline.watch.inbox import Arrival, Inbox
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.schema import prepare, stored_revision

ConfigFor = Callable[[Layers], ProcessingConfig]

REPORT_IT = "Report this as a fault in lsafire"


@dataclass(frozen=True)
class WatchOptions:
    """In seconds."""

    interval: float  # between looks at the folder
    settle: float  # that a file must stay unchanged
    timeout: float  # since the last file of a slot or a forecast, before the rest is given up
    eighths: frozenset[int]  # the parts of the disk that are expected, from 1 (south) to 8


class _NotYetError(Exception):
    """The files may be incomplete, and their time is not up."""


class Watcher:
    def __init__(
        self, database: Database, folder: Path, config: ConfigFor, options: WatchOptions
    ) -> None:
        self.database = database
        self._options = options
        self._revision = _revision_of(database)
        self._inbox = Inbox(database, folder)
        self._config = config(load_layers(database))
        self._contents: dict[Arrival, Content] = {}
        # Groups that are not tried again until they change, or until the given time.
        self._held: dict[frozenset[Arrival], float] = {}

    def resume(self) -> None:
        """After the database has failed."""
        self._check_schema()
        self._inbox.recall(self.database)

    def poll(self, now: float, stop: Event) -> Job:
        """Does all that is ready. `now` is in seconds since 1970."""
        self._check_schema()
        yield from self._inbox.look(self.database, now)
        groups, passed_over = [], []
        for group in self._settled_groups(now, stop):
            if self._contents[group[0]].kind is Kind.PASSED_OVER:
                passed_over.append(group[0].path)
            else:
                groups.append(group)
        self._held = {key: self._held[key] for key in self._held.keys() & map(frozenset, groups)}
        for done, group in enumerate(groups):
            yield Progress(done, len(groups))
            if stop.is_set():
                return
            # A long round must not take a file that has grown meanwhile for an old one.
            is_same = all(stamp(arrival.path) == arrival.stamp for arrival in group)
            if is_same and now >= self._held.get(frozenset(group), now):
                self._check_schema()
                with suppress(_NotYetError):
                    yield from self._handle(group, now)
        if passed_over:
            # They are most of a station's files, so they share a transaction.
            self._inbox.close(self.database, dict.fromkeys(passed_over, ()), [], [])

    def _check_schema(self) -> None:
        """On other tables every file would fail, and be recorded as bad."""
        if _revision_of(self.database) != self._revision:
            raise LsafireError(
                f"The schema of the {self.database} has changed. Start the watcher again,"
                " with the lsafire that changed it."
            )

    def _settled_groups(self, now: float, stop: Event) -> list[list[Arrival]]:
        """Imagery first, and each kind in time order."""
        waiting, contents = self._inbox.waiting, {}
        settled = {each for each in waiting.values() if now - each.since >= self._options.settle}
        for arrival in waiting.values():
            if stop.is_set():
                return []
            # A file that is still growing is looked at too, so that its fellows wait for it.
            contents[arrival] = self._contents.get(arrival) or _classify(arrival.path)
        self._contents = contents
        topics = ((arrival.path, content.topics) for arrival, content in contents.items())
        groups = [[waiting[path] for path in paths] for paths in group_by_topic(topics)]
        return sorted(
            (group for group in groups if settled.issuperset(group)),
            key=lambda group: min((contents[a].kind, contents[a].topics, a.path) for a in group),
        )

    def _handle(self, group: list[Arrival], now: float) -> Job:
        kind = self._contents[group[0]].kind
        topics = {arrival.path: self._contents[arrival].topics for arrival in group}
        earlier = self._inbox.done_with(topic for own in topics.values() for topic in own)
        paths = [*topics, *earlier]

        def wait(seconds: float = self._options.timeout) -> None:
            if now < (until := max(arrival.since for arrival in group) + seconds):
                self._held[frozenset(group)] = until
                raise _NotYetError

        if not all(arrival.stamp[0] for arrival in group):
            wait()
        errors = []
        try:
            for step in self._job(kind, paths, wait):
                if isinstance(step, InputError):
                    errors.append(step)
                else:
                    yield step
        except (DatabaseError, _NotYetError):
            raise
        except Exception as error:
            # One odd file must not stop a station, whatever it does to a library.
            cause = f"could not be processed ({error!r})"
            errors.append(InputError(paths[0], cause, REPORT_IT))
        # Weather may lack a step or a variable that another file is about to bring.
        if _may_pass(errors) or (errors and kind is Kind.WEATHER):
            wait()
        yield from self._inbox.close(self.database, topics, earlier, errors)

    def _job(self, kind: Kind, paths: list[Path], wait: Callable[..., None]) -> Job:
        if kind is Kind.PRODUCT:
            yield from ingest_paths(self.database, paths)
        elif kind is Kind.WEATHER:
            yield from compute_risk(RiskChain(self.database, self._config.settings.risk), paths)
        else:
            slots, errors = find_slots(paths)
            yield from errors
            for files in slots:
                yield from self._process(files, wait)

    def _process(self, files: SlotFiles, wait: Callable[..., None]) -> Job:
        if files.lacks(self._options.eighths):
            if not files.has_image:
                # Headers come at the start of the scan, long before its northern lines.
                wait(files.slot.service.repeat_cycle.total_seconds())
            wait()
        if (layers := load_layers(self.database)).names != self._config.layers.names:
            self._config = replace(self._config, layers=layers)
        inputs = slot_fingerprint(self._config, files)
        if products := finished(self.database, [inputs]).get(inputs):
            yield from products
            return
        loaded = files.read()
        if _may_pass(loaded.damaged):
            wait()
        steps = process_slot(
            self.database, self._config, files, loaded, expected=self._options.eighths
        )
        made = yield from passing_on(steps)
        remember(self.database, {inputs: made})


def watch_folder(
    locate: Callable[[], Database],
    folder: Path,
    config: ConfigFor,
    options: WatchOptions,
    stop: Event,
) -> Iterator[Step | DatabaseError]:
    """Runs until `stop` is set. While the database is away, the files wait."""
    with prepare(locate()) as database:
        watcher = Watcher(database, folder, config, options)
        yield Notice(f"Watching {folder}.")
        is_away = False
        while not stop.is_set():
            try:
                if is_away:
                    locate()  # which starts the private cluster if it has died
                    watcher.resume()
                yield from with_events(database, watcher.poll(time.time(), stop))
                # Only now: a server with a full disk answers, and then fails again.
                if is_away:
                    yield Notice(f"The {database} is back.")
                is_away = False
            except DatabaseError as error:
                if not is_away:
                    yield error
                is_away = True
            stop.wait(options.interval)
    yield Notice("Stopped.")


def _revision_of(database: Database) -> str | None:
    with database.read() as connection:
        return stored_revision(connection)


def _classify(path: Path) -> Content:
    try:
        return classify(path)
    except Exception:
        return Content(Kind.PRODUCT)  # reading it will fail too, and that is recorded


def _may_pass(errors: Sequence[InputError]) -> bool:
    """A file that is still being written looks like a damaged one, and a lack of memory passes."""
    return any(error.remedy in (FETCH_AGAIN, REPORT_IT) for error in errors)
