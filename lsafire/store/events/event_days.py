"""Each event's sums for each of its days. A new day of a long fire then reads no old pixel-day."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from lsafire.model.arrays import Integers
from lsafire.science import clusters
from lsafire.science.events.summary import FRP_RESOLUTION
from lsafire.store import ids
from lsafire.store.events.pixel_days import IMAGE, IS_STATIC, PACKED_FRP, PACKED_ID, first_key
from lsafire.store.postgres.arrays import array_text, copy_columns, packed_rows
from lsafire.store.postgres.binary import Joined, read_arrays
from lsafire.store.postgres.database import driver
from lsafire.store.slots.records import RECORD_VALUES
from lsafire.store.tables.events import event_days

EventDay = tuple[int, datetime]

# The arrays in a row. `time` is in seconds since 1970, and `frp` in MW.
ARRAYS = {
    "slots": np.dtype([("time", "<i8"), ("count", "<i4"), ("frp", "<f8")]),
    "ground": np.dtype([("country", "S3"), ("land_cover", "u1"), ("static", "?"), ("frp", "<f8")]),
    "places": np.dtype("<i4"),  # line and column
}
DAY_SECONDS = 86_400

WANTED = """
    unnest(%(events)s::bigint[], %(days)s::bigint[], %(keys)s::bigint[])
    WITH ORDINALITY AS wanted (event, day, first_key, number)
"""
# OFFSET 0 makes the planner look each one up, whatever its statistics say.
DELETE = f"""
    DELETE FROM lsafire.event_days WHERE ctid = ANY(ARRAY(
        SELECT own.ctid FROM {WANTED}, LATERAL (
            SELECT ctid FROM lsafire.event_days
            WHERE event_id = event AND time = to_timestamp(day) OFFSET 0
        ) AS own
    ))
"""
PIXEL_DAYS = f"""
    {WANTED}, LATERAL (
        SELECT * FROM lsafire.pixel_days
        WHERE event_id = event AND key >= first_key AND key < first_key + {IMAGE} OFFSET 0
    ) AS own
"""
PIXEL_DAY_VALUES = {
    **{name: name for name in ("number", "key", "footprint_id")},
    **{name: RECORD_VALUES[name] for name in ("country", "land_cover")},
    **{name: Joined(name) for name in ("pixel_ids", "frp")},
    "count": f"length(pixel_ids) / {PACKED_ID.itemsize}",
    "static": IS_STATIC,
}


def remake_event_days(connection: Connection, changed: Collection[EventDay]) -> None:
    """From their pixel-days. One that has none left is removed."""
    event, day, key = np.reshape(
        [(event, int(day.timestamp()), first_key(day)) for event, day in changed], (-1, 3)
    ).T
    wanted = {"events": array_text(event), "days": array_text(day), "keys": array_text(key)}
    driver(connection).execute(DELETE, wanted, prepare=False)
    found = read_arrays(connection, PIXEL_DAY_VALUES, PIXEL_DAYS, wanted)
    if not len(found["key"]):
        return
    numbers, row = np.unique(found["number"] - 1, return_inverse=True)
    pixel_id = found["pixel_ids"].view(PACKED_ID).astype(np.int64)
    frp = np.rint(found["frp"].view(PACKED_FRP) / FRP_RESOLUTION) * FRP_RESOLUTION
    ends = np.cumsum(found["count"])

    seconds = ids.seconds_of_pixels(pixel_id)
    in_rows = np.repeat(row, found["count"])
    slots, slot = np.unique(in_rows * DAY_SECONDS + seconds % DAY_SECONDS, return_inverse=True)
    slot_row, clock = np.divmod(slots, DAY_SECONDS)

    country = np.unique(found["country"].astype("S4").view("u4"), return_inverse=True)[1]
    kinds = (row * (country.max() + 1) + country) * 512 + found["land_cover"] * 2 + found["static"]
    _, first, kind = np.unique(kinds, return_index=True, return_inverse=True)
    ground = [found[name][first] for name in ("country", "land_cover", "static")]
    ground_frp = np.bincount(kind, np.add.reduceat(frp, ends - found["count"]))

    in_order = np.argsort(row, kind="stable")
    newest = clusters.index_of_most(row, pixel_id[ends - 1])
    columns = {
        "event_id": event[numbers],
        "time": day[numbers].astype("M8[s]"),
        "last_pixel": pixel_id[ends - 1][newest],
        "footprint_id": found["footprint_id"][newest],
        "slots": _packed(
            "slots",
            slot_row,
            day[numbers][slot_row] + clock,
            np.bincount(slot),
            np.bincount(slot, frp),
        ),
        "ground": _packed("ground", row[first], *ground, ground_frp),
        "places": packed_rows(
            (found["key"][in_order] % IMAGE).astype(ARRAYS["places"]), np.bincount(row)
        ),
    }
    copy_columns(connection, event_days, columns)


def _packed(name: str, row: Integers, *fields: NDArray[Any]) -> NDArray[np.object_]:
    return packed_rows(np.rec.fromarrays(fields, ARRAYS[name]), np.bincount(row))


def read_event_days(connection: Connection, event_ids: Collection[int]) -> dict[str, NDArray[Any]]:
    """By event and day. Each of the `ARRAYS` comes whole, with each row's length as NAME_count."""
    values = {name: name for name in ("event_id", "last_pixel", "footprint_id")}
    for name, kind in ARRAYS.items():
        values |= {name: Joined(name), f"{name}_count": f"length({name}) / {kind.itemsize}"}
    rows = """(
        SELECT * FROM lsafire.event_days WHERE event_id = ANY(%(events)s::bigint[])
        ORDER BY event_id, time
    ) AS own"""
    found = read_arrays(connection, values, rows, {"events": array_text(np.array([*event_ids]))})
    return found | {name: found[name].view(kind) for name, kind in ARRAYS.items()}
