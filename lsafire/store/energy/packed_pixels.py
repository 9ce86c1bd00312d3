"""A second copy of each day's counted FRP records, as arrays, for sums over many of them.

PostgreSQL takes about a microsecond for each row that it sums, and NumPy a fiftieth of that. A day
is packed when it leaves the queue `unfollowed_slots`. While it waits there, it is read from its
rows, so an answer never depends on whether a day is packed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, delete

from lsafire.model.arrays import Integers
from lsafire.model.bounds import WORLD, Box, Period
from lsafire.model.slot import Service
from lsafire.science.energy.cells import CLOUD_CELLS, cell_numbers
from lsafire.store import ids
from lsafire.store.postgres.binary import read_arrays
from lsafire.store.postgres.database import driver
from lsafire.store.tables.energy import OF_PLACE, OF_RECORD, packed_pixels

DAY, INSTANT = timedelta(days=1), timedelta(microseconds=1)
# Each part costs a reader time, and so does each record outside the area that it asks for.
MOST_RECORDS = 30_000
WIDE_DEGREES, MOST_RECORDS_IF_WIDE = 30, 4_000
DAYS_AT_ONCE = 32  # bounds the memory that a long period takes
CLOUD_CELL_COUNT = CLOUD_CELLS.rows * CLOUD_CELLS.columns

# An unknown power or error adds nothing to a sum, and an unknown confidence passes no filter.
RECORD_VALUES = {
    "id": "id",
    "lon": "ST_X(geom)",
    "lat": "ST_Y(geom)",
    "grid_line": "grid_line",
    "grid_column": "grid_column",
    "country": "rpad(coalesce(country, ''), 3)",
    "frp": "coalesce(frp, 0)",
    "frp_uncertainty": "coalesce(frp_uncertainty, 0)",
    "error_coefficient": "coalesce(error_coefficient, 0)",
    "confidence": "coalesce(confidence, 'NaN')",
    "view_zenith": "coalesce(view_zenith, 'NaN')",
}
IN_PERIOD = "time BETWEEN %(start)s AND %(end)s"
OF_SERVICE = f"{IN_PERIOD} AND service = %(service)s"
RECORDS = f"lsafire.frp_pixels WHERE {OF_SERVICE}"
COUNTED = f"lsafire.counted_slots WHERE {OF_SERVICE} AND product = 'frp-pixel'"
NEAR = " AND geom && ST_MakeEnvelope(%(west)s, %(south)s, %(east)s, %(north)s, 4326)"
CLEAR_FRACTIONS = f"lsafire.fire_cells WHERE {IN_PERIOD}"
DAYS = """
    SELECT date_trunc('day', time, 'UTC') AS day, bool_or(is_waiting) FROM (
        SELECT time, true AS is_waiting FROM lsafire.unfollowed_slots WHERE service = %(service)s
        UNION ALL SELECT time, false FROM lsafire.packed_pixels WHERE service = %(service)s
    ) AS known
    WHERE time BETWEEN %(start)s AND %(end)s GROUP BY 1 ORDER BY 1
"""
PARTS = """
    SELECT {} FROM lsafire.packed_pixels
    WHERE time = ANY(%(days)s) AND service = %(service)s
        AND east >= %(west)s AND west <= %(east)s AND north >= %(south)s AND south <= %(north)s
    ORDER BY time, part
"""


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
Part = dict[str, Packed]


def pack_day(connection: Connection, service: Service, day: datetime) -> None:
    """Packs the day anew. The caller holds the day's lock, and takes the day from the queue."""
    column = packed_pixels.c
    connection.execute(delete(packed_pixels).where(column.time == day, column.service == service))
    records = _read_records(connection, service, Period(day, day + DAY - INSTANT), WORLD)
    for number, (box, index) in enumerate(_split(records, np.arange(len(records["slot"])))):
        part = _pack({name: values[index] for name, values in records.items()})
        row = {"time": day, "service": service, "part": number, **asdict(box)}
        row |= {name: packed.to_bytes() for name, packed in part.items()}
        connection.execute(packed_pixels.insert(), row)


def read_parts(
    connection: Connection, service: Service, period: Period, box: Box, names: Sequence[str]
) -> Iterator[Part]:
    """The named arrays, of all records in the period and the box, and of others near them."""
    start = max(period.start or ids.EPOCH, ids.EPOCH).astimezone(UTC)
    end = min(period.end or ids.END, ids.END)
    first_day = start.replace(hour=0, minute=0, second=0, microsecond=0)
    whole_days = {"service": service, "start": first_day, "end": end}
    days = driver(connection).execute(DAYS, whole_days).fetchall()
    stored = [day for day, is_waiting in days if not is_waiting]
    for first in range(0, len(stored), DAYS_AT_ONCE):
        chosen = {"service": service, "days": stored[first:][:DAYS_AT_ONCE], **asdict(box)}
        for row in driver(connection).execute(PARTS.format(", ".join(names)), chosen, binary=True):
            yield dict(zip(names, map(Packed.from_bytes, row), strict=True))
    for day in (day for day, is_waiting in days if is_waiting):
        wanted = Period(start, end) & Period(day, day + DAY - INSTANT)
        records = _read_records(connection, service, wanted, box)
        if len(records["slot"]):
            yield _pack(records)


def _read_records(
    connection: Connection, service: Service, period: Period, box: Box
) -> dict[str, NDArray[Any]]:
    chosen = {"service": service, **asdict(period), **asdict(box)}
    rows = RECORDS + ("" if box == WORLD else NEAR)
    records = read_arrays(connection, RECORD_VALUES, rows, chosen)
    key = records.pop("id").astype(np.int64)
    slot = ids.slot_numbers(key, service)
    records |= {"slot": slot, "id_in_slot": (key - slot * ids.BLOCK_PIXELS).astype(np.int32)}
    counted = read_arrays(connection, {"id": "id"}, COUNTED, chosen)["id"] // ids.PRODUCT_BASE
    order = np.lexsort((slot, records["id_in_slot"]))
    order = order[np.isin(slot[order], counted)]
    records = {name: values[order] for name, values in records.items()}

    values = {"key": f"slot_number * {CLOUD_CELL_COUNT} + cell", "fraction": "clear_fraction"}
    known = read_arrays(connection, values, CLEAR_FRACTIONS, chosen)
    fraction = np.full(len(order), np.nan, np.float32)
    if len(known["key"]) and len(order):
        cell = cell_numbers(CLOUD_CELLS, records["lon"], records["lat"])
        wanted, rising = records["slot"] * CLOUD_CELL_COUNT + cell, np.argsort(known["key"])
        found = rising.take(np.searchsorted(known["key"], wanted, sorter=rising), mode="clip")
        fraction = np.where(known["key"][found] == wanted, known["fraction"][found], fraction)
    return records | {"clear_fraction": fraction}


def _split(records: dict[str, NDArray[Any]], index: Integers) -> Iterator[tuple[Box, Integers]]:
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


def _pack(records: dict[str, NDArray[Any]]) -> Part:
    shared = [name for name in OF_PLACE if name != "records"]
    differs = np.any([records[name][1:] != records[name][:-1] for name in shared], axis=0)
    first = np.flatnonzero(np.append(True, differs))
    places = {name: records[name][first] for name in shared}
    places["records"] = np.diff(first, append=len(records["slot"])).astype(np.uint16)
    return {name: Packed.of(values) for name, values in places.items()} | {
        name: Packed.of(records[name], always_coded=name == "slot") for name in OF_RECORD
    }
