"""Sums counted FRP records on the cells of a map tile.

The sums of each wide tile are stored for each packed day, so that a month costs little more than
a day. The rest of a period, and the narrower tiles, are summed from the packed records.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from functools import cache

import numpy as np
from sqlalchemy import Connection, delete

from lsafire.model.arrays import Floats, Integers, joined, select
from lsafire.model.bounds import Period, Tile
from lsafire.model.slot import Service
from lsafire.science.clusters import run_starts
from lsafire.store import ids
from lsafire.store.energy.packed_pixels import (
    ALL_TIME,
    DAYS_AT_ONCE,
    Packed,
    Part,
    known_days,
    read_parts,
)
from lsafire.store.postgres.arrays import copy_parts, packed_rows
from lsafire.store.postgres.database import driver
from lsafire.store.tables.energy import tile_sums

CELLS = 128  # along a tile's side; features in one cell are merged when the tile is crowded
SIDE = CELLS + 1  # the northern edge has a row of its own
LAST_STORED_ZOOM = 6
LAST_SLOT = timedelta(days=1) - ids.TICK  # after the day's start
# As stored: the cell's number, then the fields of `Sums`.
CELL = np.dtype(
    [
        ("cell", "<u2"),
        ("count", "<u4"),
        *((name, "<f8") for name in ("lon", "lat", "frp")),
        ("last_id", "<i8"),
    ]
)
STORED = """
    SELECT cells FROM lsafire.tile_sums
    WHERE zoom = %s AND tile = %s AND time = ANY(%s) AND service = %s
"""
NEEDED = ("lon", "lat", "records", "id_in_slot", "slot", "frp")


@dataclass(frozen=True)
class Sums:
    """Over the records of each of some places or cells."""

    count: Integers
    lon: Floats  # divide these two by `count` for the mean place
    lat: Floats
    frp: Floats  # MW
    last_id: Integers

    @classmethod
    def zeros(cls, size: int) -> "Sums":
        (count, last_id), (lon, lat, frp) = np.zeros((2, size), np.int64), np.zeros((3, size))
        return cls(count, lon, lat, frp, last_id)

    def add(self, index: Integers, other: "Sums") -> None:
        """Each of the other's entries, to the entry at its index."""
        index = index.astype(np.intp)
        for name, total in vars(self).items():
            combine = np.maximum if name == "last_id" else np.add
            combine.at(total, index, np.ascontiguousarray(getattr(other, name), total.dtype))


def write_tile_sums(
    connection: Connection, service: Service, day: datetime, parts: Sequence[Part]
) -> None:
    """From all the day's packed records."""
    column = tile_sums.c
    connection.execute(delete(tile_sums).where(column.time == day, column.service == service))
    if not parts:
        return
    lons, lats, sums = zip(*(_by_place(part, ALL_TIME) for part in parts), strict=True)
    lon, lat, places = np.concatenate(lons), np.concatenate(lats), joined(sums)
    rows = []
    for zoom in range(LAST_STORED_ZOOM + 1):
        wests, norths = _edges(zoom)
        x, y = np.searchsorted(wests, lon, "right") - 1, np.searchsorted(-norths, -lat, "right") - 1
        on_map = np.flatnonzero((x < 1 << zoom) & (y >= 0) & (y < 1 << zoom))
        if not len(on_map):
            continue
        x, y = x[on_map], y[on_map]
        cell = _cells(lon[on_map], lat[on_map], wests[x], norths[y + 1], wests[x + 1], norths[y])
        keys, index = np.unique(((y << zoom) + x) * SIDE**2 + cell, return_inverse=True)
        totals = Sums.zeros(len(keys))
        totals.add(index, select(places, on_map))
        tile, cell = np.divmod(keys, SIDE**2)
        first = run_starts(tile)
        cells = np.rec.fromarrays([cell, *vars(totals).values()], CELL)
        rows.append(
            {
                "zoom": np.full(len(first), zoom),
                "tile": tile[first],
                "time": np.full(len(first), int(day.timestamp()), "M8[s]"),
                "service": np.full(len(first), service),
                "cells": packed_rows(cells, np.diff(first, append=len(keys))),
            }
        )
    copy_parts(connection, tile_sums, rows)


def sum_on_cells(connection: Connection, service: Service, period: Period, tile: Tile) -> Sums:
    """For the tile's cells that have a record."""
    totals, box = Sums.zeros(SIDE**2), tile.box()
    days = known_days(connection, service, period)
    whole = [
        day
        for day, is_packed in days.items()
        if is_packed and tile.zoom <= LAST_STORED_ZOOM
        if Period(day, day + LAST_SLOT) & period == Period(day, day + LAST_SLOT)
    ]
    for first in range(0, len(whole), DAYS_AT_ONCE):
        number = (tile.row << tile.zoom) + tile.column
        chosen = tile.zoom, number, whole[first:][:DAYS_AT_ONCE], service
        found = driver(connection).execute(STORED, chosen, binary=True)
        cells = np.frombuffer(b"".join(content for (content,) in found), CELL)
        totals.add(cells["cell"], Sums(*(cells[each.name] for each in fields(Sums))))
    for day in whole:
        del days[day]
    for part in read_parts(connection, service, period, days, box, NEEDED):
        lon, lat, places = _by_place(part, period)
        inside = (lon >= box.west) & (lon < box.east) & (lat > box.south) & (lat <= box.north)
        cell = _cells(lon[inside], lat[inside], box.west, box.south, box.east, box.north)
        totals.add(cell, select(places, inside))
    return select(totals, totals.count > 0)


@cache
def _edges(zoom: int) -> tuple[Floats, Floats]:
    """The western edge of each column of tiles and the northern of each row, and one more."""
    boxes = [Tile(zoom, each, each).box() for each in range((1 << zoom) + 1)]
    return np.array([box.west for box in boxes]), np.array([box.north for box in boxes])


def _cells(lon: Floats, lat: Floats, *edges: Floats | float) -> Integers:
    west, south, east, north = edges
    column = ((lon - west) * (CELLS / (east - west))).astype(np.intp)
    row = ((lat - south) * (CELLS / (north - south))).astype(np.intp)
    return row * SIDE + column


def _by_place(part: Part, period: Period) -> tuple[Floats, Floats, Sums]:
    """The longitude, latitude and sums of each place that has a record in the period."""
    lon, lat, count, id_in_slot = (part[name].at() for name in NEEDED[:4])
    slot, frp = part["slot"], part["frp"].at()
    time = ids.seconds_of_pixels(slot.values * ids.BLOCK_PIXELS)
    start, end = (period.start or ids.EPOCH).timestamp(), (period.end or ids.END).timestamp()
    if start <= time[0] and time[-1] <= end:
        last = np.cumsum(count, dtype=np.intp) - 1
        power = np.add.reduceat(frp, last + 1 - count)
    else:
        index = np.flatnonzero(Packed((time >= start) & (time <= end), slot.codes).at())
        place = np.repeat(np.arange(len(count)), count)[index]
        place, first, count = np.unique(place, return_index=True, return_counts=True)
        lon, lat, id_in_slot = lon[place], lat[place], id_in_slot[place]
        last, power = index[first + count - 1], np.add.reduceat(frp[index], first)
    last_id = slot.at(last) * ids.BLOCK_PIXELS + id_in_slot
    return lon, lat, Sums(count, lon * count, lat * count, power, last_id)
