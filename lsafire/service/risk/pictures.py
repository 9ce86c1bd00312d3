"""OGC API Maps for `fire-risk`: one field of one day as a PNG, and its legend."""

import math
import re

import numpy as np
from flask import Response
from pygeoapi.provider.base import BaseProvider

from lsafire.formats.gridded import png
from lsafire.science.arrays import Floats
from lsafire.science.gridded import Axes
from lsafire.science.regridding import Edges
from lsafire.science.risk.maps import FIELDS
from lsafire.science.slot import Source
from lsafire.service import parsing
from lsafire.service.call import Call
from lsafire.service.coverages.selection import BBOX_CRS, HEIGHT, WIDTH, picture_size
from lsafire.service.crs import MERCATOR_RADIUS_M, WEB_MERCATOR, parse_crs
from lsafire.service.declaration import BBOX, DATETIME, Endpoint, Parameter
from lsafire.service.errors import RequestError, over_limit, quoted
from lsafire.service.media import JSON, PNG
from lsafire.service.risk import reading
from lsafire.service.risk.legends import legend_of

DEFAULT_SIDE = 1024  # pixels
_MERCATOR_LIMIT = 85.06  # degrees
_FIELD = Parameter(
    "properties", "The field to draw.", {"type": "string", "enum": FIELDS, "default": "risk"}
)


class RiskMapProvider(BaseProvider):  # type: ignore[misc]
    """pygeoapi lists a map for a collection that has a provider of this kind."""


def picture(call: Call) -> Response:
    crs, name = parse_crs("crs", call.text("crs")), call.choice("properties", FIELDS) or "risk"
    degrees, background = _bbox(call), _background(call)
    with reading.chosen_maps(call, call.period()) as maps:
        if len(maps.days) > 1:
            raise RequestError("A picture shows one day. Give datetime as in 2017-04-05.")
        box = degrees or reading.axes_around(maps.extent.bounds, reading.RESOLUTION).box
        box = _in_mercator(box) if crs is WEB_MERCATOR else box
        if min(box[2] - box[0], box[3] - box[1]) < 1e-6:
            raise RequestError("bbox has no area on this map. Give two different corners.")
        axes = Axes.filling(box, *picture_size(call, box, DEFAULT_SIDE))
        pixels, limit = axes.columns * axes.rows, call.settings.service.max_map_pixels
        if pixels > limit:
            raise over_limit("width x height", pixels, limit, "max_map_pixels", "Ask for fewer")
        places = _in_degrees(axes.x, axes.y) if crs is WEB_MERCATOR else (axes.x, axes.y)
        values, legend = maps.layer(name, *places), _legend(maps, name)
    ((day, used),) = maps.days.items()
    attributes = {**reading.attributes(used), "title": f"{legend.title}, {day}"}
    response = call.respond(png.encode(values, legend, attributes, background))
    corners = (box[1], box[0], box[3], box[2]) if crs.latitude_first else box
    response.headers["Content-Crs"] = f"<{crs.uri}>"
    response.headers["Content-Bbox"] = ",".join(f"{edge:.12g}" for edge in corners)
    response.headers["Content-Datetime"] = day.isoformat()
    return response


def legend(call: Call) -> Response:
    name = call.choice("properties", FIELDS) or "risk"
    with reading.chosen_maps(call, call.period()) as maps:
        found = _legend(maps, name)
    if call.format is PNG:
        return call.respond(png.encode_legend(found))
    entries = [
        {
            "label": each.label,
            "color": each.colour,
            "up_to": each.up_to if math.isfinite(each.up_to) else None,
        }
        for each in found.swatches
    ]
    return call.document({"title": found.title, "entries": entries})


def _legend(maps: reading.Maps, name: str) -> png.Legend:
    sources = {each.run.source for day in maps.days.values() for each in day}
    return legend_of(maps.quantities()[name], Source.SIMULATED in sources)


def _bbox(call: Call) -> Edges | None:
    """In degrees. Longitudes may pass 180, as they do on a web map that has been dragged."""
    crs = parse_crs("bbox-crs", call.text("bbox-crs"))
    if (text := call.text("bbox")) is None:
        return None
    corners = np.reshape(parsing.parse_corners("bbox", text), (2, 2))
    west, south, east, north = crs.lonlat(corners).ravel().tolist()
    if max(abs(west), abs(east)) > 720:
        raise RequestError("bbox is far off the globe. For metres, add bbox-crs=EPSG:3857.")
    parsing.checked_box("bbox", west, south, east, north)
    return west, south, east if east >= west else east + 360, north


def _background(call: Call) -> str | None:
    text = call.text("bgcolor")
    match = re.fullmatch(r"(?:0x|#)?([0-9a-f]{6})", text or "ffffff", re.IGNORECASE)
    if not match:
        raise RequestError(f"bgcolor cannot be {quoted(text)}. Write it as 0xRRGGBB.")
    transparent = call.boolean("transparent")
    return None if (text is None if transparent is None else transparent) else f"#{match[1]}"


def _in_degrees(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    lon, lat = (WEB_MERCATOR.lonlat(np.column_stack([each, each])) for each in (x, y))
    return lon[:, 0], lat[:, 1]


def _in_mercator(box: Edges) -> Edges:
    west, east = MERCATOR_RADIUS_M * np.radians(box[::2])
    latitudes = np.radians(np.clip(box[1::2], -_MERCATOR_LIMIT, _MERCATOR_LIMIT))
    south, north = MERCATOR_RADIUS_M * np.arcsinh(np.tan(latitudes))
    return west, south, east, north


ENDPOINTS = (
    Endpoint(
        "/map",
        "A picture of one field",
        picture,
        (PNG,),
        (
            _FIELD,
            DATETIME,
            *reading.WHICH_MAPS,
            BBOX,
            BBOX_CRS,
            Parameter("crs", "The picture's CRS: CRS84, EPSG:4326 or EPSG:3857."),
            WIDTH,
            HEIGHT,
            Parameter("transparent", "Whether cells without a value are.", {"type": "boolean"}),
            Parameter("bgcolor", "The colour of cells without a value, as 0xRRGGBB."),
        ),
    ),
    Endpoint(
        "/legend",
        "The colours of a picture",
        legend,
        (PNG, JSON),
        (_FIELD, DATETIME, *reading.WHICH_MAPS),
    ),
)
