"""`lsafire status`."""

from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import click

from lsafire.cli.common import config_option, current_settings, json_option, print_json, printable
from lsafire.store.postgres.schema import open_database
from lsafire.store.risk.reader import stored_extent
from lsafire.store.sources import SourceHealth, source_health
from lsafire.store.status import Gap, Holding, OtherHoldings, holdings, newest_gaps, other_holdings

RISK_FIELDS = ("first_day", "last_day", "sources", "map_count", "stale_count")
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
    current_settings()
    now = datetime.now(UTC)
    with open_database() as database, database.read() as connection:
        products = [(each, newest_gaps(connection, each, gaps)) for each in holdings(connection)]
        risk, others = stored_extent(connection), other_holdings(connection)
        sources = source_health(connection, now)
    if as_json:
        described = [
            asdict(each) | {"age_seconds": round((now - each.last).total_seconds()), "gaps": found}
            for each, found in products
        ]
        maps = risk and {name: getattr(risk, name) for name in RISK_FIELDS}
        stored = {"database": database.url_without_password, "products": described, "risk": maps}
        print_json(stored | asdict(others) | {"sources": sources})
        return
    click.echo(database)
    for holding, found in products:
        click.echo(_describe(holding, found, now))
    if others.has_frp_grid and not products:
        click.echo("Official FRP-GRID hours are stored, but no slots.")
    elif not products:
        click.echo("No slots are stored. Get some with lsafire live, lsafire process or ingest.")
    if risk:
        click.echo(
            f"\nfire-risk from {' and '.join(risk.sources)}\n  {risk.first_day} to {risk.last_day}"
            f"\n  maps: {risk.map_count:,} ({risk.stale_count:,} stale)"
        )
    if others.reference_fires:
        click.echo(f"\nreference-fires: {others.reference_fires:,}")
    _show_sources(sources)
    _show_others(others)


def _show_sources(sources: list[SourceHealth]) -> None:
    if sources:
        click.echo("\nSources:")
    for each in sources:
        data = "no data yet"
        if each.age_seconds is not None:
            data = f"newest {each.newest:{MINUTE}}, {_age(timedelta(seconds=each.age_seconds))} old"
        click.echo(f"  {each.name}: {each.state}, {data}")
        if each.last_error:
            time = f"{each.last_error_time:{MINUTE}}"
            click.echo(f"    last error, at {time}: {printable(each.last_error)}")


def _show_others(others: OtherHoldings) -> None:
    loaded = others.layers | ({"regions": f"{others.regions:,}"} if others.regions else {})
    if loaded:
        click.echo("\nLoaded by lsafire static:")
        for layer, name in loaded.items():
            click.echo(f"  {layer}: {printable(name)}")
    if others.slots_awaiting_events:
        click.echo(
            f"\nSlots not yet in fire-events: {others.slots_awaiting_events:,}. Unless a command is"
            " at work on them, the next process or ingest adds them."
        )
    if others.refused_files:
        click.echo("\nThe newest files that lsafire watch refused:")
        for message in others.refused_files:
            click.echo(f"  {printable(message)}")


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
