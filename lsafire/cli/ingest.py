"""`lsafire ingest`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option, paths_argument
from lsafire.cli.jobs import run_job


@click.command()
@paths_argument
@json_option
@config_option
def ingest(paths: tuple[Path, ...], as_json: bool) -> None:
    """Load official LSA SAF products and NASA FIRMS lists.

    A PATH is a file or a folder. Files are told by their content, and may be packed with bzip2,
    gzip or ZIP. Loading a file again changes nothing.
    """
    from lsafire.pipeline.ingest import ingest_paths
    from lsafire.store.schema import open_database

    current_settings()
    with open_database() as database:
        run_job(ingest_paths(database, paths), "Loading", as_json)
