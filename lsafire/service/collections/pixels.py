"""`fire-pixels` and `frp-pixels`."""

from functools import partial

from lsafire.model.columns import Column
from lsafire.model.slot import Product
from lsafire.service.features.api import features_api, slot_extent
from lsafire.service.features.fields import properties_of
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.events.reading import (
    current_event_id,
    event_of,
    is_static_source,
    joined_to_events,
    near_events,
)
from lsafire.store.features.table import FeatureTable
from lsafire.store.ids import time_of_pixel
from lsafire.store.tables import pixels as tables

# The properties in their released order. New ones follow these by themselves.
SHARED = (
    *("time", "grid_line", "grid_column", "source", "service", "satellite"),
    *("bt_mir", "bt_tir", "view_zenith", "solar_zenith", "land_cover", "country"),
)
FDM_ORDER = (*SHARED, "bt_120", "reflectance_06", "reflectance_08")
FRP_ORDER = (
    *(*SHARED, "observed", "frp", "frp_uncertainty", "confidence", "saturated", "radiance"),
    *("background_radiance", "transmittance", "pixel_area", "event_id"),
)
FDM_TABLE = FeatureTable(
    tables.fire_pixels,
    properties_of(tables.FIRE_PIXEL_COLUMNS, FDM_ORDER),
    time_of_id=time_of_pixel,
    ledger=Product.FDM,
)
# These are looked up when they are read.
OF_EVENTS = {
    "event_id": Column("The id in fire-events of the fire that the pixel belongs to."),
    "static_source": Column("Whether it lies at a flare, industry or a volcano."),
}
FRP_TABLE = FeatureTable(
    tables.frp_pixels,
    properties_of(tables.FRP_PIXEL_COLUMNS | OF_EVENTS, FRP_ORDER),
    time_of_id=time_of_pixel,
    ledger=Product.FRP_PIXEL,
    computed={"event_id": event_of, "static_source": is_static_source},
    extended=joined_to_events,
    finders={"event_id": partial(near_events, tables.frp_pixels)},
    current_ids={"event_id": current_event_id},
)


GEOREFERENCE = (
    " Official pixels from before December 2017 lie about half a pixel north-west of the fire, as"
    " in the LSA SAF's files. lsafire's own pixels are corrected for that."
)


def fire_pixels(settings: Settings) -> Collection:
    return Collection(
        "fire-pixels",
        "Fire pixels (FD&M)",
        "The centres of the SEVIRI pixels in which the FiDAlgo detector found an active fire."
        + GEOREFERENCE,
        ("active fire", "FD&M", "SEVIRI"),
        slot_extent(Product.FDM),
        (features_api(FDM_TABLE, settings), tiles_api(FDM_TABLE)),
    )


def frp_pixels(settings: Settings) -> Collection:
    return Collection(
        "frp-pixels",
        "Fire radiative power (FRP-PIXEL)",
        "The centres of burning pixels, with the power that each fire radiates." + GEOREFERENCE,
        ("active fire", "fire radiative power", "FRP-PIXEL", "SEVIRI", "FCI", "MTG"),
        slot_extent(Product.FRP_PIXEL),
        (features_api(FRP_TABLE, settings), tiles_api(FRP_TABLE, totals=("frp",))),
    )
