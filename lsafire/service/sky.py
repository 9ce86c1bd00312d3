"""Cloud and unobserved ground in one slot: as a picture, and as shares of an area's land."""

from dataclasses import astuple

import numpy as np
import shapely
from flask import Response

from lsafire import builtin
from lsafire.formats.gridded.png import Legend, Swatch
from lsafire.imagers import SERVICES
from lsafire.model.arrays import Codes, Floats
from lsafire.model.bounds import WORLD
from lsafire.model.product import FLAGS
from lsafire.model.slot import Product
from lsafire.model.slot_parts import NO_FLAG
from lsafire.model.times import rfc3339
from lsafire.science.detection.sky import Sky, sky_of
from lsafire.science.surface.land_cover import LandCover
from lsafire.service import pictures
from lsafire.service.http.context import SERVICE_HEADER, RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import JSON, PNG
from lsafire.service.http.routes import BBOX, Api, Endpoint, Parameter
from lsafire.service.regions import find_region
from lsafire.store.postgres.database import Connection
from lsafire.store.slots.arrays import sample_array
from lsafire.store.slots.reader import ListedSlot, last_slot
from lsafire.store.slots.services import RULE, default_service

SAMPLES = 128  # along each side of an area
# Official files leave a few scattered pixels without a flag. This share of a view gets no warning.
STRAY_SHARE = 0.01
LEGEND = Legend(
    "Hidden from view",
    (Swatch(Sky.CLOUD, "#8fb0d1", "Cloud"), Swatch(Sky.UNOBSERVED, "#7b7f85", "Not observed")),
)
NO_FLAGS = "Cloud is unknown where the slot has no quality flags."
NO_SLOT = "No slot is stored for that time, so nothing was observed."
_WHICH_SLOT = (
    Parameter("datetime", "The slot's time. Of a period, its last slot. Default: the newest."),
    Parameter(
        "service",
        f"The imaging service. Default: {RULE}.",
        {"type": "string", "enum": list(SERVICES)},
    ),
)


def picture(context: RequestContext) -> Response:
    with context.database.read() as connection:
        listed = _chosen_slot(context, connection)
        whole = listed.footprint.outline().bounds if listed else astuple(WORLD)
        frame = pictures.read_frame(context, whole)
        sky = _sky_at(connection, listed, *np.meshgrid(frame.lon, frame.lat, copy=False))
    attributes = {"source": listed.slot.source.value} if listed else {"warning": NO_SLOT}
    if (sky == Sky.UNKNOWN).sum() > STRAY_SHARE * (sky != Sky.UNOBSERVED).sum():
        attributes["warning"] = NO_FLAGS
    drawn = sky.astype(np.float32)  # what lies above the legend's values is left blank
    time = rfc3339(listed.slot.time) if listed else None
    return pictures.send_picture(context, frame, drawn, LEGEND, time, attributes)


def shares(context: RequestContext) -> Response:
    box, key = context.box(), context.text("region")
    if (box is None) == (key is None):
        raise RequestError("Give either bbox or region.")
    with context.database.read() as connection:
        listed = _chosen_slot(context, connection)
        if box:
            parts = [_points_of(*astuple(part)) for part in box.parts()]
            lon, lat = np.concatenate(parts, axis=1)
        else:
            lon, lat = _points_within(find_region(connection, str(key))[0].outline)
        land = builtin.land_cover().at(lon, lat) != LandCover.WATER
        if land.any():
            lon, lat = lon[land], lat[land]
        sky = _sky_at(connection, listed, lon, lat)
    area = np.cos(np.radians(lat))
    found = {each.name.lower(): round(np.average(sky == each, weights=area), 3) for each in Sky}
    time, source = (listed.slot.time, listed.slot.source.value) if listed else (None, None)
    service = context.headers[SERVICE_HEADER]
    return context.document({"time": time, "service": service, "source": source, **found})


def _chosen_slot(context: RequestContext, connection: Connection) -> ListedSlot | None:
    period, named = context.period(), context.choice("service", list(SERVICES))
    service = SERVICES[named] if named else default_service(connection, period)
    context.headers[SERVICE_HEADER] = str(service)
    return last_slot(connection, Product.FRP_PIXEL, period, service)


def _sky_at(connection: Connection, listed: ListedSlot | None, lon: Floats, lat: Floats) -> Codes:
    if listed is None:
        return np.full(lon.shape, Sky.UNOBSERVED, np.uint8)
    footprint = listed.footprint
    line, column = (
        np.rint(np.nan_to_num(each)).astype(np.int32)  # line 0 is in no footprint
        for each in footprint.grid.line_column(lon, lat)
    )
    seen = footprint.holds(line, column)
    seen[seen] = footprint.grid.view_zenith(lon[seen], lat[seen]) <= footprint.max_view_zenith
    flags = np.full(seen.shape, NO_FLAG, np.uint8)
    flags[seen] = sample_array(
        connection, listed.slot, Product.FRP_PIXEL, FLAGS, line[seen], column[seen], NO_FLAG
    )
    return sky_of(flags, seen)


def _points_of(west: float, south: float, east: float, north: float) -> Floats:
    """Rows of longitudes and latitudes, evenly over a box."""
    steps = (np.arange(SAMPLES) + 0.5) / SAMPLES
    grid = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    return np.reshape(grid, (2, -1))


def _points_within(outline: shapely.Geometry) -> Floats:
    """Never none, also for a region of small, scattered parts."""
    points = _points_of(*outline.bounds)
    inside = points[:, shapely.intersects_xy(outline, *points)]
    return inside if inside.size else shapely.get_coordinates(outline.representative_point()).T


API = Api(
    "map",
    (
        Endpoint(
            "/map",
            "A picture of a slot's cloud and unobserved ground",
            picture,
            (PNG,),
            (*_WHICH_SLOT, *pictures.PARAMETERS),
        ),
        Endpoint(
            "/legend",
            "The colours of that picture",
            lambda context: pictures.send_legend(context, LEGEND),
            (PNG, JSON),
        ),
        Endpoint(
            "/sky",
            "The shares of an area's land that were clear, under cloud, unobserved or unknown",
            shares,
            (JSON,),
            (*_WHICH_SLOT, BBOX, Parameter("region", "A region's id, as PRT, in place of bbox.")),
        ),
    ),
    pictures.CONFORMANCE,
    pictures.describe,
)
