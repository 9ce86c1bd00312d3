"""The `lsafire` command."""

import gc
import importlib
import io
import sys
from typing import Any

import click

from lsafire import __version__
from lsafire.cli.common import config_option, show_error
from lsafire.cli.examples import epilog
from lsafire.errors import LsafireError, SettingsError

# Each is the function of that name in the module of that name, imported only when it runs.
COMMANDS = {
    "live": "Fetch today's fires and tomorrow's risk, and serve them, until stopped.",
    "demo": "Simulate imagery and weather, process them, and serve the results.",
    "fetch": "Download what the database lacks from a data service, and store it.",
    "process": "Detect fires and their power in Level 1 imagery.",
    "risk": "Compute fire weather indices and risk classes from weather.",
    "ingest": "Load official LSA SAF products and FIRMS lists.",
    "static": "Load land cover, volcanoes, static heat sources or regions.",
    "export": "Write stored products in the LSA SAF's file formats.",
    "validate": "Score the products against MODIS or VIIRS, and the risk classes against fires.",
    "watch": "Process files as they arrive in a folder.",
    "alerts": "Tell people and programs when a fire starts, grows or goes quiet.",
    "serve": "Publish the database through the OGC API.",
    "pygeoapi-config": "Print a configuration with which pygeoapi serves the database.",
    "report": "Describe the fires of an area and a period, in one HTML file.",
    "calibrate": "Fit the risk classes to the stored FWI and fires.",
    "status": "Show what is stored, how fresh it is, and the gaps.",
    "db": "Manage the database.",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(importlib.import_module(f"lsafire.cli.{name}"), name)
        command.epilog = epilog(cmd_name)
        for action, each in getattr(command, "commands", {}).items():
            # click would cut a summary to fit one line.
            each.short_help = each.get_short_help_str(limit=1000)
            each.epilog = epilog(cmd_name, action)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        # The libraries make a million lasting objects. Looking for garbage among them as they are
        # imported is slow. Do not skip that at the exit: HDF5 crashes over what a failed open left.
        gc.set_threshold(50_000)
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A name that the terminal's encoding lacks must not end a run.
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except LsafireError as error:
            show_error(error)
            ctx.exit(2 if isinstance(error, SettingsError) else 1)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lsafire")
@config_option
def main() -> None:
    """Meteosat fire detection, fire radiative power and fire risk, in PostGIS.

    LSAFIRE_DATABASE_URL names the database. Without it, lsafire runs a private one under
    LSAFIRE_HOME. To begin, try lsafire demo. Each command's --help has examples.
    """
