"""Reads an area's detections a batch of slots at a time."""

import numpy as np
from sqlalchemy import Connection, Double, cast, func, select
from sqlalchemy.sql.util import ClauseAdapter

from lsafire.science.energy.area import Area
from lsafire.science.energy.sums import Ledger
from lsafire.science.regime.counts import Detections
from lsafire.store.energy.ledger import during, in_ledger, is_of
from lsafire.store.energy.pixel_sums import within
from lsafire.store.postgres.arrays import read_columns, seconds
from lsafire.store.tables.pixels import PIXEL_TABLES
from lsafire.store.tables.slots import slots


def read_detectors(connection: Connection, ledger: Ledger) -> list[str]:
    """Who made the ledger's slots, and with what, as in "lsafire (FTA)"."""
    column = slots.c
    made = connection.execute(
        select(column.source, column.algorithm, func.array_agg(seconds(column.time)))
        .where(is_of(slots, ledger.selection), during(slots, ledger))
        .group_by(column.source, column.algorithm)
    )
    return sorted(
        f"{source} ({algorithm})"
        for source, algorithm, times in made
        if np.isin(ledger.time[ledger.source == source], times).any()
    )


def read_detections(connection: Connection, ledger: Ledger, area: Area | None) -> Detections:
    """Those of the ledger's slots; with no area, all of them."""
    table = PIXEL_TABLES[ledger.selection.product]
    query = select(
        seconds(table.c.time),
        table.c.grid_line,
        table.c.grid_column,
        func.ST_X(table.c.geom, type_=Double),
        func.ST_Y(table.c.geom, type_=Double),
        table.c.frp if "frp" in table.c else cast(None, Double),
        func.coalesce(table.c.land_cover, ""),
        func.coalesce(table.c.country, ""),
    ).where(in_ledger(table, ledger))
    if area:
        same_columns = ClauseAdapter(table, adapt_on_names=True)
        query = query.where(same_columns.traverse(within(area, ledger.selection.service)))
    time, *others = read_columns(connection, query)
    views = np.array([round(each.grid.longitude) % 360 for each in ledger.footprints])
    return Detections(time, views[ledger.footprint[np.searchsorted(ledger.time, time)]], *others)
