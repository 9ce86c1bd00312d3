"""`lsafire live`."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import click

from lsafire.cli.common import config_option, current_settings
from lsafire.cli.continuous import log_option, log_step, stop_on_signals
from lsafire.cli.options import fetched_box_option
from lsafire.cli.serve import host_option, port_option
from lsafire.model.bounds import Box
from lsafire.pipeline.results import Notice
from lsafire.store.postgres.database import locate_database
from lsafire.store.postgres.schema import open_database


@click.command()
@fetched_box_option
@host_option
@port_option
@click.option("--no-serve", is_flag=True, help="Only fetch and store, beside `lsafire serve`.")
@log_option
@config_option
def live(box: Box | None, host: str, port: int, no_serve: bool, as_json: bool) -> None:
    """Fetch today's fires and tomorrow's risk, store them and serve them, until stopped.

    With no account it has MTG's fires, FIRMS and the risk forecast. It also uses the LSA SAF and
    the EUMETSAT Data Store if it finds their accounts. See docs/guides/live-feeds.md.
    """
    settings = current_settings()
    with open_database() as database:
        url = database.url
    with stop_on_signals() as stop, ExitStack() as stack:
        if not no_serve:
            from lsafire.service.server import server_process

            address = stack.enter_context(server_process(url, settings, host, port, stop))
            # For the links in alerts.
            linked = replace(settings.service, url=settings.service.url or address)
            settings = replace(settings, service=linked)
            log_step(Notice(f"Serving at {address} until Ctrl-C. The map: {address}/map"), as_json)
        # Only now, so that the map opens at once, and the server's processes stay small.
        from lsafire.pipeline.alerts.sender import sending_alerts
        from lsafire.pipeline.fetch.live import follow_sources

        stack.enter_context(sending_alerts(database, settings, partial(log_step, as_json=as_json)))
        for step in follow_sources(locate_database, settings, box, stop):
            log_step(step, as_json)
