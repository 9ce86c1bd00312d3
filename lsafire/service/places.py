"""`/places`: finds towns, provinces and countries by name, and lists the largest towns of a box."""

from dataclasses import astuple
from functools import cache

import numpy as np
import shapely
from flask import Response

from lsafire import builtin
from lsafire.model.arrays import Integers
from lsafire.model.bounds import WORLD, Box
from lsafire.science.energy.area import Region
from lsafire.science.surface.towns import NameIndex, search_key
from lsafire.service.http.context import Document, RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import GEOJSON
from lsafire.service.http.routes import BBOX, Endpoint, Parameter

DEFAULT_LIMIT, MOST_PLACES = 10, 500
SHORTEST_QUERY = 2  # letters


def find_places(context: RequestContext) -> Response:
    query, box = context.text("q"), context.box() or WORLD
    limit = context.integer("limit", 1, MOST_PLACES) or DEFAULT_LIMIT
    towns, chosen = builtin.towns(), _towns_in(box)
    ranks = np.zeros(len(towns.name), int)
    found: list[tuple[tuple[int, int], Document]] = []
    if query is not None:
        if len(search_key(query)) < SHORTEST_QUERY:
            raise RequestError(f"q must have at least {SHORTEST_QUERY} letters.")
        matches = towns.index.find(query)
        ranks[list(matches)] = list(matches.values())
        chosen = np.intersect1d(chosen, np.fromiter(matches, int))
        found = _find_regions(query, box)
    best = chosen[np.lexsort((-towns.population[chosen], ranks[chosen]))[:limit]]
    found += [((ranks[at], 1), town) for at, town in zip(best, _towns(best), strict=True)]
    found.sort(key=lambda each: each[0])
    features = [feature for _, feature in found[:limit]]
    return context.document(
        {"type": "FeatureCollection", "features": features, "attribution": builtin.PLACES_CREDIT}
    )


def _towns_in(box: Box) -> Integers:
    lon, lat = builtin.towns().lon, builtin.towns().lat
    across = np.any([(lon >= part.west) & (lon <= part.east) for part in box.parts()], axis=0)
    return np.flatnonzero(across & (lat >= box.south) & (lat <= box.north))


def _towns(chosen: Integers) -> list[Document]:
    towns = builtin.towns()
    regions = builtin.province_ids(towns.lon[chosen], towns.lat[chosen]).tolist()
    return [
        _feature(
            "town",
            towns.name[at],
            towns.country[at],
            towns.lon[at],
            towns.lat[at],
            province=builtin.provinces()[region].name if region else None,
            population=int(towns.population[at]),
        )
        for at, region in zip(chosen, regions, strict=True)
    ]


def _find_regions(query: str, box: Box) -> list[tuple[tuple[int, int], Document]]:
    """At one rank, a country comes before the towns, and a province after them."""
    regions, index = _regions()
    parts = [shapely.box(*astuple(part)) for part in box.parts()]
    found = []
    for at, rank in index.find(query).items():
        kind, region = regions[at]
        if shapely.intersects(region.outline, parts).any():
            # Far islands would make a country's box of no use on a map.
            mainland = max(shapely.get_parts(region.outline), key=shapely.area)
            centre = shapely.point_on_surface(mainland)
            feature = _feature(
                kind, region.name, region.id[:3], centre.x, centre.y, region=region.id
            )
            found.append(((rank, 2 * (kind != "country")), feature | {"bbox": mainland.bounds}))
    return found


@cache
def _regions() -> tuple[list[tuple[str, Region]], NameIndex]:
    names, outlines = builtin.country_names(), builtin.countries().outlines
    regions = [("country", Region(code, name, outlines[code])) for code, name in names.items()]
    regions += [("province", each) for each in builtin.provinces().values()]
    return regions, NameIndex([search_key(each.name) for _, each in regions])


def _feature(
    kind: str, name: str, country: str, lon: float, lat: float, **more: object
) -> Document:
    named = {"country": country, "country_name": builtin.country_names().get(country)}
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [round(lon, 4), round(lat, 4)]},
        "properties": {"name": name, "kind": kind, **named, **more},
    }


ENDPOINT = Endpoint(
    "/places",
    "Towns, provinces and countries by name; with no name, the largest towns",
    find_places,
    (GEOJSON,),
    (
        Parameter("q", "The start of a name, or of a word in it. Case and accents do not count."),
        BBOX,
        Parameter(
            "limit",
            "The most places to list.",
            {"type": "integer", "minimum": 1, "maximum": MOST_PLACES, "default": DEFAULT_LIMIT},
        ),
    ),
)
