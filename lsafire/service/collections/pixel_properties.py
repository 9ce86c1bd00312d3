"""The properties that the collections of slots and of pixels share."""

from lsafire.model.slot import Service, Source
from lsafire.science.surface.land_cover import LandCover
from lsafire.store.features.table import Property


def country(meaning: str) -> Property:
    return Property("country", f"{meaning}, in ISO 3166 alpha-3, such as AGO.", pattern="[A-Z]{3}")


LAND_COVERS = tuple(each.name.lower() for each in LandCover)
TIME = Property("time", "The start of the slot.")
ORIGIN = (
    Property("source", "Who made the record.", choices=tuple(each.value for each in Source)),
    Property("service", "The imaging service.", choices=tuple(each.value for each in Service)),
    Property("satellite", "The satellite, such as Meteosat-11.", pattern="Meteosat-[0-9]+"),
)
PIXEL_PROPERTIES = (
    TIME,
    Property("grid_line", "The line on the full disk."),
    Property("grid_column", "The column on the full disk."),
    *ORIGIN,
    Property("bt_mir", "Brightness temperature at 3.9 um.", "K"),
    Property("bt_tir", "Brightness temperature at 10.8 um.", "K"),
    Property("view_zenith", "The satellite's zenith angle.", "deg"),
    Property("solar_zenith", "The sun's zenith angle.", "deg"),
    Property("land_cover", "What covers most of the pixel.", choices=LAND_COVERS),
    country("The country at the pixel's centre"),
)
