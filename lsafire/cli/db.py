"""`lsafire db`."""

import os
from dataclasses import asdict
from datetime import UTC, datetime

import click

from lsafire.cli.common import check_config_option, config_option, json_option, print_json, say
from lsafire.errors import LsafireError
from lsafire.paths import home
from lsafire.store.postgres.database import locate_database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.schema import open_database, prepare_if_empty


@click.group()
def db() -> None:
    """Manage the database."""


@db.command()
@config_option
@json_option
def url(as_json: bool) -> None:
    """Print the database's URL, for psql, pg_dump or QGIS. A password is left out."""
    check_config_option()
    with locate_database() as database:
        # The URL is needed to back up a database that this version refuses.
        prepare_if_empty(database)
        _report(as_json, database.url_without_password, url=database.url_without_password)


@db.command()
@config_option
@json_option
def start(as_json: bool) -> None:
    """Start the private database, or check the one that LSAFIRE_DATABASE_URL names."""
    check_config_option()
    with open_database() as database:
        _report(as_json, f"The {database} is ready.", url=database.url_without_password)


@db.command()
@config_option
@json_option
def stop(as_json: bool) -> None:
    """Stop the private database. Its data stay, and the next command starts it again."""
    check_config_option()
    if os.environ.get("LSAFIRE_DATABASE_URL"):
        say("note: The server that LSAFIRE_DATABASE_URL names is left running.")
    stopped = Cluster(home()).stop()
    state = "has stopped" if stopped else "was not running"
    _report(as_json, f"The private database in {home()} {state}.", stopped=stopped)


@db.command()
@config_option
@json_option
def upgrade(as_json: bool) -> None:
    """Bring the tables to this version's schema, and the events to its rule."""
    from lsafire.pipeline.storing import track_events
    from lsafire.store.postgres import schema

    check_config_option()
    with locate_database() as database:
        before, after = schema.upgrade(database)
        track_events(database)
    state = "already had" if before == after else "now has"
    _report(as_json, f"The {database} {state} schema {after}.", before=before, after=after)


@db.command()
@click.option(
    "--before",
    type=click.DateTime(["%Y-%m-%d", "%Y-%m"]),
    metavar="DATE",
    required=True,
    help="The month that holds this date (2020-01-01) is the first to be kept.",
)
@click.option("--yes", is_flag=True, help="Do not ask.")
@click.option("--dry-run", is_flag=True, help="Only say what would go.")
@config_option
@json_option
def prune(before: datetime, yes: bool, dry_run: bool, as_json: bool) -> None:
    """Remove whole months for good, after saying what will go. Reference fires stay."""
    from lsafire.store import pruning

    check_config_option()
    with open_database() as database:
        with database.read() as connection:
            plan = pruning.plan_pruning(connection, before.replace(tzinfo=UTC))
        if plan.months:
            say(
                f"Before {plan.before:%Y-%m-%d}, {database} holds {plan.months[0]} to"
                f" {plan.months[-1]}, in {plan.bytes / 1e6:,.1f} MB. Slot products: {plan.slots:,};"
                f" pixels: {plan.pixels:,}; events: {plan.events:,}; risk maps: {plan.risk_maps:,}."
            )
        removing = bool(plan.months) and not dry_run
        if removing:
            if not yes and not _agrees("Remove them for good?"):
                raise LsafireError("Nothing was removed. Answer y, or give --yes.")
            plan = pruning.prune(database, plan.before)
    outcome = "Removed." if removing else "Nothing was removed."
    if not plan.months:
        outcome = f"No whole month lies before {before:%Y-%m-%d}. {outcome}"
    _report(as_json, outcome, removed=removing, **asdict(plan))


def _agrees(question: str) -> bool:
    try:
        return click.confirm(question, err=True)
    except click.Abort:  # no one is there to answer
        return False


def _report(as_json: bool, text: str, **fields: object) -> None:
    if as_json:
        print_json(fields)
    else:
        click.echo(text)
