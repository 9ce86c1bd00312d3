"""Reads FRP records as arrays. A day's packed records and its pixel-days are made from these."""

from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from lsafire.model.bounds import WORLD, Box, Period
from lsafire.model.slot import Service
from lsafire.science.energy.cells import CLOUD_CELLS, cell_numbers
from lsafire.science.surface.land_cover import LandCover
from lsafire.store import ids
from lsafire.store.postgres.binary import read_arrays

# By the names in RECORD_VALUES, and `slot`, `id_in_slot`, `is_counted` and `clear_fraction`.
Records = dict[str, NDArray[Any]]

CLOUD_CELL_COUNT = CLOUD_CELLS.rows * CLOUD_CELLS.columns
_COVERS = " ".join(f"WHEN '{each.name.lower()}' THEN {each.value}" for each in LandCover)
NO_COUNTRY = b"   "
# An unknown power or error adds nothing to a sum, and an unknown confidence passes no filter.
RECORD_VALUES = {
    "id": "id",
    "lon": "ST_X(geom)",
    "lat": "ST_Y(geom)",
    "grid_line": "grid_line",
    "grid_column": "grid_column",
    "country": "rpad(coalesce(country, ''), 3)",
    "land_cover": f"CASE land_cover {_COVERS} ELSE {LandCover.UNKNOWN.value} END",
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


def whole_day(day: datetime) -> Period:
    return Period(day, day + timedelta(days=1, microseconds=-1))


def read_records(
    connection: Connection, service: Service, period: Period, box: Box = WORLD
) -> Records:
    """From all sources, in the order of their pixels on the grid, and then of time."""
    chosen = {"service": service, **asdict(period), **asdict(box)}
    rows = RECORDS + ("" if box == WORLD else NEAR)
    records = read_arrays(connection, RECORD_VALUES, rows, chosen)
    slot = ids.slot_numbers(records["id"], service)
    id_in_slot = (records["id"] - slot * ids.BLOCK_PIXELS).astype(np.int32)
    counting = read_arrays(connection, {"id": "id"}, COUNTED, chosen)["id"] // ids.PRODUCT_BASE
    records |= {"slot": slot, "id_in_slot": id_in_slot, "is_counted": np.isin(slot, counting)}
    order = np.lexsort((slot, id_in_slot))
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


def counted(records: Records) -> Records:
    chosen = records["is_counted"]
    return records if chosen.all() else {name: each[chosen] for name, each in records.items()}
