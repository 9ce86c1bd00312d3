"""Makes, stores and reads pixel-days. Each holds one pixel's FRP records of one UTC day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    Connection,
    delete,
    text,
)

from lsafire.model.arrays import Integers, Texts
from lsafire.model.slot import Service
from lsafire.science import clusters
from lsafire.science.events.linking import Sightings
from lsafire.science.surface.land_cover import land_cover_names
from lsafire.store import ids
from lsafire.store.postgres.arrays import among, copy_columns, packed_rows
from lsafire.store.postgres.binary import read_arrays
from lsafire.store.slots.records import NO_COUNTRY, Records
from lsafire.store.tables.events import pixel_days

DAY = timedelta(days=1)
IMAGE = clusters.SIDE**2  # the keys of one day, and the places of one view
# Pixels touch only within one view: one service's, from one longitude to the nearest degree.
VIEWS_PER_SERVICE = 360
NO_EVENT = -1
# As int8send and float8send pack them, so that SQL can look for a record's id.
PACKED_ID, PACKED_FRP = np.dtype(">i8"), np.dtype(">f8")

Columns = dict[str, NDArray[Any]]
stored = pixel_days.c
is_static = stored.listed | stored.persistent
IS_STATIC = "listed OR persistent"
ON_DAYS = "key BETWEEN %(first_key)s AND %(last_key)s AND service = %(service)s"

SLOTS_OF_A_DAY = text("""
    SELECT
        satellite,
        slot.id / :products,
        footprint_id,
        round((grid -> 'longitude')::float8)::int
    FROM lsafire.slots AS slot JOIN lsafire.footprints ON footprints.id = footprint_id
    WHERE product = 'frp-pixel' AND service = :service AND time >= :start AND time < :end
    ORDER BY slot.id
""")


def first_key(day: datetime) -> int:
    return (day - ids.EPOCH) // DAY * IMAGE


def on_days(service: Service, first: datetime, last: datetime) -> dict[str, Any]:
    """The parameters of `ON_DAYS`."""
    return {
        "service": service,
        "first_key": first_key(first),
        "last_key": first_key(last + DAY) - 1,
    }


def view_of(service: Service, longitude: Any) -> Any:
    """The number of the first place in the service's view from this longitude."""
    return (ids.service_number(service) * VIEWS_PER_SERVICE + longitude % VIEWS_PER_SERVICE) * IMAGE


@dataclass(frozen=True)
class Removed:
    """What `remove_since` took out, and the keys whose pixel-days have to be made anew."""

    keys: Integers
    places: Integers
    events: set[int]


def keys_of(day: datetime, records: Records) -> Integers:
    return first_key(day) + clusters.places(0, records["grid_line"], records["grid_column"])


def remove_since(
    connection: Connection, service: Service, day: datetime, records: Records, time: datetime
) -> Removed:
    """Removes the day's pixel-days that have, or had, a record at that time or later."""
    since = ids.first_pixel_id(time)
    values = {name: name for name in ("key", "place", "last_pixel")}
    values["event_id"] = f"coalesce(event_id, {NO_EVENT})"
    rows = f"lsafire.pixel_days WHERE {ON_DAYS}"
    old = read_arrays(connection, values, rows, on_days(service, day, day))
    keys = np.union1d(
        keys_of(day, records)[records["id"] >= since], old["key"][old["last_pixel"] >= since]
    )
    is_gone = np.isin(old["key"], keys)
    connection.execute(
        delete(pixel_days).where(among(stored.key, old["key"][is_gone]), stored.service == service)
    )
    return Removed(keys, old["place"][is_gone], {*old["event_id"][is_gone].tolist()} - {NO_EVENT})


def from_records(
    connection: Connection, service: Service, day: datetime, records: Records, keys: Integers
) -> Columns:
    """The columns of the pixel-days with these keys, except for their flags and their event."""
    chosen = {"service": service, "start": day, "end": day + DAY, "products": ids.PRODUCT_BASE}
    ledger = connection.execute(SLOTS_OF_A_DAY, chosen).all()
    slot_number, footprint_id, longitude = (
        np.array([row[1:] for row in ledger], int).reshape(-1, 3).T
    )
    names = np.array([row.satellite for row in ledger], str)
    satellites, satellite_of_slot = np.unique(names, return_inverse=True)

    key = keys_of(day, records)
    index = np.flatnonzero(np.isin(key, keys) & np.isin(records["slot"], slot_number))
    slot = np.searchsorted(slot_number, records["slot"][index])
    order = np.argsort(key[index] * len(satellites) + satellite_of_slot[slot], kind="stable")
    index, slot = index[order], slot[order]
    key, satellite = key[index], satellite_of_slot[slot]
    pixel_id, frp, is_counted = (records[name][index] for name in ("id", "frp", "is_counted"))
    first = clusters.run_starts(key, satellite)
    row = np.repeat(np.arange(len(first)), np.diff(first, append=len(index)))
    count = np.bincount(row[is_counted], minlength=len(first))
    # Records that do not count have no event, but can still be of a static source.
    telling = np.flatnonzero(is_counted | (count == 0)[row])
    starts = clusters.run_starts(row[telling])
    earliest = telling[starts]
    # A pixel's records differ in country or land cover only if a layer changed during the day.
    return {
        "key": key[first],
        "satellite": satellites[satellite[first]],
        "country": _first_country(records["country"][index], first),
        "land_cover": land_cover_names(np.minimum.reduceat(records["land_cover"][index], first)),
        "place": view_of(service, longitude[slot[earliest]]) + key[first] % IMAGE,
        "first_pixel": pixel_id[earliest],
        "last_pixel": np.maximum.reduceat(pixel_id[telling], starts),
        "footprint_id": footprint_id[slot[earliest]],
        "count": count,
        "pixel_ids": packed_rows(pixel_id[is_counted].astype(PACKED_ID), count),
        "frp": packed_rows(frp[is_counted].astype(PACKED_FRP), count),
        "frp_sum": np.bincount(row, np.rint(frp * 1000) * is_counted, len(count)).astype(np.int64),
    }


def _first_country(codes: NDArray[np.bytes_], starts: Integers) -> Texts:
    """Of each run of records, the first by the alphabet that is known."""
    numbers = np.where(codes == NO_COUNTRY, b"\x7f", codes).astype("S4").view(">u4")
    first = np.minimum.reduceat(numbers, starts).astype(">u4").view("S4")
    return np.where(first == b"\x7f", b"", first).astype("U3")


def insert_pixel_days(
    connection: Connection, service: Service, day: datetime, columns: Columns, event: Integers
) -> None:
    """`event` holds an id for each pixel-day that has a counted record. The others get none."""
    rows = dict(columns)
    counts = rows.pop("count") > 0
    rows["event_id"] = np.ma.masked_array(np.zeros(len(counts), np.int64), ~counts)
    rows["event_id"][counts] = event
    rows |= {
        "service": np.full(len(counts), service),
        "time": np.full(len(counts), int(day.timestamp()), "M8[s]"),
    }
    copy_columns(connection, pixel_days, rows)


def as_sightings(columns: Mapping[str, NDArray[Any]]) -> Sightings:
    """Pixel-days that have a counted record, in the form that linking takes."""
    return Sightings(
        place=columns["place"],
        static=columns["static"],
        start=ids.times_of_pixels(columns["first_pixel"]),
        end=ids.times_of_pixels(columns["last_pixel"]),
        energy=columns["frp_sum"],
        origin=ids.event_ids(columns["first_pixel"]),
        event=columns["event_id"],
    )


def read_sightings(connection: Connection, rows: str, parameters: Mapping[str, Any]) -> Sightings:
    """`rows` are pixel-days, and end with a condition."""
    values = {name: name for name in ("place", "first_pixel", "last_pixel", "frp_sum", "event_id")}
    rows += " AND event_id IS NOT NULL"
    return as_sightings(read_arrays(connection, values | {"static": IS_STATIC}, rows, parameters))
