"""Makes events anew from their pixel-days."""

from collections.abc import Collection

import numpy as np
import shapely
from sqlalchemy import Connection, delete, select

from lsafire.builtin import name_places
from lsafire.model.arrays import Integers
from lsafire.model.slot import Service
from lsafire.science.clusters import index_of_most
from lsafire.science.events.outlines import Shapes, areas_km2, event_outlines
from lsafire.science.events.summary import PixelDays, summarise
from lsafire.store import ids
from lsafire.store.events.pixel_days import (
    PACKED_FRP,
    PACKED_ID,
    detection_count,
    is_static,
    stored,
)
from lsafire.store.postgres.arrays import among, copy_columns, read_packed
from lsafire.store.slots.footprints import read_footprints
from lsafire.store.tables.events import fire_events

# Bounds the memory, however many events a day touches.
EVENTS_AT_ONCE = 2000
_READ = (
    "event_id",
    "place",
    "last_pixel",
    "footprint_id",
    "country",
    "land_cover",
    "pixel_ids",
    "frp",
)


def rebuild_events(connection: Connection, service: Service, event_ids: Collection[int]) -> None:
    """An event that has no pixel-day left is removed."""
    ordered = sorted(event_ids)
    for start in range(0, len(ordered), EVENTS_AT_ONCE):
        _rebuild(connection, service, ordered[start : start + EVENTS_AT_ONCE])


def _rebuild(connection: Connection, service: Service, event_ids: list[int]) -> None:
    connection.execute(delete(fire_events).where(among(fire_events.c.id, event_ids)))
    query = select(
        *(stored[name] for name in _READ), detection_count.label("count"), is_static.label("static")
    )
    rows = read_packed(connection, query.where(among(stored.event_id, event_ids)))
    if not len(rows["place"]):
        return
    days = PixelDays(
        static=rows["static"],
        country=rows["country"],
        land_cover=rows["land_cover"],
        count=rows["count"],
        time=ids.times_of_pixels(rows["pixel_ids"].view(PACKED_ID).astype(np.int64)),
        frp=rows["frp"].view(PACKED_FRP).astype(np.float64),
    )
    key, event = np.unique(rows["event_id"], return_inverse=True)
    newest = index_of_most(event, rows["last_pixel"])
    outlines = _outlines(connection, event, rows["place"], rows["footprint_id"][newest])
    middles = shapely.get_coordinates(shapely.centroid(outlines)).T
    place, province = name_places(service.grid, *middles)
    columns = vars(summarise(days, event, service.repeat_cycle)) | {
        "id": key,
        "source": ids.sources_of_pixels(rows["last_pixel"][newest]),
        "service": np.full(len(key), service),
        "geom": outlines,
        "area": areas_km2(outlines),
        "place": place,
        "province": province,
    }
    copy_columns(connection, fire_events, columns)


def _outlines(
    connection: Connection, event: Integers, place: Integers, footprint_of_event: Integers
) -> Shapes:
    footprints = read_footprints(connection, set(footprint_of_event.tolist()))
    outlines = np.empty(len(footprint_of_event), object)
    for grid in {each.grid for each in footprints.values()}:
        keys = [key for key, each in footprints.items() if each.grid == grid]
        on_grid = np.isin(footprint_of_event, keys)
        outlines[on_grid] = event_outlines(grid, event[on_grid[event]], place[on_grid[event]])
    return outlines
