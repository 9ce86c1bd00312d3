"""The options that several commands share: what to select, where to write, and the workers."""

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsafire.model.slot import Source


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A value spelt as the API spells it."""

    def __init__(self, name: str, parser: str) -> None:
        self.name = name
        self._parser = parser

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from lsafire.service.http import parsing
        from lsafire.service.http.errors import RequestError

        try:
            return getattr(parsing, self._parser)("It", value)
        except RequestError as error:
            self.fail(str(error), param, ctx)


class _Area(Parsed):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        box = super().convert(value, param, ctx)
        if box.west > box.east:
            # The API takes it to cross 180 degrees, which no Meteosat sees.
            self.fail(f"It has its west, {box.west:g}, beyond its east, {box.east:g}.", param, ctx)
        return box


class _AreaOrNone(_Area):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Compose and systemd leave an empty value where a variable is not set."""
        return super().convert(value, param, ctx) if value else None


PERIOD = Parsed("time", "parse_period")
BOX = _Area("west,south,east,north", "parse_box")
TIME_HELP = "A UTC time (2016-06-01T12:00), a whole day (2016-06-01), START/END, or the last PT6H."
fetched_box_option = click.option(
    "--bbox",
    "box",
    type=_AreaOrNone(BOX.name, "parse_box"),
    help="Only this area, where a source can give a part. Default: all that Meteosat sees.",
)


def enum_option(name: str, choices: Iterable[str], **more: Any) -> Callable[[Any], Any]:
    """The command gets the chosen member or service, not its plain name."""
    by_name = {str(each): each for each in choices}
    return click.option(
        name,
        type=click.Choice(list(by_name)),
        callback=lambda _context, _option, value: value and by_name[value],
        **more,
    )


source_option = enum_option(
    "--source", Source, help="Default: lsasaf where there is, else lsafire."
)


class _Writable(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(os.fsdecode(super().convert(value, param, ctx)))
        nearest = next(
            each for each in (path, *path.absolute().parents) if os.access(each, os.F_OK)
        )
        if not os.access(nearest, os.W_OK) or (nearest != path and not nearest.is_dir()):
            self.fail(f"{path} cannot be written. Name a place where you may write.", param, ctx)
        return path


OUT_FOLDER = _Writable(file_okay=False, readable=False)
OUT_FILE = _Writable(dir_okay=False, readable=False)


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
