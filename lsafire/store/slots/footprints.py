"""Stores each distinct footprint once."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import asdict, astuple

from geoalchemy2.shape import from_shape
from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from lsafire.model.footprint import Footprint
from lsafire.model.grid import Grid, Window
from lsafire.store.tables.slots import footprints


def write_footprint(connection: Connection, footprint: Footprint) -> int:
    """Returns its id, which is the same in every database."""
    row = {
        "grid": asdict(footprint.grid),
        "windows": [[int(value) for value in astuple(window)] for window in footprint.windows],
        "max_view_zenith": float(footprint.max_view_zenith),
    }
    key = int.from_bytes(hashlib.sha256(json.dumps(row, sort_keys=True).encode()).digest()[:6])
    if connection.scalar(select(footprints.c.id).where(footprints.c.id == key)) is None:
        outline = from_shape(footprint.outline(), 4326)
        connection.execute(
            insert(footprints).values(id=key, geom=outline, **row).on_conflict_do_nothing()
        )
    return key


def read_footprints(connection: Connection, keys: Collection[int]) -> dict[int, Footprint]:
    column = footprints.c
    rows = connection.execute(
        select(column.id, column.grid, column.windows, column.max_view_zenith).where(
            column.id.in_(keys)
        )
    )
    return {
        key: Footprint(Grid(**grid), tuple(Window(*each) for each in windows), max_view_zenith)
        for key, grid, windows, max_view_zenith in rows
    }
