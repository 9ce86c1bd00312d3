"""The options that choose among the stored records."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any

import click

from lsafire.science.slot import Source


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A value spelt as the API spells it."""

    def __init__(self, name: str, parser: str) -> None:
        self.name = name
        self._parser = parser

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from lsafire.service import parsing
        from lsafire.service.errors import RequestError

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


PERIOD = Parsed("time", "parse_period")
BOX = _Area("west,south,east,north", "parse_box")
TIME_HELP = "A UTC time (2016-06-01T12:00), a whole day (2016-06-01), or START/END."


def enum_option(name: str, kind: type[StrEnum], **more: Any) -> Callable[[Any], Any]:
    return click.option(
        name,
        type=click.Choice([each.value for each in kind]),
        callback=lambda _context, _option, value: value and kind(value),
        **more,
    )


source_option = enum_option(
    "--source", Source, help="Default: lsasaf where there is, else lsafire."
)
