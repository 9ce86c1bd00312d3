"""`lsafire validate`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lsafire.cli.calibrate import validate_risk
from lsafire.cli.common import config_option, current_settings, json_option, print_json, say
from lsafire.cli.jobs import progress_display
from lsafire.cli.options import BOX, OUT_FILE, PERIOD, TIME_HELP, enum_option, source_option
from lsafire.cli.report import find_area, service_option
from lsafire.model.bounds import Box, Period
from lsafire.model.slot import Product, Service, Source

if TYPE_CHECKING:
    from lsafire.reports.html import Report
    from lsafire.reports.validation.overpasses import Question
    from lsafire.store.postgres.database import Database


@click.group(commands=[validate_risk])
@config_option
def validate() -> None:
    """Score the stored products, as the LSA SAF's validation reports do."""


def _options(command: Callable[..., None]) -> Any:
    page = f"lsafire-validation-{command.__name__}.html"
    for option in (
        config_option,
        json_option,
        click.option(
            "--out", type=OUT_FILE, default=page, show_default=True, help="The HTML to write."
        ),
        service_option,
        source_option,
        click.option(
            "--reference",
            type=click.Choice(["MODIS", "VIIRS"], case_sensitive=False),
            default="MODIS",
            show_default=True,
        ),
        click.option(
            "--region",
            help="Ground that the FIRMS lists cover whole: a country (AGO), a window (SAfr), a"
            " region of your own, or WEST,SOUTH,EAST,NORTH. Default: that between the detections.",
        ),
        click.option("--bbox", "box", type=BOX, help="Score only this area."),
        click.option("--time", "period", type=PERIOD, help=f"{TIME_HELP} Default: all slots."),
    ):
        command = option(command)
    return command


@validate.command()
@_options
@enum_option("--product", Product, default=Product.FDM.value, help="Whose fires. Default: fdm.")
def fdm(out: Path, as_json: bool, **choices: Any) -> None:
    """Score fire detection against FIRMS: POD and FAR on squares of 3 x 3 pixels."""
    from lsafire.reports.validation.pages import fdm_report
    from lsafire.reports.validation.scores import score_fdm
    from lsafire.store.postgres.schema import open_database

    settings = current_settings().validation
    with open_database() as database, progress_display("Days") as show:
        scores, squares = score_fdm(database, _question(database, **choices), settings, show)
    _present(fdm_report(scores, squares), asdict(scores), out, as_json)


@validate.command()
@_options
def frp(out: Path, as_json: bool, **choices: Any) -> None:
    """Score FRP-PIXEL and FRP-GRID against FIRMS: omission, commission and power."""
    from lsafire.reports.validation.pages import frp_report
    from lsafire.reports.validation.scores import score_frp
    from lsafire.store.postgres.schema import open_database

    settings = current_settings()
    with open_database() as database, progress_display("Days") as show:
        question = _question(database, Product.FRP_PIXEL, **choices)
        scores, pairs = score_frp(database, question, settings, show)
    _present(frp_report(scores, pairs), asdict(scores), out, as_json)


def _question(
    database: "Database",
    product: Product,
    period: Period | None,
    box: Box | None,
    region: str | None,
    reference: str,
    source: Source | None,
    service: Service | None,
) -> "Question":
    from lsafire.reports.validation.overpasses import Question
    from lsafire.store.slots.services import default_service

    with database.read() as connection:
        service = service or default_service(connection, period or Period(), product, source)
    within = find_area(database, box, None)[0]
    corners = BOX.convert(region, None, None) if region and region.count(",") >= 3 else None
    covered = find_area(database, corners, region)[0]
    return Question(
        product,
        period or Period(),
        reference,
        service,
        source,
        within.outline if within else None,
        covered.outline if covered else None,
        covered.country if covered else None,
    )


def _present(report: "Report", scores: dict[str, Any], out: Path, as_json: bool) -> None:
    from lsafire.reports.html import report_text, write_report

    write_report(out, report)
    if as_json:
        print_json(scores | {"report": out})
    else:
        click.echo(report_text(report))
    say(f"Wrote {out}")
