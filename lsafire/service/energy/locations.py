"""The named regions: countries, provinces, the LSA SAF's windows, and the user's own."""

from dataclasses import astuple, replace
from functools import cache, lru_cache
from urllib.parse import quote

import shapely
from flask import Response

from lsafire import builtin
from lsafire.formats.text_output import write_csv
from lsafire.science.energy.area import Area, Region
from lsafire.service.http.context import RequestContext, to_json
from lsafire.service.http.media import CSV, GEOJSON, HTML
from lsafire.service.http.routes import Parameter
from lsafire.service.regions import WINDOW_NAMES
from lsafire.store.static_layers import read_regions

FORMATS = (GEOJSON, CSV, HTML)
KINDS = ("user", "window", "country", "province")
KIND = Parameter(
    "kind",
    "Only the regions of this kind. Provinces come only on request.",
    {"type": "string", "enum": list(KINDS)},
)
# Listed outlines are for drawing. Sums use the full ones.
DRAWING_TOLERANCE = 0.02  # degrees
# All that the services at 0 to 45.5 degrees east can see.
IN_VIEW = shapely.box(-80, -70, 125, 80)


def locations(context: RequestContext) -> Response:
    kinds, box = context.names("kind", KINDS) or KINDS[:-1], context.box()
    with context.database.read() as connection:
        own = read_regions(connection, DRAWING_TOLERANCE)
    taken = {each.id for each in own}
    found = [("user", each) for each in own]
    found += [(kind, each) for kind, each in _built_in() if each.id not in taken]
    if "province" in kinds:
        found += [
            ("province", each) for key, each in builtin.provinces().items() if key not in taken
        ]
    parts = [shapely.box(*astuple(part)) for part in box.parts()] if box else []
    found = [
        (kind, each)
        for kind, each in found
        if kind in kinds and (not parts or shapely.intersects(each.outline, parts).any())
    ]
    if context.format is CSV:
        rows = [(each.id, each.name, kind, *each.outline.bounds) for kind, each in found]
        header = ("id", "name", "kind", "west", "south", "east", "north")
        return context.respond(write_csv(header, rows), "locations")
    if context.format is HTML:
        url = f"{context.collection_url}/locations"
        listed = [(each.id, each.name, kind, f"{url}/{quote(each.id)}") for kind, each in found]
        return context.document({"rows": listed}, "locations.html")
    features = b",".join(_feature(kind, each) for kind, each in found)
    links = to_json(context.own_links(FORMATS))
    return context.respond(
        b'{"type":"FeatureCollection","features":[%b],"links":%b}' % (features, links)
    )


@lru_cache(maxsize=1024)  # the map asks for all of them whenever it is opened
def _feature(kind: str, region: Region) -> bytes:
    return to_json(
        {
            "type": "Feature",
            "id": region.id,
            "properties": {"name": region.name, "kind": kind},
            "geometry": shapely.geometry.mapping(region.outline),
        }
    )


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
