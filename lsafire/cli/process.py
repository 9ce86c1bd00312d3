"""`lsafire process`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option, paths_argument
from lsafire.cli.jobs import run_job


@click.command()
@paths_argument
@click.option(
    "--water-vapour",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A GRIB or netCDF file of total column water vapour, to correct FRP with.",
)
@click.option("--force", is_flag=True, help="Replace a stored slot even by a smaller part of it.")
@config_option
@json_option
def process(paths: tuple[Path, ...], water_vapour: Path | None, force: bool, as_json: bool) -> None:
    """Detect fires and their power in SEVIRI Level 1.5 imagery.

    A PATH is an HRIT, native or netCDF file, or a folder with any number of slots.
    """
    from lsafire.formats.weather.water_vapour import read_water_vapour
    from lsafire.pipeline.detection import Recipe
    from lsafire.pipeline.layers import load_layers
    from lsafire.pipeline.process import process_paths
    from lsafire.store.schema import open_database

    settings = current_settings()
    vapour = read_water_vapour(water_vapour) if water_vapour else None
    with open_database() as database:
        recipe = Recipe(settings, load_layers(database), vapour)
        run_job(process_paths(database, paths, recipe, force), "Slots", as_json)
