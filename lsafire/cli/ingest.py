"""`lsafire ingest`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option, paths_argument
from lsafire.cli.jobs import run_job, show_notice
from lsafire.cli.options import (
    as_seen_by,
    choose_workers,
    enum_option,
    scheduler_option,
    workers_option,
)
from lsafire.formats.tabular import DateOrder


@click.command()
@paths_argument
@workers_option
@scheduler_option
@click.option("--force", is_flag=True, help="Read the files of finished slots again.")
@enum_option(
    "--date-order", DateOrder, help="CSV: whether 01/02/2024 has the day or the month first."
)
@json_option
@config_option
def ingest(
    paths: tuple[Path, ...],
    workers: int | None,
    scheduler: str | None,
    force: bool,
    date_order: DateOrder | None,
    as_json: bool,
) -> None:
    """Load official LSA SAF products and NASA FIRMS lists.

    A PATH is a file or a folder. Files are told by their content, and may be packed with bzip2,
    gzip or ZIP. Loading a file again changes nothing.
    """
    from lsafire.pipeline.alerts.sender import sending_alerts
    from lsafire.pipeline.ingest.job import ingest_paths
    from lsafire.pipeline.storing import with_events
    from lsafire.store.postgres.schema import open_database

    settings = current_settings()
    pool = choose_workers(workers, scheduler)
    with open_database() as database, sending_alerts(database, settings, show_notice):
        job = ingest_paths(database, as_seen_by(pool, paths), force, pool, date_order)
        run_job(with_events(database, job), "Loading", as_json, with_total=True)
