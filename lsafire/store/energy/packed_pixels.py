"""A second copy of each day's counted FRP records, as arrays, for sums over many of them.

PostgreSQL takes about a microsecond for each row that it sums, and NumPy a fiftieth of that. A day
is packed when it leaves the queue `unfollowed_slots`. While it waits there, it is read from its
rows, so an answer never depends on whether a day is packed.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection, delete

from lsafire.model.arrays import Integers, select
from lsafire.model.bounds import Box, Period
from lsafire.model.slot import Service
from lsafire.science.energy.sums import PowerSums, split_errors
from lsafire.science.energy.zones import ZONES, zones_at
from lsafire.store import ids
from lsafire.store.postgres.arrays import array_text
from lsafire.store.postgres.binary import read_arrays
from lsafire.store.postgres.database import driver
from lsafire.store.slots.records import Records, counted, read_records, whole_day
from lsafire.store.tables.energy import OF_PLACE, OF_RECORD, packed_pixels

# Each part costs a reader time, and so does each record outside the area that it asks for.
MOST_RECORDS = 30_000
WIDE_DEGREES, MOST_RECORDS_IF_WIDE = 30, 4_000
ALL_TIME = Period(ids.EPOCH, ids.END)
DAYS_AT_ONCE = 32  # bounds the memory that a long period takes
ERRORS = ("frp_uncertainty", "error_coefficient")

DAYS = """
    SELECT date_trunc('day', time, 'UTC') AS day, NOT bool_or(is_waiting) FROM (
        SELECT time, true AS is_waiting FROM lsafire.unfollowed_slots WHERE service = %(service)s
        UNION ALL SELECT time, false FROM lsafire.packed_pixels WHERE service = %(service)s
    ) AS known
    WHERE time BETWEEN %(start)s AND %(end)s GROUP BY 1 ORDER BY 1
"""
PARTS = """
    lsafire.packed_pixels
    WHERE time = ANY(%(days)s) AND service = %(service)s
        AND east >= %(west)s AND west <= %(east)s AND north >= %(south)s AND south <= %(north)s
"""
PART_KEY = "date_part('epoch', time)::bigint + part"
EITHER = f"CASE WHEN {PART_KEY} = ANY(%(within)s::bigint[]) THEN {{}} ELSE {{}} END"
EDGES = ("west", "south", "east", "north")


@dataclass(frozen=True)
class Packed:
    """An array as its distinct values, in rising order, and each element's place among them.

    Official values have few digits, and so take one or two bytes in this form.
    """

    values: NDArray[Any]
    codes: Integers | None = None  # without them, the values are the array

    @classmethod
    def of(cls, array: NDArray[Any], always_coded: bool = False) -> "Packed":
        values, codes = np.unique(array, return_inverse=True)
        codes = codes.astype(np.min_scalar_type(len(values)))
        is_smaller = values.nbytes + codes.nbytes < array.nbytes
        return cls(values, codes) if is_smaller or always_coded else cls(array)

    def at(self, index: Integers | None = None) -> NDArray[Any]:
        """The whole array, or those elements."""
        own = self.values if self.codes is None else self.codes
        own = own if index is None else own.take(index)
        return own if self.codes is None else self.values.take(own)

    def to_bytes(self) -> bytes:
        """NumPy's names of the two types and the number of values, in 16 bytes; then the arrays."""
        codes = np.empty(0, "u1") if self.codes is None else self.codes
        head = f"{self.values.dtype.str}{codes.dtype.str}{len(self.values):10}"
        return head.encode() + self.values.tobytes() + codes.tobytes()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Packed":
        head = content[:16].decode()
        values = np.frombuffer(content, head[:3], int(head[6:]), 16)
        codes = np.frombuffer(content, head[3:6], offset=16 + values.nbytes)
        return cls(values, codes if len(codes) else None)


# By the names in OF_PLACE and OF_RECORD. Records are in the order of their places, then of time.
# A stored part also has `sums`: the fields of its `sum_part`, one after the other.
Part = dict[str, Packed]


def pack_day(
    connection: Connection, service: Service, day: datetime, records: Records
) -> list[Part]:
    """Packs the day anew. The caller holds the day's lock, and takes the day from the queue."""
    column = packed_pixels.c
    connection.execute(delete(packed_pixels).where(column.time == day, column.service == service))
    records, parts = counted(records), []
    for number, (box, index) in enumerate(_split(records, np.arange(len(records["slot"])))):
        part = _pack({name: values[index] for name, values in records.items()})
        sums = sum_part(part, None, has_cloud=True, with_errors=True)
        part["sums"] = Packed(np.ravel([*vars(select(sums, sums.pixel_count > 0)).values()]))
        row = {"time": day, "service": service, "part": number, **asdict(box)}
        row |= {name: packed.to_bytes() for name, packed in part.items()}
        connection.execute(packed_pixels.insert(), row)
        parts.append(part)
    return parts


def known_days(connection: Connection, service: Service, period: Period) -> dict[datetime, bool]:
    """The period's days that can have records, and whether each is packed."""
    period &= ALL_TIME
    assert period.start
    first_day = period.start.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    whole_days = {"service": service, "start": first_day, "end": period.end}
    return dict(driver(connection).execute(DAYS, whole_days).fetchall())


def read_parts(
    connection: Connection,
    service: Service,
    period: Period,
    days: Mapping[datetime, bool],
    box: Box,
    names: Collection[str],
    within: tuple[shapely.Geometry, Collection[str]] | None = None,
) -> Iterator[Part]:
    """The named arrays of all records in the period and the box, and of others near them.

    `days` are some or all of the period's `known_days`. `within` is an outline, and the arrays to
    read instead for a packed part that lies wholly inside it.
    """
    stored = [day for day, is_packed in days.items() if is_packed]
    outline, inner = within or (None, names)
    wanted = sorted({*names, *inner})
    listed = (
        EITHER.format(name if name in inner else "NULL", name if name in names else "NULL")
        for name in wanted
    )
    query = f"SELECT {', '.join(listed)} FROM {PARTS} ORDER BY time, part"
    for first in range(0, len(stored), DAYS_AT_ONCE):
        chosen = {"service": service, "days": stored[first:][:DAYS_AT_ONCE], **asdict(box)}
        chosen["within"] = (
            array_text(_parts_within(connection, chosen, outline)) if outline else "{}"
        )
        for row in driver(connection).execute(query, chosen, binary=True):
            yield {
                name: Packed.from_bytes(each)
                for name, each in zip(wanted, row, strict=True)
                if each
            }
    for day in (day for day, is_packed in days.items() if not is_packed):
        records = counted(read_records(connection, service, period & whole_day(day), box))
        if len(records["slot"]):
            yield _pack(records)


def _parts_within(
    connection: Connection, chosen: Mapping[str, Any], outline: shapely.Geometry
) -> Integers:
    found = read_arrays(
        connection, {"key": PART_KEY} | {name: name for name in EDGES}, PARTS, chosen
    )
    west, south, east, north = (found[name] for name in EDGES)
    # A little wider, since a part of one pixel has no area.
    boxes = shapely.box(west - 1e-6, south - 1e-6, east + 1e-6, north + 1e-6)
    shapely.prepare(outline)
    return np.asarray(found["key"][shapely.covers(outline, boxes)])


def _split(records: Records, index: Integers) -> Iterator[tuple[Box, Integers]]:
    """Halves the records' box until each part is small enough."""
    if not len(index):
        return
    lon, lat = records["lon"][index], records["lat"][index]
    along = max(lon, lat, key=np.ptp)
    side = np.ptp(along)
    if not side or len(index) <= (MOST_RECORDS_IF_WIDE if side > WIDE_DEGREES else MOST_RECORDS):
        yield Box(*map(float, (lon.min(), lat.min(), lon.max(), lat.max()))), index
    else:
        is_low = along <= along.min() + side / 2
        yield from _split(records, index[is_low])
        yield from _split(records, index[~is_low])


def _pack(records: Records) -> Part:
    shared = [name for name in OF_PLACE if name != "records"]
    differs = np.any([records[name][1:] != records[name][:-1] for name in shared], axis=0)
    first = np.flatnonzero(np.append(True, differs))
    places = {name: records[name][first] for name in shared}
    places["records"] = np.diff(first, append=len(records["slot"])).astype(np.uint16)
    return {name: Packed.of(values) for name, values in places.items()} | {
        name: Packed.of(records[name], always_coded=name == "slot") for name in OF_RECORD
    }


def sum_part(part: Part, index: Integers | None, has_cloud: bool, with_errors: bool) -> PowerSums:
    """Of those records, or of all. `time` holds the slots' numbers."""
    slots, codes = part["slot"].values, part["slot"].codes
    assert codes is not None
    group = (codes if index is None else codes.take(index)).astype(np.intp)
    frp = part["frp"].at(index)
    zones = len(ZONES) if has_cloud else 1  # only the adjusted power depends on the zone
    size = len(slots) * zones
    clear_sky = shared = own = np.full(size, np.nan)
    if has_cloud:
        zone = np.repeat(zones_at(part["lon"].at(), part["lat"].at()), part["records"].at())
        group = group * zones + Packed(zone).at(index)
        clear_sky = np.bincount(group, frp / part["clear_fraction"].at(index), size)
    if with_errors:
        errors = split_errors(frp, *(part[name].at(index) for name in ERRORS))
        shared, own = (np.bincount(group, each, size) for each in errors)
    return PowerSums(
        time=np.repeat(slots, zones),
        zone=np.arange(size) % zones,
        pixel_count=np.bincount(group, minlength=size),
        frp=np.asarray(np.bincount(group, frp, size), float),
        frp_clear_sky=clear_sky,
        shared_error=shared,
        own_variance=own,
    )
