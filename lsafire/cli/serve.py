"""`lsafire serve`."""

import click

from lsafire.cli.common import config_option, current_settings, say

host_option = click.option(
    "--host", default="127.0.0.1", show_default=True, help="The address to listen on."
)
port_option = click.option(
    "--port",
    default=5000,
    show_default=True,
    type=click.IntRange(0, 65535),
    help="0 takes a free one.",
)


@click.command()
@host_option
@port_option
@config_option
def serve(host: str, port: int) -> None:
    """Publish the database through the OGC API, until interrupted."""
    from lsafire.service.server import run_server
    from lsafire.store.postgres.schema import open_database

    settings = current_settings()
    with open_database() as database:
        url = database.url
    run_server(url, settings, host, port, lambda address: say(f"Serving at {address}"))
