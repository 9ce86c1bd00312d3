"""Reads which part of a coverage a client wants, and at what size."""

import math
import re
from collections.abc import Iterator
from dataclasses import astuple, dataclass

from lsafire.model.bounds import Box, Period
from lsafire.model.gridded import Axes
from lsafire.science.regridding import Edges, cut, window_over
from lsafire.service.coverages.source import Offer
from lsafire.service.crs import CRS84, EPSG_4326, Crs, parse_crs
from lsafire.service.http import parsing
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.routes import BBOX, DATETIME, Parameter

NATIVE = Crs("native", "native")  # the satellite's projection has no code
LONGEST_SIDE = 100_000  # cells
_FAR = 1e9  # an open end, in degrees or metres
AXES = {
    **dict.fromkeys(("lon", "long", "longitude"), "Lon"),
    **dict.fromkeys(("lat", "latitude"), "Lat"),
    **dict.fromkeys(("time", "t", "datetime"), "time"),
    "x": "x",
    "y": "y",
}
_SIDE = {"type": "integer", "minimum": 1, "maximum": LONGEST_SIDE}
WIDTH = Parameter("width", "The number of columns. Alone, it keeps the shape.", _SIDE)
HEIGHT = Parameter("height", "The number of rows. Alone, it keeps the shape.", _SIDE)
BBOX_CRS = Parameter("bbox-crs", "The CRS of bbox: CRS84, EPSG:4326 (latitude first) or EPSG:3857.")
PARAMETERS = (
    BBOX,
    BBOX_CRS,
    DATETIME,
    Parameter(
        "subset",
        'Ranges or points, as in Lon(-10:4),Lat(36:*),time("2017-04-05":"2017-04-07").',
        {"type": "array", "items": {"type": "string"}},
        repeatable=True,
    ),
    Parameter("properties", "The fields, with commas. By default, all.", is_list=True),
    Parameter("crs", "CRS84, the default, or native for the satellite's grid where there is one."),
    Parameter("scale-size", "The number of cells, as in Lon(800),Lat(600)."),
    Parameter("scaleSize", "GDAL's name for scale-size."),
    Parameter("scale-factor", "2 halves the cells on both axes.", {"type": "number"}),
    Parameter("scale-axes", "A factor for each axis, as in Lon(2),Lat(4)."),
    WIDTH,
    HEIGHT,
)


@dataclass(frozen=True)
class CoverageSubset:
    period: Period
    boxes: tuple[Edges, ...]  # one, or the two sides of the antimeridian
    in_metres: bool  # whether the boxes are in the satellite's projection
    native: bool


def read_selection(context: RequestContext) -> CoverageSubset:
    native = parse_crs("crs", context.text("crs"), (CRS84, EPSG_4326, NATIVE)) is NATIVE
    ranges = _by_axis("subset", ",".join(context.texts("subset")), native)
    period = context.period()
    if "time" in ranges:
        _refuse_both(context, "datetime", "a subset of time")
        period = _period(ranges.pop("time"))
    if ranges:
        _refuse_both(context, "bbox", "a subset of space")
    in_metres = bool(ranges.keys() & {"x", "y"})
    if in_metres and ranges.keys() & {"Lon", "Lat"}:
        raise RequestError("subset mixes degrees and metres. Use Lon and Lat, or x and y.")
    if box := _bbox(context):
        return CoverageSubset(period, tuple(astuple(part) for part in box.parts()), False, native)
    x, y = ("x", "y") if in_metres else ("Lon", "Lat")
    (west, east), (south, north) = (_range(axis, ranges.get(axis, "*:*")) for axis in (x, y))
    return CoverageSubset(period, ((west, south, east, north),), in_metres, native)


def chosen_cells(selection: CoverageSubset, offer: Offer) -> Axes:
    """The whole cells that the selection touches."""
    if selection.native and offer.native is None:
        raise RequestError("crs cannot be native here: this coverage is in degrees. Leave it out.")
    parts = [cells for box in selection.boxes if (cells := _cells(selection, offer, box))]
    if len(parts) > 1:
        raise RequestError("bbox takes in both ends of the coverage. Ask for each on its own.")
    if not parts:
        covered = ",".join(f"{edge:g}" for edge in offer.axes.box)
        raise RequestError(f"That area is outside the coverage, whose bbox is {covered}.", 404)
    return parts[0]


def _cells(selection: CoverageSubset, offer: Offer, box: Edges) -> Axes | None:
    if not (selection.native and offer.native and offer.native.view):
        return cut(offer.axes, box)
    if selection.in_metres or box == (-_FAR, -_FAR, _FAR, _FAR):
        return cut(offer.native, box)
    if cut(offer.axes, box) is None:
        return None
    west, south, east, north = offer.axes.box
    shared = max(box[0], west), max(box[1], south), min(box[2], east), min(box[3], north)
    window = window_over(offer.native.view, shared, offer.native.window)
    return Axes.of_window(offer.native.view, window) if window.lines and window.columns else None


def scaled(context: RequestContext, selection: CoverageSubset, cells: Axes) -> Axes:
    """The axes of the answer. With a size, they fill exactly the box that was asked for."""
    given = [
        name
        for name in ("scale-size", "scaleSize", "scale-factor", "scale-axes", "width", "height")
        if context.text(name) is not None
    ]
    if not given:
        return cells
    if len(given) > 1 and given != ["width", "height"]:
        raise RequestError(f"{given[0]} and {given[1]} both set the size. Give one of them.")
    name, text = given[0], context.text(given[0]) or ""
    if name in ("scale-factor", "scale-axes"):
        x, y = (text, text) if name == "scale-factor" else _pair(name, text)
        size = _divided(name, cells.columns, x), _divided(name, cells.rows, y)
        return Axes.filling(cells.box, *size, cells.view)
    box = _exact_box(selection, cells)
    if name in ("width", "height"):
        return Axes.filling(box, *picture_size(context, box, cells.columns), cells.view)
    x, y = _pair(name, text)
    size = _count(name, cells.columns, x), _count(name, cells.rows, y)
    return Axes.filling(box, *size, cells.view)


def picture_size(context: RequestContext, box: Edges, longest: int) -> tuple[int, int]:
    """From `width` and `height`. One that is missing follows from the shape of the box."""
    width, height = (context.integer(name, 1, LONGEST_SIDE) for name in ("width", "height"))
    shape = (box[2] - box[0]) / (box[3] - box[1])
    columns = width or (height * shape if height else longest * min(shape, 1))
    rows = height or columns / shape
    if (side := round(max(columns, rows))) > LONGEST_SIDE:
        raise over_limit(
            "The side that keeps the shape", side, LONGEST_SIDE, "cells", "Give width and height"
        )
    return max(round(columns), 1), max(round(rows), 1)


def _exact_box(selection: CoverageSubset, cells: Axes) -> Edges:
    if len(selection.boxes) > 1 or selection.native != selection.in_metres:
        return cells.box
    west, south, east, north = (
        edge if abs(edge) < _FAR else own
        for edge, own in zip(selection.boxes[0], cells.box, strict=True)
    )
    return (west, south, east, north) if min(east - west, north - south) > 1e-6 else cells.box


def _pair(name: str, text: str) -> tuple[str | None, str | None]:
    axes = _by_axis(name, text, native=False)
    if "time" in axes or not axes:
        raise RequestError(f"{name} takes the two axes of space, as in Lon(800),Lat(600).")
    return axes.get("Lon"), axes.get("Lat")


def _count(name: str, cells: int, text: str | None) -> int:
    count = cells if text is None else parsing.parse_integer(f"Each size in {name}", text)
    if not 1 <= count <= LONGEST_SIDE:
        raise RequestError(f"Each size in {name} must be from 1 to {LONGEST_SIDE:,}.")
    return count


def _divided(name: str, cells: int, text: str | None) -> int:
    factor = 1 if text is None else parsing.parse_number(name, text)
    if factor < cells / LONGEST_SIDE:
        raise RequestError(f"{name} must be at least {cells / LONGEST_SIDE:g} for this area.")
    return math.ceil(cells / factor)


def _by_axis(name: str, text: str, native: bool) -> dict[str, str]:
    """The text in each axis's brackets. Unless the grid is native, x and y mean Lon and Lat."""
    found: dict[str, str] = {}
    for label, content in _terms(name, text):
        if (axis := AXES.get(label.lower())) is None:
            raise RequestError(f"{name} has no axis {quoted(label)}. Use Lon, Lat or time.")
        axis = axis if native else {"x": "Lon", "y": "Lat"}.get(axis, axis)
        if axis in found:
            raise RequestError(f"{name} gives {axis} twice. Give it once.")
        found[axis] = content
    return found


def _terms(name: str, text: str) -> Iterator[tuple[str, str]]:
    for part in text.split(",") if text else ():
        if not (match := re.fullmatch(r"(\w+)\(([^()]*)\)", part.strip())):
            example = "Lat(36:44)" if name == "subset" else "Lat(600)"
            raise RequestError(f"{name} has {quoted(part)}. Write each axis as in {example}.")
        yield match[1], match[2]


def _range(axis: str, text: str) -> tuple[float, float]:
    first, colon, last = text.partition(":")
    low, high = (
        open_end if end.strip() == "*" else parsing.parse_number(f"Each end of {axis}", end)
        for end, open_end in ((first, -_FAR), (last if colon else first, _FAR))
    )
    if low > high:
        raise RequestError(
            f"subset has {axis} from {low:g} down to {high:g}. Give the lower first."
        )
    return max(low, -_FAR), min(high, _FAR)


def _period(text: str) -> Period:
    # The colon between the ends comes before a year or a star; those within a time do not.
    ends = re.split(r":(?= ?\d{4}-| ?\*)", re.sub("[\"']", "", text), maxsplit=1)
    return parsing.parse_period("subset", "/".join(ends).replace("*", ".."))


def _bbox(context: RequestContext) -> Box | None:
    crs, text = parse_crs("bbox-crs", context.text("bbox-crs")), context.text("bbox")
    return None if text is None else crs.box("bbox", text)


def _refuse_both(context: RequestContext, name: str, other: str) -> None:
    if context.text(name) is not None:
        raise RequestError(f"{name} and {other} are both given. Give one of them.")
