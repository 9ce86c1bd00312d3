"""Stores FIRMS's detections, each once, and reads them back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Column, Connection, MetaData, Table, func, or_, select, text, tuple_
from sqlalchemy.dialects.postgresql import insert

from lsafire.model.bounds import Period
from lsafire.model.reference_fires import ReferenceFires
from lsafire.store.events.static_sources import add_firms_sources
from lsafire.store.postgres.arrays import copy_columns, read_values, select_fields
from lsafire.store.postgres.database import lock
from lsafire.store.tables.reference_fires import reference_fires

KEY = ("time", "satellite", "place")
# Archives give four decimals and the daily feeds five, for the same detection.
PLACES_PER_DEGREE = 10_000
ROWS_AT_ONCE = 100_000

_staged = Table(
    "staged_reference_fires",
    MetaData(),
    *(Column(each.name, each.type) for each in reference_fires.c if each.name != "id"),
    prefixes=["TEMPORARY"],
    postgresql_on_commit="DROP",
)


def write_reference_fires(connection: Connection, fires: ReferenceFires) -> int:
    """Returns how many were added or changed. Near real time never replaces the archive."""
    lock(connection, "reference fires")
    add_firms_sources(connection, fires)
    _staged.create(connection)
    for start in range(0, len(fires), ROWS_AT_ONCE):
        columns = {name: each[start : start + ROWS_AT_ONCE] for name, each in vars(fires).items()}
        copy_columns(connection, _staged, _as_rows(columns))
    key = [_staged.c[name] for name in KEY]
    rank = func.row_number().over(
        partition_by=key, order_by=(_staged.c.near_real_time, _staged.c.frp)
    )
    ranked = select(_staged, rank.label("rank")).subquery()
    once = select(*(ranked.c[each.name] for each in _staged.c)).where(ranked.c.rank == 1)
    rows = insert(reference_fires).from_select(_staged.c.keys(), once)
    old, new = reference_fires.c, rows.excluded
    values = [each.name for each in _staged.c if each.name not in KEY]
    upsert = rows.on_conflict_do_update(
        index_elements=KEY,
        set_={name: new[name] for name in values},
        where=or_(old.near_real_time, ~new.near_real_time)
        & tuple_(*(old[name] for name in values)).is_distinct_from(
            tuple_(*(new[name] for name in values))
        ),
    )
    changed = upsert.returning(text("1")).cte()
    return connection.execute(select(func.count()).select_from(changed)).scalar_one()


def read_reference_fires(connection: Connection, period: Period, instrument: str) -> ReferenceFires:
    """In time order. The period has both its ends."""
    column = reference_fires.c
    query = (
        select_fields(reference_fires, ReferenceFires)
        .where(column.time.between(period.start, period.end), column.instrument == instrument)
        .order_by(*(column[name] for name in KEY))
    )
    return ReferenceFires.from_values(read_values(connection, query))


def _as_rows(columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    lon, lat = columns.pop("lon"), columns.pop("lat")
    east, north = np.rint(np.array([lon + 180, lat + 90]) * PLACES_PER_DEGREE).astype(np.int64)
    place = north * (360 * PLACES_PER_DEGREE + 1) + east
    return columns | {"place": place, "geom": np.column_stack([lon, lat])}
