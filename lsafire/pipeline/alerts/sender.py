"""Makes and delivers alerts in the background, so that no receiver delays the chain or another."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, Queue
from threading import Event, Thread

from lsafire.errors import DatabaseError
from lsafire.pipeline.alerts import channels
from lsafire.pipeline.results import Notice
from lsafire.settings import Settings
from lsafire.store.alerts import deliveries
from lsafire.store.alerts.deliveries import Delivery, Receiver
from lsafire.store.alerts.raising import SlotFaultError, raise_feed_alerts, raise_next
from lsafire.store.alerts.subscriptions import has_subscriptions
from lsafire.store.postgres.database import Connection, Database

USUAL_ADDRESS = "http://127.0.0.1:5000"
LOOK_SECONDS = 0.2
IDLE_SECONDS = 2.0  # while there is no subscription, or no database
CLOCK_SECONDS = 30.0  # between looks for a feed that has stopped
# At its end, a command waits for the answer to a first attempt. Otherwise a slow receiver would get
# the same alert from every command, and never the next one. For a retry it waits less long.
ANSWER_SECONDS = channels.TIMEOUT_SECONDS + 2.0
PATIENCE_SECONDS = 3.0
# Receivers that have failed get only half of these, so that they cannot keep the others waiting.
MOST_AT_ONCE = 400


def public_address(settings: Settings) -> str:
    return settings.service.url.rstrip("/") or USUAL_ADDRESS


@contextmanager
def sending_alerts(
    database: Database,
    settings: Settings,
    tell: Callable[[Notice], None],
    patience_seconds: float = PATIENCE_SECONDS,
) -> Iterator["Sender"]:
    """Sends alerts while the block runs, and at its end. Undelivered ones stay in the queue."""
    sender = Sender(database.url, settings, tell, patience_seconds)
    thread = Thread(target=sender.run, daemon=True)
    thread.start()
    try:
        yield sender
    except (KeyboardInterrupt, GeneratorExit):
        sender.patience_seconds = 0
        raise
    finally:
        sender.finish.set()
        thread.join()


class Sender:
    def __init__(
        self, url: str, settings: Settings, tell: Callable[[Notice], None], patience_seconds: float
    ) -> None:
        self.finish = Event()
        self.patience_seconds = patience_seconds
        self.sent = 0
        self._url, self._settings, self._tell = url, settings, tell
        self._began = time.monotonic()
        self._busy: dict[Receiver, Delivery] = {}
        self._failing: set[Receiver] = set()
        self._done: Queue[tuple[Delivery, str | None]] = Queue()

    def run(self) -> None:
        # Its own connections: the command's may all be in use.
        with Database(self._url) as database:
            has_told = False
            while True:
                is_last = self.finish.is_set()
                try:
                    with database.read() as connection:
                        is_needed = has_subscriptions(connection)
                    if is_needed:
                        with deliveries.as_sender(database) as connection:
                            return self._work(database, connection)
                except DatabaseError:
                    pass  # the command reports that, and the alerts wait in the queue
                except Exception as error:
                    # Only its kind, as its text could hold an address.
                    if not has_told:
                        cause = type(error).__name__
                        self._tell(Notice(f"Alerts wait ({cause}). Report this as a fault."))
                    has_told = True
                if is_last:
                    return None
                self.finish.wait(IDLE_SECONDS)

    def _work(self, database: Database, connection: Connection) -> None:
        is_sender, clock_due, last_progress = False, 0.0, time.monotonic()
        while True:
            is_ending = self.finish.is_set()
            has_raised = self._raise_next(database)
            # The slots come first: they may show that the feed has not stopped.
            if (
                not has_raised
                and time.monotonic() >= clock_due
                and not self._is_starting(is_ending)
            ):
                self._check_clock(database)
                clock_due = time.monotonic() + CLOCK_SECONDS
            if is_sender := is_sender or deliveries.claim_sending(connection):
                self._start_due(connection)
            if is_ending and not (has_raised or self._busy or deliveries.has_due(connection)):
                return
            # A failure is no progress: the retries of many dead receivers would never end.
            has_sent = self._collect(connection, wait=not has_raised)
            if has_raised or has_sent or not is_ending:
                last_progress = time.monotonic()
            if is_ending and time.monotonic() - last_progress >= self._patience():
                return

    def _raise_next(self, database: Database) -> bool:
        try:
            return raise_next(database, self._settings.alerts)
        except SlotFaultError as error:
            self._tell(Notice(str(error)))
            return True

    def _patience(self) -> float:
        """How many seconds to wait for receivers at the end. It is 0 after Ctrl-C."""
        has_first_attempt = any(not each.failures for each in self._busy.values())
        if has_first_attempt and self.patience_seconds:
            return ANSWER_SECONDS
        return self.patience_seconds

    def _is_starting(self, is_ending: bool) -> bool:
        """A command that has just begun may be about to store the slot that is missing."""
        return not is_ending and time.monotonic() - self._began < CLOCK_SECONDS

    def _check_clock(self, database: Database) -> None:
        with database.write() as connection:
            raise_feed_alerts(connection, self._settings.alerts)
            lost = deliveries.give_up(connection)
        if lost:
            days = deliveries.GIVE_UP_AFTER.days
            self._tell(
                Notice(f"{lost:,} alerts found no receiver in {days} days, and are dropped.")
            )

    def _start_due(self, connection: Connection) -> None:
        if len(self._busy) >= MOST_AT_ONCE:
            return
        for each in deliveries.due_deliveries(connection, self._busy):
            if len(self._busy) >= (MOST_AT_ONCE // 2 if each.failures else MOST_AT_ONCE):
                break
            Thread(target=self._send, args=(each,), daemon=True).start()
            self._busy[each.receiver] = each

    def _send(self, delivery: Delivery) -> None:
        error: str | None = "has an address that only the database's owner may read"
        if delivery.url:
            error = channels.send(delivery.url, delivery.alert, public_address(self._settings))
        number = delivery.receiver[1]
        self._done.put((delivery, error and f"receiver {number} ({delivery.channel}) {error}"))

    def _collect(self, connection: Connection, wait: bool) -> bool:
        """Records the attempts that have ended. False if none has succeeded."""
        done = []
        with suppress(Empty):
            done.append(self._done.get(wait, LOOK_SECONDS))
            while True:
                done.append(self._done.get_nowait())
        # If the database fails now, these are sent again, with the same ids.
        for each, _ in done:
            del self._busy[each.receiver]
        deliveries.record_outcomes(connection, done)
        for each, error in done:
            if not error:
                self.sent += 1
                self._failing.discard(each.receiver)
            elif each.receiver not in self._failing:
                self._failing.add(each.receiver)
                self._tell(Notice(f"An alert for {each.receiver[0]} waits: {error}."))
        return any(not error for _, error in done)
