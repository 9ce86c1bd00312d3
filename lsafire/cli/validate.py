"""`lsafire validate`."""

import click

from lsafire.cli.calibrate import validate_risk
from lsafire.cli.common import config_option


@click.group(commands=[validate_risk])
@config_option
def validate() -> None:
    """Score the stored products, as the LSA SAF's validation reports do."""
