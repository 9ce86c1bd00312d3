"""`lsafire static`."""

from pathlib import Path

import click

from lsafire.cli.common import config_option, current_settings, json_option
from lsafire.cli.jobs import run_job

file_argument = click.argument(
    "file", required=False, type=click.Path(dir_okay=False, readable=False, path_type=Path)
)
built_in_option = click.option("--built-in", is_flag=True, help="Go back to the built-in layer.")


@click.group()
@config_option
def static() -> None:
    """Replace a built-in layer. The new one is kept in the database."""


@static.command("land-cover")
@file_argument
@click.option(
    "--legend",
    type=click.Choice(["glc2000", "modis", "esa-cci"], case_sensitive=False),
    help="Default: told from the file's name, or from its classes and its water.",
)
@built_in_option
@json_option
@config_option
def land_cover(file: Path | None, legend: str | None, built_in: bool, as_json: bool) -> None:
    """Load land cover: a GeoTIFF, or HDF5 on the MSG grid.

    Each SEVIRI pixel takes its most frequent class. Where the map has no data, the built-in one
    stays in force.
    """
    from lsafire.pipeline.static import load_land_cover, restore_built_in
    from lsafire.store.postgres.schema import open_database
    from lsafire.store.static_layers import LAND_COVER

    _check(file, built_in)
    with open_database() as database:
        job = (
            load_land_cover(database, file, legend)
            if file
            else restore_built_in(database, LAND_COVER)
        )
        run_job(job, "Resampling", as_json)


@static.command()
@file_argument
@built_in_option
@json_option
@config_option
def volcanoes(file: Path | None, built_in: bool, as_json: bool) -> None:
    """Load the Smithsonian's volcano list, or any CSV with a latitude and a longitude."""
    from lsafire.pipeline.static import load_volcanoes, restore_built_in
    from lsafire.store.postgres.schema import open_database
    from lsafire.store.static_layers import VOLCANOES

    _check(file, built_in)
    with open_database() as database:
        job = load_volcanoes(database, file) if file else restore_built_in(database, VOLCANOES)
        run_job(job, "Loading", as_json)


@static.command()
@file_argument
@built_in_option
@json_option
@config_option
def sources(file: Path | None, built_in: bool, as_json: bool) -> None:
    """Load your own static heat sources: a CSV with a latitude and a longitude.

    Pixels at these flares or factories are flagged as static_source, stored ones too. The list
    replaces the one loaded before. The volcanoes, and the sources in FIRMS archives, stay.
    """
    from lsafire.pipeline.static import load_static_sources
    from lsafire.store.postgres.schema import open_database

    _check(file, built_in)
    with open_database() as database:
        run_job(load_static_sources(database, file), "Loading", as_json)


@static.command()
@file_argument
@click.option("--name-field", help="The field of the regions' names. Default: name.")
@click.option("--id-field", help="The field of their ids in URLs. Default: id, or else the name.")
@click.option("--layer", help="The layer, in a file that has several.")
@click.option("--crs", help="The CRS, such as EPSG:3763. Default: the one that the file states.")
@click.option("--encoding", help="A shapefile's, such as cp1253. Default: that of its .cpg file.")
@built_in_option
@json_option
@config_option
def regions(file: Path | None, built_in: bool, as_json: bool, **options: str | None) -> None:
    """Load your own regions for frp-series: GeoJSON, a GeoPackage or a shapefile.

    They replace those loaded before. The countries and the LSA SAF windows stay.
    """
    from lsafire.formats.static.regions import RegionOptions
    from lsafire.pipeline.static import load_regions, remove_regions
    from lsafire.store.postgres.schema import open_database

    _check(file, built_in)
    with open_database() as database:
        chosen = RegionOptions(**options)
        job = load_regions(database, file, chosen) if file else remove_regions(database)
        run_job(job, "Loading", as_json)


def _check(file: Path | None, built_in: bool) -> None:
    current_settings()
    if (file is not None) == built_in:
        raise click.UsageError("Give either a FILE or --built-in.")
