"""Makes, stores and reads pixel-days. Each holds one pixel's FRP records of one UTC day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    LargeBinary,
    delete,
    func,
    select,
    text,
    union,
)

from lsafire.model.arrays import Integers, Mask
from lsafire.model.slot import Service
from lsafire.science import clusters
from lsafire.science.events.linking import Sightings
from lsafire.store import ids
from lsafire.store.postgres.arrays import among, copy_columns, read_packed
from lsafire.store.tables.events import pixel_days
from lsafire.store.tables.pixels import frp_pixels, pixel_day_key

DAY = timedelta(days=1)
IMAGE = clusters.SIDE**2  # the keys of one day, and the places of one view
# Pixels touch only within one view: one service's, from one longitude to the nearest degree.
VIEWS_PER_SERVICE = 360
NO_EVENT = -1
# As int8send and float8send pack them.
PACKED_ID, PACKED_FRP = np.dtype(">i8"), np.dtype(">f8")

Columns = dict[str, NDArray[Any]]
stored = pixel_days.c
is_static = stored.listed | stored.persistent
detection_count = func.length(stored.pixel_ids, type_=BigInteger) // PACKED_ID.itemsize

SLOTS_OF_A_DAY = text("""
    SELECT
        slot.id,
        footprint_id,
        round((grid -> 'longitude')::float8)::int,
        slot.id IN (SELECT id FROM lsafire.counted_slots WHERE time >= :start AND time < :end)
    FROM lsafire.slots AS slot JOIN lsafire.footprints ON footprints.id = footprint_id
    WHERE product = 'frp-pixel' AND service = :service AND time >= :start AND time < :end
    ORDER BY slot.id
""")


def first_key(day: datetime) -> int:
    return (day - ids.EPOCH) // DAY * IMAGE


def on_days(service: Service, first: datetime, last: datetime) -> ColumnElement[bool]:
    in_time = stored.key.between(first_key(first), first_key(last + DAY) - 1)
    return in_time & (stored.service == service)


def view_of(service: Service, longitude: Any) -> Any:
    """The number of the first place in the service's view from this longitude."""
    return (ids.service_number(service) * VIEWS_PER_SERVICE + longitude % VIEWS_PER_SERVICE) * IMAGE


@dataclass(frozen=True)
class Removed:
    """What `remove_since` took out, and the keys whose pixel-days have to be made anew."""

    keys: Integers
    places: Integers
    events: set[int]


def remove_since(
    connection: Connection, service: Service, day: datetime, time: datetime
) -> Removed:
    """Removes the day's pixel-days that have, or had, a record at that time or later."""
    pixel, of_the_day = frp_pixels.c, on_days(service, day, day)
    now = select(pixel_day_key(frp_pixels).label("key")).where(
        pixel.service == service, pixel.time >= time, pixel.time < day + DAY
    )
    before = select(stored.key).where(of_the_day, stored.last_pixel >= ids.first_pixel_id(time))
    keys = np.sort(read_packed(connection, select(union(now, before).subquery()))["key"])
    rows = connection.execute(
        delete(pixel_days)
        .where(of_the_day, among(stored.key, keys))
        .returning(stored.place, stored.event_id)
    ).all()
    places = np.array([row.place for row in rows], np.int64)
    return Removed(keys, places, {row.event_id for row in rows} - {None})


def from_pixels(connection: Connection, service: Service, day: datetime, keys: Integers) -> Columns:
    """The columns of these pixel-days, except for their flags and their event."""
    pixel, key = frp_pixels.c, pixel_day_key(frp_pixels)
    records = read_packed(
        connection,
        select(
            key.label("key"),
            pixel.satellite,
            func.min(pixel.country).label("country"),
            func.min(pixel.land_cover).label("land_cover"),
            func.count().label("count"),
            func.string_agg(func.int8send(pixel.id), b"", type_=LargeBinary).label("pixel_ids"),
            func.string_agg(
                func.float8send(func.coalesce(pixel.frp, 0)), b"", type_=LargeBinary
            ).label("frp"),
        )
        .where(
            pixel.service == service, pixel.time >= day, pixel.time < day + DAY, among(key, keys)
        )
        .group_by(key, pixel.satellite)
        .order_by(key),
    )
    parameters = {"service": service, "start": day, "end": day + DAY}
    ledger = np.array(connection.execute(SLOTS_OF_A_DAY, parameters).all(), np.int64)
    slot_id, footprint_id, longitude, counts = ledger.reshape(-1, 4).T

    def slot_of(pixel_id: Integers) -> Integers:
        number: Integers = ids.slot_numbers(pixel_id, service)
        return np.searchsorted(slot_id // ids.PRODUCT_BASE, number)

    pixel_id = records["pixel_ids"].view(PACKED_ID).astype(np.int64)
    row = np.repeat(np.arange(len(records["key"])), records["count"])
    in_time = np.lexsort((pixel_id, row))
    pixel_id = pixel_id[in_time]
    is_counted = counts[slot_of(pixel_id)] > 0
    count = np.bincount(row[is_counted], minlength=len(records["key"]))
    # Records that do not count have no event, but can still be of a static source.
    telling = is_counted | (count == 0)[row]
    starts = clusters.run_starts(row[telling])
    first_pixel = np.minimum.reduceat(pixel_id[telling], starts)
    frp = records["frp"].view(PACKED_FRP)[in_time[is_counted]]
    kilowatts = np.bincount(row[is_counted], np.rint(frp * 1000), len(count))
    return records | {
        "place": view_of(service, longitude[slot_of(first_pixel)]) + records["key"] % IMAGE,
        "first_pixel": first_pixel,
        "last_pixel": np.maximum.reduceat(pixel_id[telling], starts),
        "footprint_id": footprint_id[slot_of(first_pixel)],
        "count": count,
        "pixel_ids": _split(pixel_id[is_counted].astype(PACKED_ID), count),
        "frp": _split(frp, count),
        "frp_sum": kilowatts.astype(np.int64),
    }


def _split(values: NDArray[Any], count: Integers) -> NDArray[np.object_]:
    packed, ends = values.tobytes(), (np.cumsum(count) * values.itemsize).tolist()
    return np.array([packed[a:b] for a, b in zip([0, *ends], ends, strict=False)], object)


def insert_pixel_days(
    connection: Connection, service: Service, day: datetime, columns: Columns, event: Integers
) -> None:
    """`event` holds an id for each pixel-day that has a counted record. The others get none."""
    rows = dict(columns)
    counts = rows.pop("count") > 0
    rows["event_id"] = np.full(len(counts), None)
    rows["event_id"][counts] = event
    rows |= {"service": np.full(len(counts), service), "time": np.full(len(counts), day)}
    copy_columns(connection, pixel_days, rows)


def as_sightings(columns: Mapping[str, NDArray[Any]], static: Mask, event: Integers) -> Sightings:
    """The pixel-days that have a counted record, in the form that linking takes."""
    counts = columns["count"] > 0
    first, last = columns["first_pixel"][counts], columns["last_pixel"][counts]
    return Sightings(
        place=columns["place"][counts],
        static=static[counts],
        start=ids.times_of_pixels(first),
        end=ids.times_of_pixels(last),
        energy=columns["frp_sum"][counts],
        origin=ids.event_ids(first),
        event=event[counts],
    )


def read_sightings(connection: Connection, *conditions: ColumnElement[bool]) -> Sightings:
    query = select(
        *(stored[name] for name in ("place", "first_pixel", "last_pixel", "frp_sum", "event_id")),
        detection_count.label("count"),
        is_static.label("static"),
    )
    columns = read_packed(connection, query.where(stored.event_id.is_not(None), *conditions))
    return as_sightings(columns, columns["static"], columns["event_id"])
