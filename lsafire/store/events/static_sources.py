"""The known static sources, and the flags that they and persistence give to pixel-days."""

from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Connection, delete, func, literal, select
from sqlalchemy.dialects.postgresql import insert

from lsafire.imagers import SERVICES
from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.grid import Grid
from lsafire.model.reference_fires import TYPES, ReferenceFires
from lsafire.model.slot import Product, Service
from lsafire.science.energy.steps import as_time
from lsafire.science.events.static_sources import (
    SITE_RADIUS_METRES,
    STATIC_DAYS,
    STATIC_WINDOW_DAYS,
    VOLCANO_RADIUS_METRES,
    find_persistent,
    pixels_around,
)
from lsafire.science.surface.land_cover import Volcanoes
from lsafire.store.events.event_days import EventDay
from lsafire.store.events.pixel_days import stored, view_of
from lsafire.store.postgres.arrays import among, array_text, as_array, read_columns
from lsafire.store.postgres.binary import read_arrays
from lsafire.store.postgres.database import driver, lock
from lsafire.store.slots.footprints import read_footprints
from lsafire.store.static_layers import read_volcanoes
from lsafire.store.tables.events import static_sources, unfollowed_slots
from lsafire.store.tables.slots import slots

EVENTS_LOCK = "events"
# FIRMS sees a flare thousands of times. Its positions are kept to about 500 m.
FIRMS_POSITIONS_PER_DEGREE = 200
# How far from a changed day a place's persistence can change.
PERSISTENCE_REACH = timedelta(days=STATIC_WINDOW_DAYS - 1)
IN_SIGHT = "lsafire.pixel_days WHERE time BETWEEN %(start)s AND %(end)s"
# Nearly all places burn too seldom to matter.
AT_FREQUENT_PLACES = f"""
    {IN_SIGHT} AND place = ANY(ARRAY(
        SELECT place FROM {IN_SIGHT} AND place = ANY(%(places)s::bigint[])
        GROUP BY place HAVING count(*) >= %(fewest)s
    ))
"""
FLIP = """
    UPDATE lsafire.pixel_days SET persistent = NOT persistent
    FROM unnest(%s::bigint[], %s::bigint[]) AS flipped (place, day)
    WHERE pixel_days.place = flipped.place AND time = to_timestamp(day)
    RETURNING event_id, time
"""


def add_firms_sources(connection: Connection, fires: ReferenceFires) -> None:
    """Keeps the places that FIRMS takes for a volcano, industry or an offshore flare."""
    points = np.array([fires.lon, fires.lat])[:, np.isin(fires.type, TYPES[1:])]
    if points.size:
        rounded = np.rint(points * FIRMS_POSITIONS_PER_DEGREE) / FIRMS_POSITIONS_PER_DEGREE
        lock(connection, EVENTS_LOCK)
        _queue_days_near(connection, _add(connection, "firms", rounded), SITE_RADIUS_METRES)


def replace_user_sources(connection: Connection, lon: Floats, lat: Floats) -> None:
    lock(connection, EVENTS_LOCK)
    source = static_sources.c
    removal = delete(static_sources).where(source.origin == "user")
    old = set(map(tuple, connection.execute(removal.returning(source.lon, source.lat))))
    new = set(map(tuple, _add(connection, "user", np.array([lon, lat])).T.tolist()))
    _queue_days_near(connection, np.reshape(list(old ^ new), (-1, 2)).T, SITE_RADIUS_METRES)


def _add(connection: Connection, origin: str, points: Floats) -> Floats:
    """Stores the points (a row of longitudes, one of latitudes), and returns the new ones."""
    rows = (func.unnest(as_array(each)) for each in np.unique(points, axis=1))
    added = connection.execute(
        insert(static_sources)
        .from_select(["origin", "lon", "lat"], select(literal(origin), *rows))
        .on_conflict_do_nothing()
        .returning(static_sources.c.lon, static_sources.c.lat)
    )
    return np.reshape(list(map(tuple, added)), (-1, 2)).T


def queue_days_at_volcanoes(connection: Connection, built_in: Volcanoes) -> None:
    lock(connection, EVENTS_LOCK)
    volcanoes = read_volcanoes(connection) or built_in
    _queue_days_near(connection, np.array([volcanoes.lon, volcanoes.lat]), VOLCANO_RADIUS_METRES)


def _queue_days_near(connection: Connection, points: Floats, metres: float) -> None:
    """Queues the days on which a pixel was hot near these added or removed sources."""
    lon, lat = points
    if not len(lon):
        return
    is_frp = slots.c.product == Product.FRP_PIXEL.value
    views = connection.execute(
        select(slots.c.service, slots.c.footprint_id).where(is_frp).distinct()
    ).all()
    footprints = read_footprints(connection, {key for _, key in views})
    for name, grid in {(name, footprints[key].grid) for name, key in views}:
        places = _places(SERVICES[name], grid, lon, lat, metres)
        days = select(stored.time).where(among(stored.place, places))
        waiting = select(slots.c.time, slots.c.id, slots.c.service).where(
            is_frp, slots.c.service == name, func.date_trunc("day", slots.c.time, "UTC").in_(days)
        )
        connection.execute(
            insert(unfollowed_slots)
            .from_select(["time", "slot_id", "service"], waiting)
            .on_conflict_do_nothing()
        )


def _places(service: Service, grid: Grid, lon: Floats, lat: Floats, metres: float) -> Integers:
    view: int = view_of(service, round(grid.longitude))
    return view + pixels_around(grid, lon, lat, metres)


def find_listed(
    connection: Connection,
    service: Service,
    place: Integers,
    footprint_id: Integers,
    built_in: Volcanoes,
) -> Mask:
    """Which of these pixel-days lie at a known source."""
    volcanoes = read_volcanoes(connection) or built_in
    lon, lat = read_columns(connection, select(static_sources.c.lon, static_sources.c.lat))
    footprints = read_footprints(connection, set(footprint_id.tolist()))
    listed = np.zeros(len(place), bool)
    for grid in {each.grid for each in footprints.values()}:
        on_grid = np.isin(footprint_id, [key for key in footprints if footprints[key].grid == grid])
        sites = _places(service, grid, lon, lat, SITE_RADIUS_METRES)
        vents = _places(service, grid, volcanoes.lon, volcanoes.lat, VOLCANO_RADIUS_METRES)
        listed |= on_grid & np.isin(place, np.append(sites, vents))
    return listed


def update_persistence(
    connection: Connection, day: datetime, fresh: Integers, removed: Integers
) -> tuple[Mask, dict[datetime, Integers], set[EventDay]]:
    """Updates the flag `persistent` at the places of a day's new and removed pixel-days.

    Returns which of the fresh are persistent; the places, by day, whose stored flag it has
    changed; and those days of their events.
    """
    chosen = {
        "places": array_text(np.union1d(fresh, removed)),
        "start": day - 2 * PERSISTENCE_REACH,
        "end": day + 2 * PERSISTENCE_REACH,
        "fewest": STATIC_DAYS - 1,
    }
    values = {
        "place": "place",
        "time": "date_part('epoch', time)::bigint",
        "persistent": "persistent",
    }
    rows = read_arrays(connection, values, AT_FREQUENT_PLACES, chosen)
    place, time, today = rows["place"], rows["time"], int(day.timestamp())
    times = np.append(time, np.full(len(fresh), today)).astype("M8[s]")
    flag, of_fresh = np.split(find_persistent(np.append(place, fresh), times), [len(place)])
    differs = (flag != rows["persistent"]) & (
        abs(time - today) <= PERSISTENCE_REACH.total_seconds()
    )

    changes = {as_time(each): place[differs & (time == each)] for each in np.unique(time[differs])}
    flipped = driver(connection).execute(
        FLIP, [array_text(place[differs]), array_text(time[differs])], prepare=False
    )
    return of_fresh, changes, {(event, day) for event, day in flipped if event is not None}
