"""`lsafire calibrate` and `lsafire validate risk`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from lsafire.cli.common import config_option, current_settings, json_option, print_json, say
from lsafire.cli.jobs import progress_display
from lsafire.cli.options import BOX, OUT_FILE, PERIOD, TIME_HELP, enum_option, source_option
from lsafire.model.bounds import Box, Period
from lsafire.model.slot import Product, Source


def _sample_options(command: Callable[..., None]) -> Any:
    for option in (
        config_option,
        json_option,
        source_option,
        enum_option("--product", Product, help="Default: fdm, unless frp-pixel has more days."),
        click.option("--bbox", "box", type=BOX, help="A part of the area that has classes."),
        click.option("--time", "period", type=PERIOD, help=f"{TIME_HELP} Default: all days."),
    ):
        command = option(command)
    return command


@click.command()
@click.option(
    "--out",
    type=OUT_FILE,
    default="lsafire-classes.toml",
    show_default=True,
    help="The class table to write. Its report goes beside it, as .html.",
)
@click.option(
    "--cell",
    type=click.FloatRange(0.25, 90),
    help="Make a case of each cell of this many degrees. Default: of the whole area.",
)
@click.option("--all-days", is_flag=True, help="Keep no days for `lsafire validate risk`.")
@_sample_options
def calibrate(
    out: Path,
    cell: float | None,
    all_days: bool,
    period: Period | None,
    box: Box | None,
    product: Product | None,
    source: Source | None,
    as_json: bool,
) -> None:
    """Fit the limits of the risk classes to the stored FWI and fire pixels.

    Give the table that it writes to `lsafire risk --classes`.
    """
    from lsafire.formats.class_table import write_class_table
    from lsafire.reports.html import report_text, write_report
    from lsafire.reports.risk.calibration import calibrate_classes
    from lsafire.reports.risk.cases import Choice
    from lsafire.reports.risk.pages import calibration_report, sample_facts
    from lsafire.store.postgres.schema import open_database

    if out.suffix.lower() == ".html":
        raise click.BadParameter("It names the table, such as classes.toml.", param_hint="--out")
    settings = current_settings().calibration
    choice, page = Choice(period or Period(), box, product, source), out.with_suffix(".html")
    with open_database() as database, progress_display("Days") as show:
        found = calibrate_classes(
            database, choice, settings, show, cell=cell or 0, all_days=all_days
        )
    report = calibration_report(found)
    write_class_table(out, found.table)
    write_report(page, report)
    if as_json:
        table = found.table.as_plain()
        for block, fit in zip(table["classes"], found.fits, strict=True):
            block |= {"cases": fit.cases, "kept_because": fit.kept_because}
        files = {"table": out, "report": page, "days_held_out": found.days_held_out}
        print_json(sample_facts(found.sample) | files | table)
    else:
        click.echo(report_text(report))
    say(f"Wrote {out} and {page}")


@click.command("risk")
@click.option(
    "--classes",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A class table. Default: that of the newest map.",
)
@click.option(
    "--out",
    type=OUT_FILE,
    default="lsafire-validation-risk.html",
    show_default=True,
    help="The HTML file to write.",
)
@_sample_options
def validate_risk(
    classes: Path | None,
    out: Path,
    period: Period | None,
    box: Box | None,
    product: Product | None,
    source: Source | None,
    as_json: bool,
) -> None:
    """Score the risk classes against the stored fires, on days that they were not fitted to."""
    from lsafire.formats.class_table import read_class_table
    from lsafire.reports.html import report_text, write_report
    from lsafire.reports.risk.calibration import validate_classes
    from lsafire.reports.risk.cases import Choice
    from lsafire.reports.risk.pages import sample_facts, validation_report
    from lsafire.store.postgres.schema import open_database

    settings = current_settings().calibration
    choice = Choice(period or Period(), box, product, source)
    table = read_class_table(classes) if classes else None
    with open_database() as database, progress_display("Days") as show:
        found = validate_classes(database, choice, settings, show, table)
    report = validation_report(found)
    write_report(out, report)
    if as_json:
        facts = {"table": found.table.name, "report": out, "scores": found.scores}
        print_json(sample_facts(found.sample) | facts)
    else:
        click.echo(report_text(report))
    say(f"Wrote {out}")
