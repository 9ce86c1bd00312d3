"""`lsafire report`."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lsafire.cli.common import config_option, current_settings, json_option, print_json, say
from lsafire.cli.jobs import progress_display
from lsafire.cli.options import BOX, OUT_FILE, PERIOD, TIME_HELP, enum_option, source_option
from lsafire.imagers import SERVICES
from lsafire.model.bounds import Box, Period
from lsafire.model.slot import Product, Service, Source

if TYPE_CHECKING:
    from lsafire.science.energy.area import Area
    from lsafire.store.postgres.database import Database

service_option = enum_option(
    "--service",
    SERVICES.values(),
    help="Default: 0deg if the period has any of its slots, and else the one that has most.",
)


@click.command()
@click.option("--time", "period", type=PERIOD, help=f"{TIME_HELP} Default: all that is stored.")
@click.option("--bbox", "box", type=BOX, help="An area, in degrees. Default: the whole disk.")
@click.option("--region", help="A country (AGO), a window (SAfr), or one of your own regions.")
@enum_option("--product", Product, help="Default: frp-pixel, unless only fdm is stored.")
@source_option
@service_option
@click.option(
    "--out",
    type=OUT_FILE,
    default="lsafire-report.html",
    show_default=True,
    help="The HTML file to write.",
)
@config_option
@json_option
def report(
    period: Period | None,
    box: Box | None,
    region: str | None,
    product: Product | None,
    source: Source | None,
    service: Service | None,
    out: Path,
    as_json: bool,
) -> None:
    """Describe the fires of an area and a period, in one HTML file.

    It has their map, their daily and weekly cycles, their shares by land cover and country, and
    their frequency by power.
    """
    from lsafire.reports.html import write_report
    from lsafire.reports.regime.analysis import study_regime, with_stored_product
    from lsafire.reports.regime.pages import introduction, regime_report, totals_table
    from lsafire.science.energy.sums import PixelFilter
    from lsafire.store.postgres.schema import open_database
    from lsafire.store.slots.services import default_service

    if box and region:
        raise click.UsageError("Give --bbox or --region, not both.")
    dry_matter = current_settings().energy.dry_matter
    with open_database() as database, progress_display("Slots") as show:
        area, name = find_area(database, box, region)
        with database.read() as connection:
            service = service or default_service(connection, period or Period(), product, source)
        selection = PixelFilter(service, source, product=product or Product.FRP_PIXEL)
        if product is None:
            selection = with_stored_product(database, selection)
        regime, tally = study_regime(
            database, selection, area, period or Period(), dry_matter, show
        )
    write_report(out, regime_report(regime, tally, name))
    if as_json:
        print_json({"area": name, "report": out} | asdict(regime))
    else:
        click.echo("\n".join([*introduction(regime), "", str(totals_table(regime))]))
    say(f"Wrote {out}")


def find_area(
    database: "Database", box: Box | None, region: str | None
) -> tuple["Area | None", str]:
    import shapely

    from lsafire.science.energy.area import Area
    from lsafire.service.http.errors import RequestError
    from lsafire.service.regions import find_region

    if box:
        outline = shapely.box(*astuple(box))
        if not outline.area:
            raise click.BadParameter("It has no area.", param_hint="--bbox")
        return Area(outline), "{0:g} to {2:g} E, {1:g} to {3:g} N".format(*astuple(box))
    if region is None:
        return None, "Meteosat's view"
    try:
        with database.read() as connection:
            return find_region(connection, region)
    except RequestError as error:
        raise click.BadParameter(str(error), param_hint="--region") from None
