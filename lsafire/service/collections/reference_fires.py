"""`reference-fires`: NASA FIRMS's MODIS and VIIRS detections."""

from lsafire.model.bounds import Extent
from lsafire.model.reference_fires import CONFIDENCE_CLASSES, INSTRUMENTS, TYPES
from lsafire.service.features.api import features_api
from lsafire.service.http.context import RequestContext
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.features.extents import table_extent
from lsafire.store.features.table import FeatureTable, Property
from lsafire.store.tables.reference_fires import reference_fires

TABLE = FeatureTable(
    reference_fires,
    (
        Property("time", "When the satellite passed over"),
        Property("satellite", "The satellite", choices=tuple(INSTRUMENTS)),
        Property("instrument", "Its imager", choices=("MODIS", "VIIRS")),
        Property("frp", "Fire radiative power", "MW"),
        Property("bt_mir", "Brightness temperature near 4 um", "K"),
        Property("bt_tir", "Brightness temperature near 11 um", "K"),
        Property("scan", "The pixel's size across the swath", "km"),
        Property("track", "The pixel's size along the swath", "km"),
        Property("confidence", "From 0 to 1; MODIS only"),
        Property("confidence_class", "The confidence as a class", choices=CONFIDENCE_CLASSES),
        Property("daynight", "By day or by night", choices=("D", "N")),
        Property("type", "The presumed source of the heat; archives only", choices=TYPES),
        Property("version", "FIRMS's collection; NRT marks near real time"),
    ),
)


def collection(settings: Settings) -> Collection:
    return Collection(
        "reference-fires",
        "Reference fires",
        "MODIS and VIIRS fire detections from NASA FIRMS, against which the products are scored.",
        ("fire", "MODIS", "VIIRS", "FIRMS"),
        extent=_extent,
        apis=(features_api(TABLE, settings),),
    )


def _extent(context: RequestContext) -> Extent:
    with context.database.read() as connection:
        return table_extent(connection, TABLE)
