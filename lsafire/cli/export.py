"""`lsafire export`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option
from lsafire.cli.jobs import run_job
from lsafire.cli.options import OUT_FOLDER, PERIOD, TIME_HELP, enum_option, source_option
from lsafire.imagers import SERVICES
from lsafire.model.bounds import Period
from lsafire.model.slot import Service, Source

minimize_option = click.option(
    "--minimize-metadata", is_flag=True, help="FD&M: leave out ELEM_HR, ELEM_SG and ELEM_NC."
)


@click.command()
@click.argument("product", type=click.Choice(["fdm", "frp-pixel", "frp-grid", "frm"]))
@click.option("--time", "period", type=PERIOD, required=True, help=TIME_HELP)
@click.option("--out", type=OUT_FOLDER, required=True, help="The folder to write to.")
@source_option
@enum_option("--service", SERVICES.values(), help="Default: every service.")
@minimize_option
@json_option
@config_option
def export(
    product: str,
    period: Period,
    out: Path,
    source: Source | None,
    service: Service | None,
    minimize_metadata: bool,
    as_json: bool,
) -> None:
    """Write stored products as LSA SAF files, under their official names."""
    from lsafire.pipeline.export.job import EXPORTERS
    from lsafire.pipeline.export.request import ExportRequest
    from lsafire.store.postgres.schema import open_database

    request = ExportRequest(period, out, current_settings(), source, service, minimize_metadata)
    with open_database() as database:
        run_job(EXPORTERS[product](database, request), "Writing", as_json)
