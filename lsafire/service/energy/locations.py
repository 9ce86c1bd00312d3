"""The named regions: countries, the LSA SAF's windows, and the user's own."""

from dataclasses import astuple, replace
from functools import cache
from urllib.parse import quote

import shapely
from flask import Response

from lsafire.formats import builtin
from lsafire.formats.spreadsheet import write_csv
from lsafire.science.energy.area import Area, Region
from lsafire.service.call import Call, to_json
from lsafire.service.declaration import Parameter
from lsafire.service.errors import RequestError, quoted
from lsafire.service.media import CSV, GEOJSON, HTML
from lsafire.store.database import Connection
from lsafire.store.regions import read_region, read_regions

FORMATS = (GEOJSON, CSV, HTML)
KINDS = ("user", "window", "country")
KIND = Parameter("kind", "Only the regions of this kind.", {"type": "string", "enum": list(KINDS)})
WINDOW_NAMES = {
    "Euro": "Europe",
    "NAfr": "Northern Africa",
    "SAfr": "Southern Africa",
    "SAme": "South America",
}
# Listed outlines are for drawing. Sums use the full ones.
DRAWING_TOLERANCE = 0.02  # degrees
# All that the services at 0 to 45.5 degrees east can see.
IN_VIEW = shapely.box(-80, -70, 125, 80)


def find_region(connection: Connection, key: str) -> tuple[Area, str]:
    """Its area and its name. The user's own region comes before a built-in one of the same id."""
    if region := read_region(connection, key):
        return Area(region.outline), region.name
    for window, name in WINDOW_NAMES.items():
        if key.lower() == window.lower():
            return Area.of_window(window), f"{name} (LSA SAF window)"
    if (code := key.upper()) in builtin.country_names():
        return Area(builtin.countries().outlines[code], country=code), builtin.country_names()[code]
    raise RequestError(
        f"There is no region {quoted(key)}. Use a country's ISO 3166 alpha-3 code, one of"
        f" {', '.join(WINDOW_NAMES)}, or another id that /locations lists.",
        404,
    )


def locations(call: Call) -> Response:
    kinds, box = call.names("kind", KINDS) or KINDS, call.box()
    with call.database.read() as connection:
        own = read_regions(connection, DRAWING_TOLERANCE)
    taken = {each.id for each in own}
    found = [("user", each) for each in own]
    found += [(kind, each) for kind, each in _built_in() if each.id not in taken]
    parts = [shapely.box(*astuple(part)) for part in box.parts()] if box else []
    found = [
        (kind, each)
        for kind, each in found
        if kind in kinds and (not parts or shapely.intersects(each.outline, parts).any())
    ]
    if call.format is CSV:
        rows = [(each.id, each.name, kind, *each.outline.bounds) for kind, each in found]
        header = ("id", "name", "kind", "west", "south", "east", "north")
        return call.respond(write_csv(header, rows), "locations")
    if call.format is HTML:
        url = f"{call.collection_url}/locations"
        listed = [(each.id, each.name, kind, f"{url}/{quote(each.id)}") for kind, each in found]
        return call.document({"rows": listed}, "locations.html")
    features = [
        {
            "type": "Feature",
            "id": each.id,
            "properties": {"name": each.name, "kind": kind},
            "geometry": shapely.geometry.mapping(each.outline),
        }
        for kind, each in found
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return call.respond(to_json(collection | {"links": call.own_links(FORMATS)}))


@cache
def _built_in() -> list[tuple[str, Region]]:
    names = builtin.country_names()
    windows = [Region(key, name, Area.of_window(key).outline) for key, name in WINDOW_NAMES.items()]
    countries = [
        Region(code, names[code], outline)
        for code, outline in sorted(builtin.countries().outlines.items())
        if IN_VIEW.intersects(outline)
    ]
    return [
        (kind, replace(each, outline=shapely.simplify(each.outline, DRAWING_TOLERANCE)))
        for kind, regions in (("window", windows), ("country", countries))
        for each in regions
    ]
