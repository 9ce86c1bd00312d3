"""`slots`: one record for each stored product of each repeat cycle."""

from lsafire.model.slot import Product
from lsafire.service import sky
from lsafire.service.features.api import features_api, slot_extent
from lsafire.service.features.fields import properties_of
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings
from lsafire.store.features.table import FeatureTable, Property
from lsafire.store.tables.pixels import SLOT_COLUMNS
from lsafire.store.tables.slots import outlined_slots

TIME, *ORIGIN = properties_of(SLOT_COLUMNS)
TABLE = FeatureTable(
    outlined_slots,
    (
        TIME,
        Property("product", "The product.", choices=tuple(each.value for each in Product)),
        *ORIGIN,
        Property("pixel_count", "The fire pixels found. 0 means observed, with no fire."),
        Property("frp", "The sum of the pixels' power; null for fdm.", "MW"),
        Property(
            "complete",
            "Whether the input covered all that the service scans, or that the station keeps.",
        ),
        Property("algorithm", "What made the product."),
        Property("version", "The version of the algorithm."),
        Property("inputs", "The names of the files that it was made from."),
        Property("settings", "The settings that it was made with."),
        Property("layers", "The static layers that it was made with."),
        Property("stored", "When it was stored, or last replaced."),
    ),
)


def collection(settings: Settings) -> Collection:
    return Collection(
        "slots",
        "Slots",
        "One record for each product of each repeat cycle, with the outline of what it observed"
        " and how it was made. A time with no record was not observed.",
        ("ledger", "provenance", "SEVIRI", "FCI"),
        slot_extent(),
        (features_api(TABLE, settings), sky.API),
    )
