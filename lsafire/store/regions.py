"""The user's own regions."""

from collections.abc import Sequence

import numpy as np
import shapely
from sqlalchemy import ColumnElement, Connection, delete, func, select, true

from lsafire.science.energy.area import Region
from lsafire.store.copying import copy_columns
from lsafire.store.locks import lock
from lsafire.store.tables.energy import regions


def replace_regions(connection: Connection, new: Sequence[Region]) -> None:
    lock(connection, "regions")
    connection.execute(delete(regions))
    columns = {
        "id": np.array([each.id for each in new], object),
        "name": np.array([each.name for each in new], object),
        "geom": np.array([each.outline for each in new], object),
    }
    copy_columns(connection, regions, columns)


def read_regions(connection: Connection, tolerance: float) -> list[Region]:
    """All of them, with outlines simplified by `tolerance` degrees."""
    return _read(connection, func.ST_SimplifyPreserveTopology(regions.c.geom, tolerance), true())


def read_region(connection: Connection, key: str) -> Region | None:
    """By its id, or else by a name that no other has."""
    for column in (regions.c.id, regions.c.name):
        if len(found := _read(connection, regions.c.geom, column == key)) == 1:
            return found[0]
    return None


def _read(
    connection: Connection, outline: ColumnElement[object], where: ColumnElement[bool]
) -> list[Region]:
    query = select(regions.c.id, regions.c.name, func.ST_AsBinary(outline)).where(where)
    return [
        Region(key, name, shapely.from_wkb(bytes(binary)))
        for key, name, binary in connection.execute(query.order_by(regions.c.id))
    ]
