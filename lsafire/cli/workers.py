"""The options of the commands that can run on many processes or machines."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from lsafire.pipeline.parallel import Workers

workers_option = click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Work on N slots at once, in processes on this machine.",
)
scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Work on the Dask cluster at this address, such as tcp://HOST:8786.",
)


def choose_workers(count: int | None, scheduler: str | None) -> "Workers":
    from lsafire.pipeline.parallel import Workers

    if count and scheduler:
        raise click.UsageError("Give --workers or --scheduler: a scheduler has its own workers.")
    runs = click.get_current_context().with_resource(ExitStack())
    return Workers(count or 1, scheduler or None, runs)


def as_seen_by(workers: "Workers", paths: Iterable[Path]) -> list[Path]:
    """A scheduler's workers have working folders of their own."""
    return [path.absolute() if workers.scheduler else path for path in paths]
