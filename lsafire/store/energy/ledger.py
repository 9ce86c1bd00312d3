"""Which slots count, so that no fire is summed twice. sql/10_counted.sql holds the rule."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import (
    Boolean,
    ColumnElement,
    Connection,
    FromClause,
    and_,
    cast,
    false,
    func,
    or_,
    select,
)
from sqlalchemy.dialects.postgresql import TSTZMULTIRANGE, Range

from lsafire.model.slot import Product, Slot, Source
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.energy.steps import as_time
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.store import ids
from lsafire.store.postgres.binary import read_arrays
from lsafire.store.slots.arrays import read_array
from lsafire.store.slots.footprints import read_footprints
from lsafire.store.tables.slots import slots

# The name of a slot's packed `ClearSky` among its arrays.
CLEAR_SKY = "clear_sky"


def read_ledger(connection: Connection, selection: PixelFilter, start: int, end: int) -> Ledger:
    """Of the slots that start in [start, end), in seconds since 1970."""
    chosen = {
        **{"start": as_time(start), "end": as_time(end), "name": CLEAR_SKY},
        **{"product": selection.product.value, "service": selection.service},
        "source": selection.source and selection.source.value,
    }
    during = "time >= %(start)s AND time < %(end)s"
    entries = "slots WHERE source = %(source)s AND" if selection.source else "counted_slots WHERE"
    rows = f"lsafire.{entries} product = %(product)s AND service = %(service)s AND {during}"
    names = ("id", "pixel_count", "footprint_id")
    found = read_arrays(connection, {name: name for name in names}, rows, chosen)
    key, pixel_count, footprint_id = (found[name].astype(np.int64) for name in names)
    rows = f"lsafire.slot_arrays WHERE name = %(name)s AND {during}"
    flagged = read_arrays(connection, {"id": "slot_id"}, rows, chosen)["id"]
    first_pixel = key // ids.PRODUCT_BASE * ids.BLOCK_PIXELS
    time, source = ids.seconds_of_pixels(first_pixel), ids.sources_of_pixels(first_pixel)
    order = np.argsort(time)
    keys, footprint = np.unique(footprint_id[order], return_inverse=True)
    footprints = read_footprints(connection, keys.tolist())
    return Ledger(
        selection,
        time[order],
        source[order],
        pixel_count[order],
        np.isin(key[order], flagged),
        footprint,
        tuple(selection.narrowed(footprints[each]) for each in keys.tolist()),
    )


def stored_period(
    connection: Connection, selection: PixelFilter
) -> tuple[datetime, datetime] | None:
    """The starts of the first and last slot."""
    first, last = connection.execute(
        select(func.min(slots.c.time), func.max(slots.c.time)).where(is_of(slots, selection))
    ).one()
    return (first, last) if first else None


def read_skies(connection: Connection, ledger: Ledger) -> Iterator[ClearSky | None]:
    """For each slot in turn; None for one without quality flags."""
    for time, source, has_flags in zip(ledger.time, ledger.source, ledger.has_flags, strict=True):
        slot = Slot(as_time(time), Source(source), ledger.selection.service)
        packed = read_array(connection, slot, Product.FRP_PIXEL, CLEAR_SKY) if has_flags else None
        yield ClearSky.unpack(packed.values) if packed else None


def in_ledger(rows: FromClause, ledger: Ledger) -> ColumnElement[bool]:
    """Keeps the rows of the ledger's slots. Unlike a join, it leaves the planner no bad choice."""
    if not len(ledger):
        return false()
    starts = np.flatnonzero(np.append(True, ledger.source[1:] != ledger.source[:-1]))
    runs: dict[str, list[Range[datetime]]] = {}
    for first, last in zip(starts, np.append(starts[1:], len(ledger)) - 1, strict=True):
        span = Range(as_time(ledger.time[first]), as_time(ledger.time[last]), bounds="[]")
        runs.setdefault(str(ledger.source[first]), []).append(span)
    return and_(
        during(rows, ledger),
        rows.c.service == ledger.selection.service,
        or_(
            *(
                (rows.c.source == source)
                & rows.c.time.op("<@", return_type=Boolean)(cast(spans, TSTZMULTIRANGE))
                for source, spans in runs.items()
            )
        ),
    )


def during(rows: FromClause, ledger: Ledger) -> ColumnElement[bool]:
    """Lets the planner leave out the partitions of other months."""
    if not len(ledger):
        return false()
    return rows.c.time.between(as_time(ledger.time[0]), as_time(ledger.time[-1]))


def is_of(entries: FromClause, selection: PixelFilter) -> ColumnElement[Any]:
    chosen = [entries.c.source == selection.source.value] if selection.source else []
    return and_(
        entries.c.product == selection.product.value,
        entries.c.service == selection.service,
        *chosen,
    )
