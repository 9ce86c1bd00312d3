"""The options and the output that all commands share."""

import json
import os
import sys
from dataclasses import asdict, is_dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsafire.errors import LsafireError

if TYPE_CHECKING:
    from lsafire.settings import Settings

CONFIG_KEY = "lsafire.config"


def _remember_config(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is not None:
        context.meta[CONFIG_KEY] = path


# Accepted before and after the command's name.
config_option = click.option(
    "--config",
    type=click.Path(path_type=Path),
    callback=_remember_config,
    expose_value=False,
    help="A TOML file of settings. Default: LSAFIRE_CONFIG.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
# Unchecked here: one bad path must not keep the others from being stored.
paths_argument = click.argument(
    "paths",
    metavar="PATH...",
    nargs=-1,
    required=True,
    type=click.Path(path_type=Path, readable=False),
)


def settings_path() -> Path | None:
    path = click.get_current_context().meta.get(CONFIG_KEY) or os.environ.get("LSAFIRE_CONFIG")
    return Path(path) if path else None


def current_settings() -> "Settings":
    from lsafire.settings import load_settings

    return load_settings(settings_path())


def check_config_option() -> None:
    """For a command that needs no settings, and must work whatever LSAFIRE_CONFIG names."""
    if CONFIG_KEY in click.get_current_context().meta:
        current_settings()


def printable(message: object) -> str:
    """A file's name can hold anything, so control characters are escaped."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(message))


def say(message: object) -> None:
    """One line on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def show_error(error: LsafireError) -> None:
    say(f"error: {error}")


def print_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2, default=as_json_value, allow_nan=False))


def as_json_value(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    if isinstance(value, date | Path):
        return str(value)
    return value.item()  # a NumPy scalar
