"""OGC API Maps for `fire-risk`: one field of one day as a PNG, and its legend."""

import math
from itertools import pairwise

from flask import Response

from lsafire.formats.gridded import png
from lsafire.formats.gridded.png import Legend, Swatch
from lsafire.model.gridded import Quantity
from lsafire.model.slot import Source
from lsafire.science.risk.maps import ALL_FIELDS, DANGER, RISK5
from lsafire.service import pictures
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import JSON, PNG
from lsafire.service.http.routes import DATETIME, Endpoint, Parameter
from lsafire.service.risk import reading

_NAMES = (*ALL_FIELDS, DANGER)
_FIELD = Parameter(
    "properties", "The field to draw.", {"type": "string", "enum": _NAMES, "default": "risk"}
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
    # No red or orange, which are the colours of the fires that are drawn on top.
    DANGER: ("#e6f2e8", "#c9e4c5", "#f5efae", "#e3c48a", "#c291b4", "#7c5ba6"),
    "table_ref": ("#e69f00", "#009e73", "#0072b2", "#f0e442", "#d55e00", "#cc79a7", "#bbbbbb"),
    "flag": ("#d5e4ee", "#009e73", "#56b4e9", "#d55e00", "#cc79a7"),
}


def picture(context: RequestContext) -> Response:
    name = context.choice("properties", _NAMES) or "risk"
    with reading.chosen_maps(context, context.period()) as maps:
        if len(maps.days) > 1:
            raise RequestError("A picture shows one day. Give datetime as in 2017-04-05.")
        whole = reading.axes_around(maps.extent.bounds, reading.RESOLUTION).box
        frame = pictures.read_frame(context, whole)
        ((day, used),) = maps.days.items()
        values, attributes = maps.layer(name, frame.lon, frame.lat), maps.attributes(used)
        colours = _legend(maps, name)
    if name == "risk" and all(each.has_five_classes for each in used):
        attributes["warning"] = f"The map of {day} has five classes. Ask for properties={RISK5}."
    return pictures.send_picture(context, frame, values, colours, day.isoformat(), attributes)


def legend(context: RequestContext) -> Response:
    name = context.choice("properties", _NAMES) or "risk"
    with reading.chosen_maps(context, context.period()) as maps:
        used = [each for day in maps.days.values() for each in day]
        return pictures.send_legend(
            context, _legend(maps, name), maps.attributes(used).get("warning")
        )


def _legend(maps: reading.Maps, name: str) -> png.Legend:
    sources = {each.run.source for day in maps.days.values() for each in day}
    return legend_of(maps.quantities()[name], Source.SIMULATED in sources)


ENDPOINTS = (
    Endpoint(
        "/map",
        "A picture of one field",
        picture,
        (PNG,),
        (_FIELD, DATETIME, *reading.WHICH_MAPS, *pictures.PARAMETERS),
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
