"""`frp-pixels`."""

from lsafire.model.slot import Product
from lsafire.service.collections.pixel_properties import PIXEL_PROPERTIES
from lsafire.service.features.api import features_api, slot_extent
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.features.table import FeatureTable, Property
from lsafire.store.ids import time_of_pixel
from lsafire.store.tables.pixels import frp_pixels

RADIANCE = "mW.m-2.sr-1.cm"  # mW m-2 sr-1 (cm-1)-1
TABLE = FeatureTable(
    frp_pixels,
    (
        *PIXEL_PROPERTIES,
        Property("observed", "When the pixel was scanned."),
        Property("frp", "Fire radiative power, corrected for the atmosphere.", "MW"),
        Property("frp_uncertainty", "The uncertainty of the power.", "MW"),
        Property("confidence", "The detection's confidence, from 0 to 1.", "1"),
        Property("saturated", "Whether the 3.9 um channel was saturated."),
        Property("radiance", "The pixel's radiance at 3.9 um.", RADIANCE),
        Property("background_radiance", "The background's radiance at 3.9 um.", RADIANCE),
        Property("transmittance", "The atmosphere's transmittance at 3.9 um.", "1"),
        Property("pixel_area", "The pixel's area on the ground.", "km2"),
        Property("event_id", "The id in fire-events of the fire that the pixel belongs to."),
    ),
    time_of_id=time_of_pixel,
    ledger=Product.FRP_PIXEL,
)


def collection(settings: Settings) -> Collection:
    return Collection(
        "frp-pixels",
        "Fire radiative power (FRP-PIXEL)",
        "The centres of burning SEVIRI pixels, with the power that each fire radiates.",
        ("active fire", "fire radiative power", "FRP-PIXEL", "SEVIRI"),
        slot_extent(Product.FRP_PIXEL),
        (features_api(TABLE, settings), tiles_api(TABLE, totals=("frp",))),
    )
