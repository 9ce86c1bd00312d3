"""`lsafire risk`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option, paths_argument
from lsafire.cli.jobs import run_job
from lsafire.formats.weather.rain import RainRule
from lsafire.pipeline.risk import RiskChain, compute_risk
from lsafire.science.grid import WINDOWS
from lsafire.store.schema import open_database


@click.command()
@paths_argument
@click.option(
    "--window",
    type=click.Choice(list(WINDOWS), case_sensitive=False),
    default="Euro",
    show_default=True,
    help="The LSA SAF region to compute. Only Euro has risk classes.",
)
@click.option(
    "--reanalysis",
    type=click.Choice([RainRule.HOURLY.value, RainRule.SINCE_MIDNIGHT.value], case_sensitive=False),
    help="Whose rule for rain the files follow. Default: told from the files.",
)
@click.option("--keep-stale", is_flag=True, help="Mark later days as stale; do not update them.")
@json_option
@config_option
def risk(
    paths: tuple[Path, ...], window: str, reanalysis: str | None, keep_stale: bool, as_json: bool
) -> None:
    """Compute fire weather indices and risk classes from weather.

    A PATH is a file or a folder of ECMWF forecasts (GRIB), or of ERA5 or ERA5-Land (netCDF, GRIB
    or ZIP). Days run in order, each from the moisture codes of the day before.
    """
    settings = current_settings().risk
    rule = RainRule(reanalysis) if reanalysis else None
    with open_database() as database:
        chain = RiskChain(database, settings, window)
        run_job(compute_risk(chain, paths, rule, update=not keep_stale), "Weather", as_json)
