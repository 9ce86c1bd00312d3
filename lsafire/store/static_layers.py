"""Stores the land cover, volcanoes and regions that a user has loaded."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, delete, func, select, true
from sqlalchemy.dialects.postgresql import insert

from lsafire.science.energy.area import Region
from lsafire.science.surface.land_cover import Volcanoes
from lsafire.store.postgres.arrays import copy_columns
from lsafire.store.postgres.database import lock
from lsafire.store.tables.energy import regions
from lsafire.store.tables.static_layers import static_layers

Arrays = Mapping[str, NDArray[Any]]
LAND_COVER, VOLCANOES = "land_cover", "volcanoes"


def write_layer(connection: Connection, layer: str, name: str, arrays: Arrays) -> None:
    file = io.BytesIO()
    np.savez_compressed(file, allow_pickle=False, **arrays)
    content = {"name": name, "data": file.getvalue(), "loaded": func.now()}
    connection.execute(
        insert(static_layers)
        .values(layer=layer, **content)
        .on_conflict_do_update(constraint=static_layers.primary_key, set_=content)
    )


def remove_layer(connection: Connection, layer: str) -> None:
    connection.execute(delete(static_layers).where(static_layers.c.layer == layer))


def read_layers(connection: Connection) -> dict[str, tuple[str, Arrays]]:
    """The name and the arrays of each layer that has been loaded."""
    return {
        row.layer: (row.name, dict(np.load(io.BytesIO(row.data), allow_pickle=False)))
        for row in connection.execute(select(static_layers))
    }


def read_volcanoes(connection: Connection) -> Volcanoes | None:
    """Those that the user has loaded."""
    data = connection.scalar(select(static_layers.c.data).where(static_layers.c.layer == VOLCANOES))
    return None if data is None else Volcanoes(**np.load(io.BytesIO(data), allow_pickle=False))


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


def read_region_names(connection: Connection) -> list[tuple[str, str]]:
    """The id and the name of each."""
    query = select(regions.c.id, regions.c.name).order_by(regions.c.id)
    return [(key, name) for key, name in connection.execute(query)]


def read_region(connection: Connection, key: str) -> Region | None:
    return next(iter(_read(connection, regions.c.geom, regions.c.id == key)), None)


def _read(
    connection: Connection, outline: ColumnElement[object], where: ColumnElement[bool]
) -> list[Region]:
    query = select(regions.c.id, regions.c.name, func.ST_AsBinary(outline)).where(where)
    return [
        Region(key, name, shapely.from_wkb(bytes(binary)))
        for key, name, binary in connection.execute(query.order_by(regions.c.id))
    ]
