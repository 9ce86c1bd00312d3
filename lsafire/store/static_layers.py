"""Keeps each loaded layer as a few named arrays."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, delete, func, select
from sqlalchemy.dialects.postgresql import insert

from lsafire.store.tables.static_layers import static_layers

Arrays = Mapping[str, NDArray[Any]]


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
