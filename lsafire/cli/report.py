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
    "--max-view-zenith",
    type=click.FloatRange(1, 90),
    default=75.0,
    show_default=True,
    metavar="DEGREES",
    help="Leave out what is seen at a larger angle, where stray sunlight passes for fire.",
)
@click.option(
    "--burnt-areas",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Polygons in GeoJSON, a GeoPackage or a shapefile. Adds the fuel burnt per square metre.",
)
@click.option("--layer", help="The layer of --burnt-areas, if it has several.")
@click.option("--crs", help="The CRS of --burnt-areas, if it does not state one.")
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
    max_view_zenith: float,
    burnt_areas: Path | None,
    layer: str | None,
    crs: str | None,
    out: Path,
    as_json: bool,
) -> None:
    """Describe the fires of an area and a period, in one HTML file.

    It has their power through time, emissions, map, daily and weekly cycles, shares by land cover
    and country, sizes and saturation.
    """
    from lsafire.formats.static.regions import RegionOptions, read_outlines
    from lsafire.reports.html import write_report
    from lsafire.reports.regime.analysis import study_regime, with_stored_product
    from lsafire.reports.regime.pages import introduction, regime_report, totals_table
    from lsafire.science.energy.sums import PixelFilter
    from lsafire.store.postgres.schema import open_database
    from lsafire.store.slots.services import default_service

    if box and region:
        raise click.UsageError("Give --bbox or --region, not both.")
    if (layer or crs) and not burnt_areas:
        raise click.UsageError("--layer and --crs describe --burnt-areas. Give that too.")
    settings = current_settings()
    outlines = (
        read_outlines(burnt_areas, RegionOptions(layer=layer, crs=crs)) if burnt_areas else []
    )
    with open_database() as database, progress_display("Slots") as show:
        area, name = find_area(database, box, region)
        with database.read() as connection:
            service = service or default_service(connection, period or Period(), product, source)
        selection = PixelFilter(
            service, source, max_view_zenith=max_view_zenith, product=product or Product.FRP_PIXEL
        )
        if product is None:
            selection = with_stored_product(database, selection)
        if outlines and selection.product is not Product.FRP_PIXEL:
            raise click.UsageError("--burnt-areas needs frp-pixel, because fdm has no power.")
        regime, tally = study_regime(
            database, selection, area, period or Period(), outlines, settings, show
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
