"""`lsafire db`."""

import os

import click

from lsafire.cli.common import config_option, json_option, print_json, say
from lsafire.paths import home
from lsafire.store.cluster import Cluster
from lsafire.store.database import locate_database
from lsafire.store.schema import open_database, prepare_if_empty


@click.group()
def db() -> None:
    """Manage the database."""


@db.command()
@config_option
@json_option
def url(as_json: bool) -> None:
    """Print the database's URL, for psql, pg_dump or QGIS. A password is left out."""
    with locate_database() as database:
        # The URL is needed to back up a database that this version refuses.
        prepare_if_empty(database)
        _report(as_json, database.url_without_password, url=database.url_without_password)


@db.command()
@config_option
@json_option
def start(as_json: bool) -> None:
    """Start the private database, or check the one that LSAFIRE_DATABASE_URL names."""
    with open_database() as database:
        _report(as_json, f"The {database} is ready.", url=database.url_without_password)


@db.command()
@config_option
@json_option
def stop(as_json: bool) -> None:
    """Stop the private database. Its data stay, and the next command starts it again."""
    if os.environ.get("LSAFIRE_DATABASE_URL"):
        say("note: The server that LSAFIRE_DATABASE_URL names is left running.")
    stopped = Cluster(home()).stop()
    state = "has stopped" if stopped else "was not running"
    _report(as_json, f"The private database in {home()} {state}.", stopped=stopped)


@db.command()
@config_option
@json_option
def upgrade(as_json: bool) -> None:
    """Bring the tables to this version's schema, in one transaction."""
    from lsafire.store import migrations

    with locate_database() as database:
        before, after = migrations.upgrade(database)
    state = "already had" if before == after else "now has"
    _report(as_json, f"The {database} {state} schema {after}.", before=before, after=after)


def _report(as_json: bool, text: str, **fields: object) -> None:
    if as_json:
        print_json(fields)
    else:
        click.echo(text)
