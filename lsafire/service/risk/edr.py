"""OGC API EDR for `fire-risk`: the values at a place, and within a polygon."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import shapely
from flask import Response

from lsafire.formats.gridded import covjson
from lsafire.formats.text_output import write_csv
from lsafire.model.arrays import Floats, Mask
from lsafire.model.grid import Window
from lsafire.model.gridded import Axes, Field, Gridded
from lsafire.model.times import rfc3339_seconds
from lsafire.science.risk.maps import ALL_FIELDS, DANGER, INDICES
from lsafire.service.coverages.response import check_size, send
from lsafire.service.coverages.subset import CoverageSubset, chosen_cells
from lsafire.service.edr import CRS, name_parameters, read_coords, read_names
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import COVERAGE_JSON, CSV, GEOTIFF, NETCDF
from lsafire.service.http.routes import DATETIME, Endpoint, Parameter
from lsafire.service.risk import reading
from lsafire.store.risk.reader import RiskPoint, read_series

_SHARED = (
    DATETIME,
    *name_parameters(ALL_FIELDS, [DANGER]),
    CRS,
    *reading.WHICH_MAPS,
)


def position(context: RequestContext) -> Response:
    place = read_coords(context, ("Point",), "POINT(-7.88 38.39)")
    names = read_names(context, reading.field_names(context), [DANGER])
    line, column = np.rint(reading.VIEW.line_column(place.x, place.y))
    with reading.chosen_maps(context, context.period(), all_by_default=True) as maps:
        first, last = min(maps.days), max(maps.days)
        every_day = (first + timedelta(days) for days in range((last - first).days + 1))
        days = {day: maps.days.get(day, []) for day in every_day}
        stored, points = reading.stored_names(names), []
        if np.isfinite(line):
            points = read_series(maps.connection, days, stored, int(line), int(column))
        if not (used := [point.map for point in points if point.map]):
            covered = ",".join(f"{edge:.1f}" for edge in maps.extent.bounds)
            raise RequestError(
                f"No map of those days has longitude {place.x:g}, latitude {place.y:g}."
                f" The stored maps lie within the bbox {covered}.",
                404,
            )
        described = maps.quantities()
        said = maps.attributes(used, Window(int(line), int(column), 1, 1))
    steps = [reading.whole_day(point.day) for point in points]
    series = {name: np.array([each.values[name] for each in points], np.float32) for name in stored}
    values = [reading.field_of(name, series.__getitem__) for name in names]
    origins = _origins(points)
    if context.format is CSV:
        columns = [[step.start for step in steps], *map(_cells, names, values), *origins.values()]
        rows = zip(*columns, strict=True)
        table = write_csv(["time", *names, *origins], rows)
        return context.respond(table, context.collection_id, said.get("warning"))
    fields = [Field(described[name], each) for name, each in zip(names, values, strict=True)]
    body = covjson.encode_point(place.x, place.y, steps, fields, {**said, "days": origins})
    return context.respond(body, warning=said.get("warning"))


def _origins(points: Sequence[RiskPoint]) -> dict[str, list[Any]]:
    maps = [point.map for point in points]
    return {
        "lead": [each and each.lead for each in maps],
        "run": [each and rfc3339_seconds(each.run.time) for each in maps],
        "source": [each and each.run.source.value for each in maps],
    }


def area(context: RequestContext) -> Response:
    polygon = read_coords(
        context, ("Polygon", "MultiPolygon"), "POLYGON((-9 38,-7 38,-7 40,-9 38))"
    )
    names = read_names(context, reading.field_names(context), [DANGER])
    selection = CoverageSubset(context.period(), (polygon.bounds,), in_metres=False, native=False)
    # A row of CSV repeats its time and place, which can be most of its size.
    header = ["time", "longitude", "latitude", *names, "source"]
    with reading.offer(context, selection.period) as offer:
        axes = chosen_cells(selection, offer)
        check_size(context, offer, axes, axes, len(header if context.format is CSV else names))
        gridded = offer.read(axes, names)
    inside = _inside(polygon, axes)
    if context.format is CSV:
        table = write_csv(header, _rows(gridded, inside))
        return context.respond(table, context.collection_id, gridded.attributes.get("warning"))
    assert gridded.lookup is not None
    return send(context, replace(gridded, lookup=np.where(inside, gridded.lookup, -1)))


def _inside(polygon: shapely.Geometry, axes: Axes) -> Mask:
    """The cells whose centre is in the polygon. If it holds no centre, the cell under it."""
    shapely.prepare(polygon)
    inside: Mask = shapely.intersects_xy(polygon, axes.x, axes.y[:, None])
    if not inside.any():
        within = polygon.representative_point()
        near_x, near_y = abs(axes.x - within.x), abs(axes.y - within.y)
        inside = (near_x <= axes.x_step / 2) & (near_y <= axes.y_step / 2)[:, None]
    return inside


def _rows(gridded: Gridded, inside: Mask) -> Iterator[tuple[object, ...]]:
    rows, columns = np.nonzero(inside)
    lon, lat = gridded.axes.x[columns], gridded.axes.y[rows]
    for index, step in enumerate(gridded.steps):
        cells = (
            _cells(field.quantity.name, gridded.layer(field, index)[inside])
            for field in gridded.fields
        )
        time, source = rfc3339_seconds(step.start), gridded.attributes["source"]
        yield from ((time, *row, source) for row in zip(lon, lat, *cells, strict=True))


def _cells(name: str, values: Floats) -> Iterator[object]:
    if name not in INDICES:
        return (None if np.isnan(value) else int(value) for value in values)
    return iter(values)


ENDPOINTS = (
    Endpoint(
        "/position",
        "The values at a place, day by day",
        position,
        (COVERAGE_JSON, CSV),
        (Parameter("coords", "A point in WKT, as in POINT(-7.88 38.39).", required=True), *_SHARED),
    ),
    Endpoint(
        "/area",
        "The cells within a polygon",
        area,
        (COVERAGE_JSON, CSV, NETCDF, GEOTIFF),
        (
            Parameter("coords", "A polygon or multipolygon in WKT.", required=True),
            *_SHARED,
            reading.RESOLUTION_PARAMETER,
        ),
    ),
)
