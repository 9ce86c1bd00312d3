"""`lsafire status`."""

from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import click

from lsafire.cli.common import config_option, json_option, print_json
from lsafire.store.schema import open_database
from lsafire.store.status import Gap, Holding, holdings, newest_gaps

MINUTE = "%Y-%m-%d %H:%M"


@click.command()
@click.option(
    "--gaps",
    type=click.IntRange(0, 1_000_000),
    default=5,
    show_default=True,
    help="How many of each product's newest gaps to list.",
)
@config_option
@json_option
def status(gaps: int, as_json: bool) -> None:
    """Show what is stored, how fresh it is, and the gaps. Times are UTC."""
    now = datetime.now(UTC)
    with open_database() as database, database.read() as connection:
        products = [(each, newest_gaps(connection, each, gaps)) for each in holdings(connection)]
    if as_json:
        described = [
            asdict(each) | {"age_seconds": round((now - each.last).total_seconds()), "gaps": found}
            for each, found in products
        ]
        print_json({"database": database.url_without_password, "products": described})
        return
    click.echo(database)
    for holding, found in products:
        click.echo(_describe(holding, found, now))
    if not products:
        click.echo("No slots are stored. Load some with lsafire process or lsafire ingest.")


def _describe(holding: Holding, gaps: list[Gap], now: datetime) -> str:
    lines = [
        f"\n{holding.product} from {holding.source}, {holding.service}",
        f"  {holding.first:{MINUTE}} to {holding.last:{MINUTE}}, {_age(now - holding.last)} old",
        f"  slots: {holding.slots:,} ({holding.incomplete_slots:,} incomplete),"
        f" missing: {holding.missing_slots:,}, pixels: {holding.pixel_count:,}",
    ]
    lines += [f"  gap: {gap.first:{MINUTE}} to {gap.last:{MINUTE}} ({gap.slots:,})" for gap in gaps]
    return "\n".join(lines)


def _age(age: timedelta) -> str:
    if age >= timedelta(days=2):
        return f"{age.days:,} days"
    if age >= timedelta(hours=2):
        return f"{age // timedelta(hours=1)} hours"
    return f"{age // timedelta(minutes=1)} min"
