"""`lsafire fetch`."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option, say
from lsafire.cli.jobs import run_job, show_notice
from lsafire.cli.options import OUT_FOLDER, PERIOD, TIME_HELP, fetched_box_option
from lsafire.model.bounds import Box, Period
from lsafire.pipeline.alerts.sender import sending_alerts
from lsafire.pipeline.fetch.fetcher import DETECTOR, Fetcher
from lsafire.pipeline.fetch.job import check_source, fetch_source
from lsafire.science.detection.detectors import DETECTORS
from lsafire.sources import SOURCES
from lsafire.sources.source import Selection
from lsafire.store.postgres.schema import open_database

FIRST_YEAR = 2000  # no source has older data


@click.command()
@click.argument("name", metavar="SOURCE", type=click.Choice(list(SOURCES)))
@click.option("--time", "period", type=PERIOD, help=f"{TIME_HELP} Default: the newest data.")
@fetched_box_option
@click.option(
    "--product",
    "products",
    multiple=True,
    metavar="NAME",
    help="One of the source's products; it may repeat. Default: its usual ones.",
)
@click.option(
    "--detector",
    type=click.Choice(list(DETECTORS)),
    default=DETECTOR,
    show_default=True,
    help="What finds the FRP pixels in imagery.",
)
@click.option("--out", type=OUT_FOLDER, help="Also keep the files in this folder.")
@click.option("--force", is_flag=True, help="Fetch even what the database has.")
@click.option("--dry-run", is_flag=True, help="Check the source and the account; fetch nothing.")
@config_option
@json_option
def fetch(
    name: str,
    period: Period | None,
    box: Box | None,
    products: tuple[str, ...],
    detector: str,
    out: Path | None,
    force: bool,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Download what the database lacks from a data service, and store it.

    \b
    SOURCE     gives                                account
    eumetview  the official MTG fires               none
    ecmwf      forecasts, for the fire risk         none
    firms      VIIRS and MODIS fires                none; a key for older days
    lsasaf     official lists, flags and risk maps  LSASAF_USERNAME, LSASAF_PASSWORD
    eumetsat   SEVIRI and FCI imagery               EUMETSAT_CONSUMER_KEY, _SECRET

    See docs/reference/sources.md.
    """
    if period and (period.start is None or period.start.year < FIRST_YEAR):
        raise click.BadParameter(
            f"It needs a start, in {FIRST_YEAR} or later.", param_hint="--time"
        )
    period = period or Period()
    selection = Selection(period.start, period.end or datetime.now(UTC), box)
    source, settings = SOURCES[name], current_settings()
    own = getattr(settings.sources, name)
    feeds = source.choose(products or own.products, box)
    with closing(source.client(own)) as client:
        if dry_run:
            run_job(check_source(source, client, feeds, selection), "Listing", as_json)
            return
        say(source.credit)
        with open_database() as database, sending_alerts(database, settings, show_notice):
            fetcher = Fetcher(database, source, settings, detector, out, force)
            run_job(fetch_source(fetcher, client, feeds, selection), "Fetching", as_json)
