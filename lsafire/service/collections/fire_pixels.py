"""`fire-pixels`."""

from lsafire.model.slot import Product
from lsafire.service.collections.pixel_properties import PIXEL_PROPERTIES
from lsafire.service.features.api import features_api, slot_extent
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.features.table import FeatureTable, Property
from lsafire.store.ids import time_of_pixel
from lsafire.store.tables.pixels import fire_pixels

TABLE = FeatureTable(
    fire_pixels,
    (
        *PIXEL_PROPERTIES,
        Property("bt_120", "Brightness temperature at 12.0 um.", "K"),
        Property("reflectance_06", "Reflectance at 0.6 um; null by night.", "1"),
        Property("reflectance_08", "Reflectance at 0.8 um; null by night.", "1"),
    ),
    time_of_id=time_of_pixel,
    ledger=Product.FDM,
)


def collection(settings: Settings) -> Collection:
    return Collection(
        "fire-pixels",
        "Fire pixels (FD&M)",
        "The centres of the SEVIRI pixels in which the FiDAlgo detector found an active fire.",
        ("active fire", "FD&M", "SEVIRI"),
        slot_extent(Product.FDM),
        (features_api(TABLE, settings), tiles_api(TABLE)),
    )
