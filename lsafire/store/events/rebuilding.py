"""Makes events anew from the sums of their days."""

from collections.abc import Collection

import numpy as np
import shapely
from sqlalchemy import Connection, delete

from lsafire.builtin import name_places
from lsafire.model.arrays import Integers
from lsafire.model.slot import Service
from lsafire.science.clusters import index_of_most
from lsafire.science.events.outlines import Shapes, areas_km2, event_outlines
from lsafire.science.events.summary import GroundSums, SlotSums, summarise
from lsafire.science.surface.land_cover import land_cover_names
from lsafire.store import ids
from lsafire.store.events.event_days import ARRAYS, read_event_days
from lsafire.store.postgres.arrays import among, copy_columns
from lsafire.store.slots.footprints import read_footprints
from lsafire.store.tables.events import fire_events

# Bounds the memory, however many events a day touches.
EVENTS_AT_ONCE = 5000


def rebuild_events(connection: Connection, service: Service, event_ids: Collection[int]) -> None:
    """An event that has no day left is removed."""
    ordered = sorted(event_ids)
    for start in range(0, len(ordered), EVENTS_AT_ONCE):
        _rebuild(connection, service, ordered[start : start + EVENTS_AT_ONCE])


def _rebuild(connection: Connection, service: Service, event_ids: list[int]) -> None:
    connection.execute(delete(fire_events).where(among(fire_events.c.id, event_ids)))
    days = read_event_days(connection, event_ids)
    if not len(days["event_id"]):
        return
    key, event = np.unique(days["event_id"], return_inverse=True)
    owner = {name: np.repeat(event, days[f"{name}_count"]) for name in ARRAYS}
    slots, ground = days["slots"], days["ground"]
    summary = summarise(
        SlotSums(owner["slots"], slots["time"].astype("M8[s]"), slots["count"], slots["frp"]),
        GroundSums(
            owner["ground"],
            np.strings.strip(ground["country"]).astype("U3"),
            land_cover_names(ground["land_cover"]),
            ground["static"],
            ground["frp"],
        ),
        service.repeat_cycle,
    )
    newest = index_of_most(event, days["last_pixel"])
    outlines = _outlines(connection, owner["places"], days["places"], days["footprint_id"][newest])
    middles = shapely.get_coordinates(shapely.centroid(outlines)).T
    place, province = name_places(service.grid, *middles)
    columns = vars(summary) | {
        "id": key,
        "source": ids.sources_of_pixels(days["last_pixel"][newest]),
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
