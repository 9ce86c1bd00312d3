"""`fire-events`."""

from datetime import timedelta

from lsafire.model.columns import Column
from lsafire.model.slot import Product
from lsafire.service.features.api import features_api, slot_extent
from lsafire.service.features.fields import properties_of
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.events.reading import event_rows, successor
from lsafire.store.features.table import FeatureTable
from lsafire.store.tables.events import EVENT_COLUMNS

# `event_rows` computes these when they are read.
COMPUTED = {
    "active": Column("Whether it was seen shortly before its service's newest slot."),
    "biomass": Column("The dry matter burnt, from that energy.", "kg"),
}
RELEASED_ORDER = (
    *("start", "end", "active", "peak_frp", "peak_time", "fre", "biomass", "pixel_count"),
    *("country", "land_cover", "static_source", "source", "service"),
)


def collection(settings: Settings) -> Collection:
    rows = event_rows(settings.energy.dry_matter, timedelta(hours=settings.events.active_hours))
    properties = properties_of(EVENT_COLUMNS | COMPUTED, RELEASED_ORDER)
    table = FeatureTable(rows, properties, "start", "end", "until", takes_region=True)
    return Collection(
        "fire-events",
        "Fire events",
        "Fires followed through time: each day's neighbouring detections continue one fire. The"
        " outline is the ground of their pixels, not the burnt area. frp-pixels/items?event_id=ID"
        " gives an event's records.",
        ("fire event", "fire radiative energy", "fuel burnt", "SEVIRI", "FCI"),
        slot_extent(Product.FRP_PIXEL),
        (
            features_api(table, settings, successor),
            tiles_api(table, totals=("fre", "biomass", "pixel_count")),
        ),
    )
