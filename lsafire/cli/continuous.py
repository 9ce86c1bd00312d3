"""What the commands that run until they are stopped share: their log, and their signals."""

import json
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from threading import Event, Thread
from typing import Any

import click

from lsafire.cli.common import as_json_value, say
from lsafire.errors import InputError, LsafireError
from lsafire.pipeline.results import Notice, Progress, Result, Step

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

log_option = click.option("--json", "as_json", is_flag=True, help="Log one JSON object a line.")


def log_step(step: Step | LsafireError, as_json: bool) -> None:
    if not isinstance(step, Progress):
        (_log_json if as_json else _log_text)(datetime.now(UTC).replace(microsecond=0), step)


@contextmanager
def stop_on_signals() -> Iterator[Event]:
    stop = Event()
    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def request(*_: object) -> None:
        restore()  # a second signal does not wait
        # A handler that took the event's lock could find the interrupted code holding it.
        Thread(target=stop.set).start()

    for number in STOP_SIGNALS:
        signal.signal(number, request)
    try:
        yield stop
    finally:
        restore()


def _log_text(now: datetime, step: Result | Notice | LsafireError) -> None:
    time = as_json_value(now)
    if isinstance(step, Result):
        print(time, step, flush=True)
    else:
        say(f"{time} note: {step.text}" if isinstance(step, Notice) else f"{time} error: {step}")


def _log_json(now: datetime, step: Result | Notice | LsafireError) -> None:
    entry: dict[str, Any] = {
        "time": now,
        "level": "error" if isinstance(step, LsafireError) else "info",
        "message": step.text if isinstance(step, Notice) else str(step),
    }
    if isinstance(step, Result):
        entry["result"] = asdict(step)
    elif isinstance(step, InputError):
        entry["path"] = step.path
    print(json.dumps(entry, default=as_json_value), flush=True)
