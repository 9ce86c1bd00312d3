"""`lsafire alerts`."""

import re
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import click

from lsafire.cli.common import config_option, current_settings, json_option, print_json, say
from lsafire.cli.jobs import show_notice
from lsafire.cli.options import BOX
from lsafire.errors import LsafireError
from lsafire.model.bounds import Box
from lsafire.store.alerts import subscriptions as stored
from lsafire.store.postgres.schema import open_database

if TYPE_CHECKING:
    import shapely

    from lsafire.store.postgres.database import Connection

LONGEST_NAME = 100
LARGEST_RADIUS_KM = 5000
# A country also has the fires just off its built-in coast, which is coarse.
COAST_DEGREES = 0.01


class _HidingAddresses(click.Group):
    """An address in the wrong place, as in `--to URL URL`, would be repeated in the error."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            if (hidden := _hide(error.format_message())) != error.format_message():
                raise click.UsageError(hidden, error.ctx) from None
            raise
        except LsafireError as error:
            if (hidden := _hide(str(error))) != str(error):
                raise LsafireError(hidden) from None
            raise


def _hide(text: str) -> str:
    # The one address that errors give as an example is the database's.
    return re.sub(r"\b(?!postgresql:)(\w+)://\S*[^\s.)']", r"\1://...", text)


@click.group(cls=_HidingAddresses)
def alerts() -> None:
    """Tell people and programs when a fire starts, grows or goes quiet.

    live, watch, fetch, ingest and process send alerts as they store slots. See
    docs/guides/alerts.md.
    """


def _parse_near(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        lon, lat, km = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("give LON,LAT,KM, as in -7.9,38.57,30") from None
    if not (abs(lon) <= 180 and abs(lat) <= 90 and 0 < km <= LARGEST_RADIUS_KM):
        raise click.BadParameter(f"give degrees east and north, and up to {LARGEST_RADIUS_KM} km")
    return [lon, lat, km]


@alerts.command()
@click.argument("name")
@click.option("--region", metavar="ID", help="A country, a province, or a region of your own.")
@click.option("--bbox", "box", type=BOX, help="A box, in degrees.")
@click.option("--near", metavar="LON,LAT,KM", callback=_parse_near, help="A circle.")
@click.option(
    "--to",
    "urls",
    metavar="URL",
    multiple=True,
    required=True,
    help="A webhook (http or https), or an address of Apprise's. It may repeat.",
)
@click.option(
    "--min-frp",
    type=click.FloatRange(0, 1e6),
    default=0,
    metavar="MW",
    help="Wait until a fire has this much power.",
)
@config_option
@json_option
def add(
    name: str,
    region: str | None,
    box: Box | None,
    near: list[float] | None,
    urls: tuple[str, ...],
    min_frp: float,
    as_json: bool,
) -> None:
    """Subscribe to the fires of an area. The API shows NAME, but never an address."""
    from lsafire.pipeline.alerts.channels import channel_of

    current_settings()
    if [region, box, near].count(None) != 2:
        raise click.UsageError("Give one of --region, --bbox and --near.")
    if not (name.strip() and name.isprintable() and len(name) <= LONGEST_NAME) or "://" in name:
        raise click.UsageError(f"NAME must be up to {LONGEST_NAME} letters, and not an address.")
    if not min_frp >= 0:
        raise click.UsageError("--min-frp must be a number.")
    urls, kinds = tuple(dict.fromkeys(url.strip() for url in urls)), []
    for number, url in enumerate(urls, 1):
        if not (kind := channel_of(url)):
            raise click.UsageError(
                f"Address {number} of --to is neither a webhook nor a whole address of Apprise's."
                " docs/guides/alerts.md has examples."
            )
        kinds.append(kind)
    with open_database() as database, database.write() as connection:
        outline, words = _area(connection, region, box, near)
        new = stored.Subscription(name, words, min_frp, kinds)
        stored.add_subscription(connection, new, outline, urls)
    if as_json:
        print_json(new)
    else:
        click.echo(f"Added {new}. `lsafire alerts test` sends it a message now.")


def _area(
    connection: "Connection", region: str | None, box: Box | None, near: list[float] | None
) -> tuple["shapely.Geometry", str]:
    import shapely

    from lsafire.science.energy.area import Area
    from lsafire.service.regions import find_region

    if near:
        lon, lat, km = near
        return Area.around(lon, lat, km * 1000).outline, f"{km:g} km around {lon:g},{lat:g}"
    if box:
        edges = box.west, box.south, box.east, box.north
        return shapely.box(*edges).convex_hull, f"the box {','.join(f'{e:g}' for e in edges)}"
    area, words = find_region(connection, region or "")
    return area.outline.buffer(COAST_DEGREES, quad_segs=1) if area.country else area.outline, words


@alerts.command("list")
@config_option
@json_option
def list_all(as_json: bool) -> None:
    """Show the subscriptions, and how many of their alerts are waiting."""
    current_settings()
    with open_database() as database, database.read() as connection:
        found = stored.list_subscriptions(connection)
    if as_json:
        print_json({"subscriptions": found})
    else:
        click.echo("\n".join(map(str, found)) or "There is no subscription.")


@alerts.command()
@click.argument("name")
@config_option
@json_option
def remove(name: str, as_json: bool) -> None:
    """End a subscription. Its alerts that are waiting are not sent."""
    current_settings()
    with open_database() as database, database.write() as connection:
        stored.remove_subscription(connection, name)
    if as_json:
        print_json({"removed": name})
    else:
        click.echo(f"Removed {name}.")


@alerts.command()
@click.argument("name")
@config_option
@json_option
def test(name: str, as_json: bool) -> None:
    """Send a test message to each of a subscription's addresses."""
    from lsafire.pipeline.alerts.channels import channel_of, send
    from lsafire.pipeline.alerts.sender import public_address
    from lsafire.science.alerts import Kind

    address, now = public_address(current_settings()), datetime.now(UTC)
    with open_database() as database, database.read() as connection:
        urls = stored.read_addresses(connection, name)
    # No real alert has a negative id.
    alert = {"id": -round(now.timestamp() * 1000), "kind": Kind.TEST, "time": now}
    alert |= {"subscription": name, "exercise": False}
    results = [
        {"receiver": number, "channel": channel_of(url), "error": send(url, alert, address)}
        for number, url in enumerate(urls, 1)
    ]
    if as_json:
        print_json({"results": results})
    for each in results:
        who = f"Receiver {each['receiver']} ({each['channel']})"
        if each["error"]:
            say(f"error: {who} {each['error']}. Check its address.")
        elif not as_json:
            click.echo(f"{who} took the message.")
    if any(each["error"] for each in results):
        click.get_current_context().exit(1)


@alerts.command()
@config_option
@json_option
def send(as_json: bool) -> None:
    """Deliver what is waiting, and tell subscribers if the data have stopped."""
    from lsafire.pipeline.alerts.sender import ANSWER_SECONDS, sending_alerts
    from lsafire.pipeline.storing import track_events
    from lsafire.store.alerts.deliveries import retry_now

    settings = current_settings()
    with open_database() as database:
        track_events(database)  # a command that was killed may have left that undone
        with database.write() as connection:
            retry_now(connection)
        with sending_alerts(database, settings, show_notice, ANSWER_SECONDS) as sender:
            pass
        with database.read() as connection:
            waiting = sum(each.waiting for each in stored.list_subscriptions(connection))
    if as_json:
        print_json({"sent": sender.sent, "waiting": waiting})
    else:
        click.echo(f"Sent {sender.sent:,}.")
    if waiting:
        raise LsafireError(f"{waiting:,} still wait. `lsafire alerts list` says why.")
