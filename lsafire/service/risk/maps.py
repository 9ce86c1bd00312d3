"""OGC API Maps for `fire-risk`: one field of one day as a PNG, and its legend."""

import math
import re
from itertools import pairwise

import numpy as np
from flask import Response

from lsafire.formats.gridded import png
from lsafire.formats.gridded.png import Legend, Swatch
from lsafire.model.arrays import Floats
from lsafire.model.gridded import Axes, Quantity
from lsafire.model.slot import Source
from lsafire.science.regridding import Edges
from lsafire.science.risk.maps import ALL_FIELDS, RISK5
from lsafire.service.coverages.subset import BBOX_CRS, HEIGHT, WIDTH, picture_size
from lsafire.service.crs import MERCATOR_RADIUS_M, WEB_MERCATOR, parse_crs
from lsafire.service.http import parsing
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.media import JSON, PNG
from lsafire.service.http.routes import BBOX, DATETIME, Endpoint, Parameter
from lsafire.service.risk import reading

DEFAULT_SIDE = 1024  # pixels
_MERCATOR_LIMIT = 85.06  # degrees
_FIELD = Parameter(
    "properties", "The field to draw.", {"type": "string", "enum": ALL_FIELDS, "default": "risk"}
)

_RAMP = ("#e4f1e6", "#f6efb0", "#fad67f", "#f7ab60", "#e8794b", "#c2433f", "#7f1f45")
_STEPS = {
    "ffmc": (60, 75, 84, 88, 91, 94),
    "dmc": (10, 25, 50, 100, 150, 250),
    "dc": (50, 150, 300, 450, 600, 800),
    "isi": (2, 4, 7, 10, 15, 25),
    "bui": (15, 30, 60, 100, 150, 250),
    "fwi": (5, 10, 20, 30, 40, 50),
    "dsr": (0.5, 2, 5, 10, 20, 30),
}
_CLASSES = {
    "risk": ("#8fc9b9", "#f7cd63", "#c2433f"),
    RISK5: ("#b9dcc4", "#f6e58d", "#f7ab60", "#d9573f", "#7f1f45"),
    "table_ref": ("#e69f00", "#009e73", "#0072b2", "#f0e442", "#d55e00", "#cc79a7", "#bbbbbb"),
    "flag": ("#d5e4ee", "#009e73", "#56b4e9", "#d55e00", "#cc79a7"),
}


def picture(context: RequestContext) -> Response:
    crs, name = (
        parse_crs("crs", context.text("crs")),
        context.choice("properties", ALL_FIELDS) or "risk",
    )
    degrees, background = _bbox(context), _background(context)
    with reading.chosen_maps(context, context.period()) as maps:
        if len(maps.days) > 1:
            raise RequestError("A picture shows one day. Give datetime as in 2017-04-05.")
        box = degrees or reading.axes_around(maps.extent.bounds, reading.RESOLUTION).box
        box = _in_mercator(box) if crs is WEB_MERCATOR else box
        if min(box[2] - box[0], box[3] - box[1]) < 1e-6:
            raise RequestError("bbox has no area on this map. Give two different corners.")
        axes = Axes.filling(box, *picture_size(context, box, DEFAULT_SIDE))
        pixels, limit = axes.columns * axes.rows, context.settings.service.max_map_pixels
        if pixels > limit:
            raise over_limit("width x height", pixels, limit, "max_map_pixels", "Ask for fewer")
        places = _in_degrees(axes.x, axes.y) if crs is WEB_MERCATOR else (axes.x, axes.y)
        values, legend = maps.layer(name, *places), _legend(maps, name)
    ((day, used),) = maps.days.items()
    attributes = {**reading.attributes(used), "title": f"{legend.title}, {day}"}
    response = context.respond(png.encode(values, legend, attributes, background))
    corners = (box[1], box[0], box[3], box[2]) if crs.latitude_first else box
    response.headers["Content-Crs"] = f"<{crs.uri}>"
    response.headers["Content-Bbox"] = ",".join(f"{edge:.12g}" for edge in corners)
    response.headers["Content-Datetime"] = day.isoformat()
    return response


def legend(context: RequestContext) -> Response:
    name = context.choice("properties", ALL_FIELDS) or "risk"
    with reading.chosen_maps(context, context.period()) as maps:
        found = _legend(maps, name)
    if context.format is PNG:
        return context.respond(png.encode_legend(found))
    entries = [
        {
            "label": each.label,
            "color": each.colour,
            "up_to": each.up_to if math.isfinite(each.up_to) else None,
        }
        for each in found.swatches
    ]
    return context.document({"title": found.title, "entries": entries})


def _legend(maps: reading.Maps, name: str) -> png.Legend:
    sources = {each.run.source for day in maps.days.values() for each in day}
    return legend_of(maps.quantities()[name], Source.SIMULATED in sources)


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


def legend_of(quantity: Quantity, simulated: bool) -> Legend:
    title = f"{quantity.title} (simulated)" if simulated else quantity.title
    if quantity.categories:
        swatches = (
            Swatch(each.value, colour, each.name.replace("_", " ").capitalize())
            for each, colour in zip(quantity.categories, _CLASSES[quantity.name], strict=True)
        )
        return Legend(title, tuple(swatches))
    steps = _STEPS[quantity.name]
    labels = (
        f"up to {steps[0]}",
        *(f"{low} to {high}" for low, high in pairwise(steps)),
        f"above {steps[-1]}",
    )
    return Legend(title, tuple(map(Swatch, (*steps, math.inf), _RAMP, labels)))
