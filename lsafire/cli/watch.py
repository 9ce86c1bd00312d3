"""`lsafire watch`."""

import json
import re
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import Any, TypeVar

import click

from lsafire.cli.common import as_json_value, config_option, current_settings, say
from lsafire.cli.process import detector_option
from lsafire.errors import InputError, LsafireError
from lsafire.pipeline.results import Notice, Progress, Result
from lsafire.science.detection.detectors import DETECTORS

Command = TypeVar("Command", bound=Callable[..., Any])

DAY_SECONDS = 86400
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def _seconds_option(name: str, default: float, description: str) -> Callable[[Command], Command]:
    kind = click.FloatRange(0.01, DAY_SECONDS)
    return click.option(
        name, type=kind, default=default, show_default=True, metavar="SECONDS", help=description
    )


def _parse_segments(_: click.Context, __: click.Parameter, text: str) -> frozenset[int]:
    spans = [re.fullmatch(r"\s*([1-8])(?:-([1-8]))?\s*", part) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else () for span in spans]
    if not all(ranges):
        raise click.BadParameter("give numbers from 1 (south) to 8 (north), as in 7-8 or 3,4,7")
    return frozenset().union(*ranges)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(True, file_okay=False, path_type=Path))
@click.option(
    "--segments",
    default="1-8",
    show_default=True,
    metavar="LIST",
    callback=_parse_segments,
    help="The HRIT segments to wait for; each is five FCI chunks. Europe needs 7-8.",
)
@_seconds_option("--timeout", 300, "Go on with what there is, this long after a slot's last file.")
@_seconds_option("--settle", 2, "Leave a file alone until it has not changed for this long.")
@_seconds_option("--interval", 2, "Look at the folder this often.")
@detector_option
@click.option("--json", "as_json", is_flag=True, help="Log one JSON object a line.")
@config_option
def watch(
    folder: Path,
    segments: frozenset[int],
    timeout: float,
    settle: float,
    interval: float,
    detector: str,
    as_json: bool,
) -> None:
    """Process imagery, official products and weather as they arrive in a folder.

    Files already there are taken too, unless an earlier watcher has dealt with them. None is moved
    or removed. Ctrl-C or SIGTERM stops it once the work in hand is stored.
    """
    with _stop_on_signals() as stop:
        from lsafire.pipeline.process.products import ProcessingConfig
        from lsafire.pipeline.watch.job import WatchOptions, watch_folder
        from lsafire.store.postgres.database import locate_database

        options = WatchOptions(interval, settle, timeout, segments)
        config = partial(ProcessingConfig, current_settings(), detector=DETECTORS[detector])
        log = _log_json if as_json else _log_text
        for step in watch_folder(locate_database, folder, config, options, stop):
            if not isinstance(step, Progress):
                log(datetime.now(UTC).replace(microsecond=0), step)


@contextmanager
def _stop_on_signals() -> Iterator[Event]:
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
