"""`lsafire watch`."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from lsafire.cli.common import config_option, current_settings
from lsafire.cli.continuous import log_option, log_step, stop_on_signals
from lsafire.cli.process import detector_option
from lsafire.science.detection.detectors import DETECTORS

Command = TypeVar("Command", bound=Callable[..., Any])

DAY_SECONDS = 86400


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
@log_option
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
    with stop_on_signals() as stop:
        from lsafire.pipeline.alerts.sender import sending_alerts
        from lsafire.pipeline.process.products import ProcessingConfig
        from lsafire.pipeline.watch.job import WatchOptions, watch_folder
        from lsafire.store.postgres.database import locate_database
        from lsafire.store.postgres.schema import open_database

        options = WatchOptions(interval, settle, timeout, segments)
        settings, log = current_settings(), partial(log_step, as_json=as_json)
        config = partial(ProcessingConfig, settings, detector=DETECTORS[detector])
        with open_database() as database, sending_alerts(database, settings, log):
            for step in watch_folder(locate_database, folder, config, options, stop):
                log(step)
