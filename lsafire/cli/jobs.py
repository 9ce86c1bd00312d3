"""Runs a job before the user's eyes: results on standard output, the rest on standard error."""

import re
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from lsafire.cli.common import print_json, say, show_error
from lsafire.errors import InputError, LsafireError
from lsafire.formats.compression import FETCH_AGAIN
from lsafire.pipeline.results import Job, Notice, Progress, Result

# In a log, progress is a line this often.
LOG_EVERY_SECONDS = 10
# More errors than this that repeat an earlier one are counted, not listed.
MOST_REPEATS = 3


def run_job(job: Job, description: str, as_json: bool, *, with_total: bool = False) -> None:
    """Exits with status 1 if any input failed."""
    results: list[Result] = []
    errors, total = _Errors(), _Total()
    with progress_display(description) as show_progress:
        try:
            for step in job:
                if isinstance(step, Progress):
                    show_progress(step)
                elif isinstance(step, Notice):
                    show_notice(step)
                elif isinstance(step, LsafireError):
                    errors.add(step)
                else:
                    total.add(step)
                    if as_json:
                        results.append(step)
                    else:
                        print(step, flush=True)
        except LsafireError as error:
            # What was stored before the database failed is still reported.
            errors.add(error)
    errors.show_held()
    if as_json:
        print_json({"results": results, "errors": [_describe(error) for error in errors.all]})
    elif with_total and total.counts.total() + len(errors.all) > 1:
        say(f"total: {total}; {len(errors.all):,} failed")
    if errors.all:
        click.get_current_context().exit(1)


def show_notice(notice: Notice) -> None:
    say(f"note: {notice.text}")


class _Errors:
    """Shows each fault at once, but only once: a wrong folder has the same one in every file."""

    def __init__(self) -> None:
        self.all: list[LsafireError] = []
        self._alike: dict[tuple[str, str], list[InputError]] = defaultdict(list)

    def add(self, error: LsafireError) -> None:
        self.all.append(error)
        # To fetch damaged files again, the user needs all their names.
        if isinstance(error, InputError) and error.remedy != FETCH_AGAIN:
            alike = self._alike[re.sub("^holds .*?, which ", "", error.cause), error.remedy]
            alike.append(error)
            if len(alike) > 1:
                return
        show_error(error)

    def show_held(self) -> None:
        for first, *held in self._alike.values():
            if len(held) > MOST_REPEATS:
                say(
                    f"error: {len(held):,} more files have the same fault as {first.path}."
                    " --json lists them."
                )
            else:
                for error in held:
                    show_error(error)


class _Total:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()  # of slots, hours, maps or lists, by product
        self._pixels: Counter[str] = Counter()

    def add(self, result: Result) -> None:
        product = str(getattr(result, "product", "frm"))  # only a risk map names none
        self.counts[product] += 1
        self._pixels[product] += getattr(result, "pixel_count", getattr(result, "row_count", 0))

    def __str__(self) -> str:
        parts = (
            f"{count:,} {product}"
            + (f" (pixels: {self._pixels[product]:,})" if self._pixels[product] else "")
            for product, count in self.counts.items()
        )
        return ", ".join(parts) or "nothing stored"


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
