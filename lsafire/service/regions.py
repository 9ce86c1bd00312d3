"""Finds the region that a request names."""

from unicodedata import normalize

from lsafire.formats import builtin
from lsafire.places import provinces
from lsafire.science.energy.area import Area
from lsafire.science.surface.towns import search_key
from lsafire.service.http.errors import RequestError, quoted
from lsafire.store.postgres.database import Connection
from lsafire.store.static_layers import read_region

WINDOW_NAMES = {
    "Euro": "Europe",
    "NAfr": "Northern Africa",
    "SAfr": "Southern Africa",
    "SAme": "South America",
}


def find_region(connection: Connection, key: str) -> tuple[Area, str]:
    """A region's area and name. The user's own region replaces a built-in one of the same id."""
    code = next((each for each in WINDOW_NAMES if each.upper() == key.upper()), key.upper())
    if region := read_region(connection, normalize("NFC", key)) or read_region(connection, code):
        return Area(region.outline), region.name
    if code in WINDOW_NAMES:
        return Area.of_window(code), f"{WINDOW_NAMES[code]} (LSA SAF window)"
    code = next(
        (each for each, name in builtin.country_names().items() if name.upper() == code), code
    )
    if code in builtin.country_names():
        return Area(builtin.countries().outlines[code], country=code), builtin.country_names()[code]
    plain = search_key(key)
    named = [
        each
        for each in provinces().values()
        if plain in (search_key(each.id), search_key(each.name))
    ]
    if len(named) == 1:
        if own := read_region(connection, named[0].id):
            return Area(own.outline), own.name
        return Area(named[0].outline), named[0].name
    if named:
        ids = ", ".join(each.id for each in named)
        raise RequestError(f"Several provinces are called {quoted(key)}. Use one of: {ids}.")
    raise RequestError(
        f"There is no region {quoted(key)}. Use a country's name or ISO 3166 alpha-3 code, a"
        " province's name or id, one of"
        f" {', '.join(WINDOW_NAMES)}, or the id of a region of your own.",
        404,
    )
