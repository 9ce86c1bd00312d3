"""`fire-events`."""

from datetime import timedelta

from lsafire.model.slot import Product, Service, Source
from lsafire.service.collections.pixel_properties import LAND_COVERS, country
from lsafire.service.features.api import features_api, slot_extent
from lsafire.service.features.tiles import tiles_api
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.events.reading import event_rows, successor
from lsafire.store.features.table import FeatureTable, Property

PROPERTIES = (
    Property("start", "The first slot in which it was seen."),
    Property("end", "The last slot in which it was seen."),
    Property("active", "Whether it was seen shortly before its service's newest slot."),
    Property("peak_frp", "The most power that its pixels radiated together in one slot.", "MW"),
    Property("peak_time", "The slot of the peak."),
    Property("fre", "Fire radiative energy, as observed.", "MJ"),
    Property("biomass", "The dry matter burnt, from that energy.", "kg"),
    Property("pixel_count", "Its number of records in frp-pixels."),
    country("Where it released the most energy"),
    Property("land_cover", "The cover on which it released the most energy.", choices=LAND_COVERS),
    Property("static_source", "Whether it lies where heat stays for weeks: a flare or industry."),
    Property("source", "Who made its newest record.", choices=tuple(map(str, Source))),
    Property("service", "The imaging service.", choices=tuple(map(str, Service))),
)


def collection(settings: Settings) -> Collection:
    rows = event_rows(settings.energy.dry_matter, timedelta(hours=settings.events.active_hours))
    table = FeatureTable(rows, PROPERTIES, "start", "end")
    return Collection(
        "fire-events",
        "Fire events",
        "Fires followed through time: detections that touch, and are at most a day apart. The"
        " outline is the ground of their pixels, not the burnt area. frp-pixels/items?event_id=ID"
        " gives an event's records.",
        ("fire event", "fire radiative energy", "fuel burnt", "SEVIRI"),
        slot_extent(Product.FRP_PIXEL),
        (
            features_api(table, settings, successor),
            tiles_api(table, totals=("fre", "biomass", "pixel_count")),
        ),
    )
