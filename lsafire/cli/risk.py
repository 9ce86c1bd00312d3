"""`lsafire risk`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lsafire.cli.common import config_option, current_settings, json_option, paths_argument
from lsafire.cli.jobs import run_job
from lsafire.cli.options import OUT_FOLDER
from lsafire.formats.tabular import DateOrder
from lsafire.formats.weather.rain import RainRule
from lsafire.imagers.seviri import WINDOWS

if TYPE_CHECKING:
    from lsafire.pipeline.results import Job

REANALYSES = [RainRule.HOURLY.value, RainRule.SINCE_MIDNIGHT.value]


@click.command()
@paths_argument
@click.option(
    "--window",
    type=click.Choice(list(WINDOWS), case_sensitive=False),
    default="Euro",
    help="The LSA SAF region to compute. Default: Euro, the only one with risk classes.",
)
@click.option(
    "--classes",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A class table from `lsafire calibrate`.",
)
@click.option(
    "--out",
    type=OUT_FOLDER,
    help="Also write each map to this folder, as LSA SAF HDF5.",
)
@click.option(
    "--reanalysis",
    type=click.Choice(REANALYSES, case_sensitive=False),
    help="Whose rule for rain the files follow. Default: told from the files.",
)
@click.option("--keep-stale", is_flag=True, help="Mark later days as stale; do not update them.")
@click.option("--latitude", type=click.FloatRange(-90, 90), help="CSV: the station's latitude.")
@click.option(
    "--start",
    type=(click.FloatRange(0, 101), click.FloatRange(0, 1e4), click.FloatRange(0, 1e4)),
    metavar="FFMC DMC DC",
    help="CSV: the codes of the day before the first. Default: 85 6 15.",
)
@click.option(
    "--date-order",
    type=click.Choice([each.value for each in DateOrder]),
    help="CSV: whether 01/02/2024 has the day or the month first.",
)
@json_option
@config_option
def risk(
    paths: tuple[Path, ...],
    window: str,
    classes: Path | None,
    out: Path | None,
    reanalysis: str | None,
    keep_stale: bool,
    latitude: float | None,
    start: tuple[float, float, float] | None,
    date_order: str | None,
    as_json: bool,
) -> None:
    """Compute fire weather indices and risk classes from weather.

    A PATH is a file or a folder of ECMWF forecasts (GRIB), or of ERA5 or ERA5-Land (netCDF, GRIB
    or ZIP). Days run in order, each from the moisture codes of the day before. A station's CSV
    gives a table on standard output, and is not stored.
    """
    from lsafire.pipeline.inputs import list_files
    from lsafire.pipeline.risk.stations import StationOptions, split_off_stations, tabulate_stations

    settings = current_settings().risk
    settings = replace(settings, classes=str(classes or settings.classes))
    order = DateOrder(date_order) if date_order else None

    def maps(files: list[Path]) -> "Job":
        from lsafire.pipeline.export.risk_maps import writing_maps
        from lsafire.pipeline.risk.job import RiskChain, compute_risk
        from lsafire.store.postgres.schema import open_database

        rule = RainRule(reanalysis) if reanalysis else None
        with open_database() as database:
            chain = RiskChain(database, settings, window)
            job = compute_risk(chain, files, rule, update=not keep_stale)
            yield from writing_maps(job, database, out) if out else job

    def everything() -> "Job":
        files, unlisted = list_files(paths)
        stations, gridded, unreadable = split_off_stations(files)
        yield from unlisted + unreadable
        if start and gridded:
            raise click.UsageError(
                "--start is for a station's CSV. Maps start from the stored day before, or cold."
            )
        for_maps = {
            "--window": window != "Euro",
            "--classes": classes,
            "--out": out,
            "--reanalysis": reanalysis,
            "--keep-stale": keep_stale,
        }
        if stations and not gridded and (unused := list(filter(for_maps.get, for_maps))):
            raise click.UsageError(
                f"{unused[0]} is for maps. A station's table goes to standard output."
            )
        options = StationOptions(settings.day_length, latitude, order, start)
        yield from tabulate_stations(stations, options)
        if gridded:
            yield from maps(gridded)

    run_job(everything(), "Weather", as_json)
