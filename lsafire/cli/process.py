"""`lsafire process`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option, paths_argument
from lsafire.cli.export import minimize_option
from lsafire.cli.jobs import run_job, show_notice
from lsafire.cli.options import (
    OUT_FOLDER,
    as_seen_by,
    choose_workers,
    scheduler_option,
    workers_option,
)
from lsafire.science.detection.detectors import DETECTORS

detector_option = click.option(
    "--detector",
    type=click.Choice(list(DETECTORS)),
    default="fta",
    show_default=True,
    help="What finds the FRP pixels: temporal also uses earlier slots.",
)


@click.command()
@paths_argument
@click.option(
    "--water-vapour",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A GRIB or netCDF file of total column water vapour, to correct FRP with.",
)
@detector_option
@click.option(
    "--out", type=OUT_FOLDER, help="Also write the products to this folder, as LSA SAF files."
)
@minimize_option
@workers_option
@scheduler_option
@click.option(
    "--force",
    is_flag=True,
    help="Do finished slots again, and replace a stored slot even by a smaller part of it.",
)
@config_option
@json_option
def process(
    paths: tuple[Path, ...],
    water_vapour: Path | None,
    detector: str,
    out: Path | None,
    minimize_metadata: bool,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Detect fires and their power in Level 1 imagery.

    A PATH is a file of SEVIRI (HRIT, native, netCDF) or of FCI (Level 1c chunks or their ZIP), or
    a folder with any number of slots. Slots that were made from the same files in the same way
    are skipped.
    """
    from lsafire.pipeline.alerts.sender import sending_alerts
    from lsafire.pipeline.layers import load_layers
    from lsafire.pipeline.process.job import process_paths
    from lsafire.pipeline.process.products import ProcessingConfig
    from lsafire.pipeline.storing import with_events
    from lsafire.store.postgres.schema import open_database

    settings = current_settings()
    pool = choose_workers(workers, scheduler)
    vapour = None
    if water_vapour:
        from lsafire.formats.weather.water_vapour import read_water_vapour

        vapour = read_water_vapour(*as_seen_by(pool, [water_vapour]))
    with open_database() as database, sending_alerts(database, settings, show_notice):
        config = ProcessingConfig(settings, load_layers(database), vapour, DETECTORS[detector])
        job = process_paths(database, as_seen_by(pool, paths), config, force, pool)
        if out:
            from lsafire.pipeline.export.job import writing_files

            job = writing_files(job, database, out, settings, minimize_metadata)
        run_job(with_events(database, job), "Slots", as_json)
