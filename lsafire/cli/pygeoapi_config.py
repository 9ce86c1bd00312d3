"""`lsafire pygeoapi-config`."""

import os

import click

from lsafire.cli.common import config_option, current_settings, settings_path


@click.command()
@config_option
def pygeoapi_config() -> None:
    """Print a configuration with which an unchanged pygeoapi serves this database.

    It holds no password: where LSAFIRE_DATABASE_URL is set, it refers to that variable, which
    pygeoapi then needs too.
    """
    import yaml

    from lsafire.model.bounds import Extent
    from lsafire.service.registry import load_collections
    from lsafire.service.site import base_config, page_limits, resource
    from lsafire.store.postgres.schema import open_database

    settings = current_settings()
    with open_database() as database:
        is_private = not os.environ.get("LSAFIRE_DATABASE_URL")
        definition = {"data": database.url if is_private else "${LSAFIRE_DATABASE_URL}"}
    if path := settings_path():
        definition["settings"] = str(path.resolve())
    # The extents stay open, because pygeoapi refuses any time outside the one in its configuration.
    resources = {
        each.id: resource(each, Extent(), **definition) | {"limits": page_limits(settings)}
        for each in load_collections(settings)
    }
    config = base_config(settings) | {"resources": resources}
    click.echo(yaml.safe_dump(config, sort_keys=False, width=100), nl=False)
