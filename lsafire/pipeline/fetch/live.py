"""`lsafire live`: follows every source in a thread of its own, so that none waits for another."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from queue import Empty, Queue
from threading import Event, Thread

from lsafire.errors import DatabaseError, LsafireError, SourceError
from lsafire.model.bounds import Box
from lsafire.pipeline.fetch.fetcher import REPORT_IT, Fetcher
from lsafire.pipeline.fetch.follower import FIRST_PAUSE_SECONDS, Follower
from lsafire.pipeline.results import Notice, Step
from lsafire.settings import Settings
from lsafire.settings.sources import SourceSettings
from lsafire.sources import SOURCES
from lsafire.sources.http import OutageError
from lsafire.sources.source import DataSource
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.schema import known_revisions, prepare, stored_revision
from lsafire.store.sources import set_followed

LONGEST_PAUSE_SECONDS = 300.0  # in an outage, unless the service asks for more
# A backlog is left this often at least, to look for news and to bring the events up to date.
LOOK_SECONDS = 60.0


class _SchemaChangedError(LsafireError):
    """The schema changed while `live` ran. It must stop, since every item would fail."""


def follow_sources(
    locate: Callable[[], Database], settings: Settings, box: Box | None, stop: Event
) -> Iterator[Step | DatabaseError]:
    """Runs until `stop` is set, and then waits only for what is being stored."""
    # Not a SimpleQueue: if a signal comes at the end of its time-out, it waits for ever.
    steps: Queue[Step | LsafireError] = Queue()
    with prepare(locate()) as database:
        loops = []
        for source in SOURCES.values():
            if reason := _reason_to_leave(source, getattr(settings.sources, source.name)):
                yield Notice(f"{source.name} is not used: {reason}.")
            else:
                loops.append(_Loop(Fetcher(database, source, settings), box, locate, stop))
                yield Notice(f"Following {source.name}. {source.credit}")
        for loop in loops:
            loop.fetcher.register()
        with database.write() as connection:
            followed = (loop.fetcher.source for loop in loops)
            set_followed(connection, {each.name: each.late_after for each in followed})
        for loop in loops:
            Thread(target=loop.run, args=(steps.put,), daemon=True).start()
        try:
            yield from _received(steps, lambda: not stop.is_set())
        finally:
            stop.set()
            for loop in loops:
                loop.fetcher.storing.acquire()
        yield from _received(steps, lambda: not steps.empty())
    yield Notice("Stopped.")


def _received(
    steps: Queue[Step | LsafireError], goes_on: Callable[[], bool]
) -> Iterator[Step | DatabaseError]:
    while goes_on():
        with suppress(Empty):
            step = steps.get(timeout=0.2)
            if isinstance(step, LsafireError) and not isinstance(step, SourceError | DatabaseError):
                raise step
            yield step


def _reason_to_leave(source: DataSource, settings: SourceSettings) -> str | None:
    if settings.enabled is False:
        return "the settings turn it off"
    if settings.enabled is None and source.account and source.needs_account:
        # An account that cannot be read is a failure, which the source should show.
        with suppress(SourceError), closing(source.client(settings)) as client:
            if client.account is None:
                return f"it needs an account. {source.account.remedy}"
    return None


class _Loop:
    """Looks at one source at its pace, and more slowly while it fails."""

    def __init__(
        self, fetcher: Fetcher, box: Box | None, locate: Callable[[], Database], stop: Event
    ) -> None:
        source = fetcher.source
        self.fetcher, self._locate, self._stop = fetcher, locate, stop
        self._settings: SourceSettings = getattr(fetcher.settings.sources, source.name)
        self._interval = self._settings.interval_seconds or source.interval.total_seconds()
        self._follower = Follower(fetcher, source.choose(self._settings.products, box), box)
        source.address(self._settings)  # a wrong one is refused at the start

    def run(self, send: Callable[[Step | LsafireError], None]) -> None:
        errors: list[LsafireError] = []
        backoff = first = min(FIRST_PAUSE_SECONDS, self._interval)
        has_failed = False
        while not self._stop.is_set():
            earlier, errors = errors, []
            for step in self._look(any(isinstance(each, DatabaseError) for each in earlier)):
                if self._stop.is_set() and isinstance(step, LsafireError):
                    return  # it was cut short
                if isinstance(step, LsafireError):
                    errors.append(step)
                # The same error is logged once.
                if not isinstance(step, LsafireError) or str(step) not in map(str, earlier):
                    send(step)
                if self._stop.is_set():
                    return
            if has_failed and not errors and self._follower.is_well:
                send(Notice(f"{self.fetcher.source.name} works again."))
            has_failed = bool(errors) or (has_failed and not self._follower.is_well)
            self._stop.wait(self._pause(errors, backoff))
            backoff = min(2 * backoff, LONGEST_PAUSE_SECONDS) if errors else first

    def _pause(self, errors: list[LsafireError], backoff: float) -> float:
        if not errors:
            return 0.0 if self._follower.has_backlog else self._interval
        if isinstance(outage := errors[-1], OutageError):
            return max(backoff, outage.wait_seconds)
        return min(backoff, self._interval)

    def _look(self, database_was_away: bool) -> Iterator[Step | LsafireError]:
        source = self.fetcher.source
        try:
            if database_was_away:
                self._locate()  # which starts the private cluster if it has died
            self._check_schema()
            # A new client reads the account again, and keeps no connection open between looks.
            with closing(source.client(self._settings, self._stop)) as client:
                yield from self._follower.look(client, LOOK_SECONDS)
            return
        except SourceError as error:
            failure = error
        except LsafireError as error:
            yield error
            return
        except Exception as error:
            # Only the kind of error is shown, as its text could hold a secret.
            failure = SourceError(f"{source.name} failed ({type(error).__name__}). {REPORT_IT}.")
        if not self._stop.is_set():
            with suppress(DatabaseError):
                self.fetcher.note_outcome(failure)
        yield failure

    def _check_schema(self) -> None:
        database = self.fetcher.database
        with database.read() as connection:
            if stored_revision(connection) != known_revisions()[-1]:
                raise _SchemaChangedError(
                    f"The schema of the {database} has changed. Start lsafire live again, with the"
                    " lsafire that changed it."
                )
