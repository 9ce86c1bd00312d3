"""Sends a series as CoverageJSON, CSV or netCDF."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from flask import Response

from lsafire.formats.gridded import covjson, netcdf
from lsafire.formats.text_output import write_csv
from lsafire.model.arrays import Floats
from lsafire.model.gridded import Field
from lsafire.science.energy.area import Area
from lsafire.science.energy.series import Series
from lsafire.science.energy.steps import as_steps
from lsafire.service.energy.quantities import SERIES
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import CSV, NETCDF

# Far below any uncertainty, and above the noise of adding floats in another order.
DECIMALS = 4


def send_series(
    context: RequestContext,
    series: Series,
    names: Sequence[str],
    area: Area,
    place: str,
    attributes: Mapping[str, str],
) -> Response:
    fields = [Field(SERIES[name], getattr(series, name).round(DECIMALS)) for name in names]
    if context.format is CSV:
        times = np.datetime_as_string(series.edges[:-1].astype("M8[s]"), timezone="UTC").tolist()
        columns = (_cells(each.quantity.name, each.values) for each in fields)
        rows = zip(times, *columns, strict=True)
        return context.respond(write_csv(["time", *names], rows), context.collection_id)
    # Clients draw a series at a point, so one within the area stands for it.
    lon, lat = shapely.get_coordinates(area.outline.point_on_surface())[0].round(6).tolist()
    bounds = ",".join(f"{edge:g}" for edge in area.outline.bounds)
    steps, attributes = as_steps(series.edges), {**attributes, "bbox": bounds}
    if context.format is NETCDF:
        body = netcdf.encode_series(place, lon, lat, steps, fields, attributes)
        return context.respond(body, context.collection_id)
    return context.respond(covjson.encode_point(lon, lat, steps, fields, attributes))


def _cells(name: str, values: Floats) -> list[float | None]:
    is_count = name == "pixel_count" or name.startswith("slots_")
    return [None if math.isnan(v) else int(v) if is_count else v for v in values.tolist()]
