"""`lsafire demo`."""

import shlex
import socket
from dataclasses import asdict
from datetime import UTC, date, datetime

import click

from lsafire.cli.common import config_option, current_settings, json_option, print_json, say
from lsafire.cli.jobs import progress_display
from lsafire.paths import home

DATABASE_NAME = "lsafire_demo"
HOST = "127.0.0.1"
USUAL_PORT = 5000


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help=f"Default: {USUAL_PORT}, or a free one if that is taken.",
)
@click.option("--no-serve", is_flag=True, help="Fill the demo's database, and stop.")
@config_option
@json_option
def demo(port: int | None, no_serve: bool, as_json: bool) -> None:
    """Simulate six hours of imagery and some days of weather, process them, and serve the results.

    The demo has a private database of its own, made anew each time. Yours is not touched.
    """
    say("Simulating imagery and weather, and running the chain on them.")
    from lsafire.pipeline.demo import fill_demo
    from lsafire.store.postgres.embedded import Cluster
    from lsafire.store.postgres.schema import emptied_database

    settings, now = current_settings(), datetime.now(UTC)
    with (
        emptied_database(Cluster(home()), DATABASE_NAME) as database,
        progress_display("Simulating") as show,
    ):
        result = fill_demo(database, settings, now, show)

    def announce(address: str | None) -> None:
        links = _links(address or f"http://{HOST}:{port or USUAL_PORT}", now.date())
        if as_json:
            print_json(asdict(result) | {"database": database.url, "links": links})
            return
        click.echo(result)
        if address:
            click.echo("Serving until Ctrl-C. Try:")
        else:
            url, option = shlex.quote(database.url), f" --port {port}" if port else ""
            click.echo(
                f"Serve it with: LSAFIRE_DATABASE_URL={url} lsafire serve{option}\nThen try:"
            )
        for name, link in links.items():
            click.echo(f"  {name:<12}{link}")

    if no_serve:
        announce(None)
    else:
        from lsafire.service.server import run_server

        run_server(
            database.url, settings, HOST, _default_port() if port is None else port, announce
        )


def _links(address: str, today: date) -> dict[str, str]:
    collections = f"{address}/collections"
    return {
        "API": f"{address}/",
        "fire pixels": f"{collections}/fire-pixels/items",
        "over 500 MW": f"{collections}/frp-pixels/items?filter=frp%3E500&f=csv",
        "MTG pixels": f"{collections}/frp-pixels/items?service=mtg",
        "events": f"{collections}/fire-events/items?sortby=-fre",
        "alerts": f"{collections}/alerts/items?sortby=-time",
        "FRP series": f"{collections}/frp-series/locations/ESP?step=PT1H&f=csv",
        "risk map": f"{collections}/fire-risk/coverage?bbox=-10,36,4,44&datetime={today}&f=GTiff",
        "risk here": f"{collections}/fire-risk/position?coords=POINT%28-7.88%2038.39%29&f=csv",
        "map": f"{address}/map",
    }


def _default_port() -> int:
    try:
        socket.create_server((HOST, USUAL_PORT)).close()
    except OSError:
        return 0
    return USUAL_PORT
