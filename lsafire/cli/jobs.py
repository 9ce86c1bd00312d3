"""Runs a job before the user's eyes: results on standard output, the rest on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from lsafire.cli.common import print_json, say, show_error
from lsafire.errors import InputError, LsafireError
from lsafire.pipeline.results import Job, Notice, Progress, Result

# In a log, progress is a line this often.
LOG_EVERY_SECONDS = 10


def run_job(job: Job, description: str, as_json: bool) -> None:
    """Exits with status 1 if any input failed."""
    results: list[Result] = []
    errors: list[LsafireError] = []
    with progress_display(description) as show_progress:
        try:
            for step in job:
                if isinstance(step, Progress):
                    show_progress(step)
                elif isinstance(step, Notice):
                    say(f"note: {step.text}")
                elif isinstance(step, InputError):
                    errors.append(step)
                    show_error(step)
                elif as_json:
                    results.append(step)
                else:
                    print(step, flush=True)
        except LsafireError as error:
            # What was stored before the database failed is still reported.
            errors.append(error)
            show_error(error)
    if as_json:
        print_json({"results": results, "errors": [_describe(error) for error in errors]})
    if errors:
        click.get_current_context().exit(1)


@contextmanager
def progress_display(description: str) -> Iterator[Callable[[Progress], None]]:
    if not sys.stderr.isatty():
        yield _progress_log(description)
        return
    from rich import console, progress

    with progress.Progress(
        *progress.Progress.get_default_columns(),
        progress.MofNCompleteColumn(),
        console=console.Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda step: bar.update(task, completed=step.done, total=step.total)


def _progress_log(description: str) -> Callable[[Progress], None]:
    last = time.monotonic()

    def log(step: Progress) -> None:
        nonlocal last
        if time.monotonic() - last >= LOG_EVERY_SECONDS:
            last = time.monotonic()
            say(f"{description}: {step.done:,} of {step.total:,}")

    return log


def _describe(error: LsafireError) -> dict[str, str | None]:
    path = str(error.path) if isinstance(error, InputError) else None
    return {"path": path, "message": str(error)}
