"""`reference-fires`: NASA FIRMS's MODIS and VIIRS detections."""

from lsafire.model.bounds import Extent
from lsafire.model.reference_fires import ReferenceFires
from lsafire.service.features.api import features_api
from lsafire.service.features.fields import properties_of
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.context import RequestContext
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.features.extents import table_extent
from lsafire.store.features.table import FeatureTable
from lsafire.store.tables.reference_fires import reference_fires

TABLE = FeatureTable(reference_fires, properties_of(ReferenceFires.columns()))


def collection(settings: Settings) -> Collection:
    return Collection(
        "reference-fires",
        "Reference fires",
        "MODIS and VIIRS fire detections from NASA FIRMS, against which the products are scored.",
        ("fire", "MODIS", "VIIRS", "FIRMS"),
        extent=_extent,
        apis=(features_api(TABLE, settings), tiles_api(TABLE)),
    )


def _extent(context: RequestContext) -> Extent:
    with context.database.read() as connection:
        return table_extent(connection, TABLE)
