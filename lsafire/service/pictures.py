"""What the collections that answer OGC API Maps share: the frame of a picture, and its legend."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from flask import Response

from lsafire.formats.gridded import png
from lsafire.model.arrays import Floats
from lsafire.model.gridded import Axes
from lsafire.science.regridding import Edges
from lsafire.service.coverages.subset import BBOX_CRS, HEIGHT, WIDTH, picture_size
from lsafire.service.crs import MERCATOR_RADIUS_M, SUPPORTED, WEB_MERCATOR, parse_crs
from lsafire.service.http import parsing
from lsafire.service.http.context import RequestContext, link
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.media import PNG
from lsafire.service.http.routes import BBOX, OGC_REL, Document, Parameter

CONFORMANCE = tuple(
    f"https://www.opengis.net/spec/ogcapi-maps-1/1.0/conf/{name}"
    for name in ("core", "collection-map", "crs", "png")
)
PARAMETERS = (
    BBOX,
    BBOX_CRS,
    Parameter("crs", "The picture's CRS: CRS84, EPSG:4326 or EPSG:3857."),
    WIDTH,
    HEIGHT,
    Parameter("transparent", "Whether cells without a value are.", {"type": "boolean"}),
    Parameter("bgcolor", "The colour of cells without a value, as 0xRRGGBB."),
)
DEFAULT_SIDE = 1024  # pixels
_MERCATOR_LIMIT = 85.06  # degrees


@dataclass(frozen=True)
class Frame:
    lon: Floats  # of each column
    lat: Floats  # of each row
    background: str | None
    headers: Mapping[str, str]


def read_frame(context: RequestContext, whole: Edges) -> Frame:
    """`whole` is the box, in degrees, of a request that gives none."""
    crs, box = parse_crs("crs", context.text("crs")), _bbox(context) or whole
    box = _in_mercator(box) if crs is WEB_MERCATOR else box
    if min(box[2] - box[0], box[3] - box[1]) < 1e-6:
        raise RequestError("bbox has no area on this map. Give two different corners.")
    axes = Axes.filling(box, *picture_size(context, box, DEFAULT_SIDE))
    pixels, limit = axes.columns * axes.rows, context.settings.service.max_map_pixels
    if pixels > limit:
        raise over_limit("width x height", pixels, limit, "max_map_pixels", "Ask for fewer")
    lon, lat = _in_degrees(axes.x, axes.y) if crs is WEB_MERCATOR else (axes.x, axes.y)
    corners = (box[1], box[0], box[3], box[2]) if crs.latitude_first else box
    headers = {
        "Content-Crs": f"<{crs.uri}>",
        "Content-Bbox": ",".join(f"{edge:.12g}" for edge in corners),
    }
    return Frame(lon, lat, _background(context), headers)


def send_picture(
    context: RequestContext,
    frame: Frame,
    values: Floats,
    legend: png.Legend,
    time: str | None,
    attributes: Mapping[str, str],
) -> Response:
    context.headers |= {**frame.headers, **({"Content-Datetime": time} if time else {})}
    titled = {**attributes, "title": f"{legend.title}, {time}" if time else legend.title}
    body = png.encode(values, legend, titled, frame.background)
    return context.respond(body, warning=attributes.get("warning"))


def send_legend(
    context: RequestContext, legend: png.Legend, warning: str | None = None
) -> Response:
    if context.format is PNG:
        return context.respond(png.encode_legend(legend), warning=warning)
    entries = [
        {
            "label": each.label,
            "color": each.colour,
            "up_to": each.up_to if math.isfinite(each.up_to) else None,
        }
        for each in legend.swatches
    ]
    more = {"warning": warning} if warning else {}
    return context.document({"title": legend.title, "entries": entries, **more})


def describe(context: RequestContext, document: Document) -> None:
    document.setdefault("crs", [each.uri for each in SUPPORTED])
    document["links"] += [
        link(f"{context.collection_url}/map?f=png", f"{OGC_REL}/map", PNG, "Map as png"),
        link(f"{context.collection_url}/legend", f"{OGC_REL}/legend", PNG, "The map's legend"),
    ]


def _bbox(context: RequestContext) -> Edges | None:
    """In degrees. Longitudes may pass 180, as they do on a web map that has been dragged."""
    crs = parse_crs("bbox-crs", context.text("bbox-crs"))
    if (text := context.text("bbox")) is None:
        return None
    corners = np.reshape(parsing.parse_corners("bbox", text), (2, 2))
    west, south, east, north = crs.lonlat(corners).ravel().tolist()
    if max(abs(west), abs(east)) > 720:
        raise RequestError("bbox is far off the globe. For metres, add bbox-crs=EPSG:3857.")
    parsing.checked_box("bbox", west, south, east, north)
    return west, south, east if east >= west else east + 360, north


def _background(context: RequestContext) -> str | None:
    text = context.text("bgcolor")
    match = re.fullmatch(r"(?:0x|#)?([0-9a-f]{6})", text or "ffffff", re.IGNORECASE)
    if not match:
        raise RequestError(f"bgcolor cannot be {quoted(text)}. Write it as 0xRRGGBB.")
    transparent = context.boolean("transparent")
    return None if (text is None if transparent is None else transparent) else f"#{match[1]}"


def _in_degrees(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    lon, lat = (WEB_MERCATOR.lonlat(np.column_stack([each, each])) for each in (x, y))
    return lon[:, 0], lat[:, 1]


def _in_mercator(box: Edges) -> Edges:
    west, east = MERCATOR_RADIUS_M * np.radians(box[::2])
    latitudes = np.radians(np.clip(box[1::2], -_MERCATOR_LIMIT, _MERCATOR_LIMIT))
    south, north = MERCATOR_RADIUS_M * np.arcsinh(np.tan(latitudes))
    return west, south, east, north
