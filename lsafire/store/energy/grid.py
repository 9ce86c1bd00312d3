"""Reads FRP-GRID, with the small-fire factors of the settings applied."""

from dataclasses import fields
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Label, case, select

from lsafire.science.energy.frp_grid import GridCells, GridHour, GridSource
from lsafire.science.energy.settings import SmallFires
from lsafire.science.energy.zones import zone_factors
from lsafire.science.slot import Service
from lsafire.store.energy.columns import read_columns
from lsafire.store.tables.energy import frp_grid

ADJUSTED = {"frp": "base_frp", "frp_uncertainty": "base_frp_uncertainty"}


def grid_columns(small_fires: SmallFires) -> dict[str, Label[Any]]:
    """The fields of `GridCells`."""
    factors = dict(enumerate(zone_factors(small_fires).tolist()))
    factor = case(factors, value=frp_grid.c.zone, else_=1.0).cast(Double)
    return {
        name: (frp_grid.c[ADJUSTED[name]] * factor if name in ADJUSTED else frp_grid.c[name]).label(
            name
        )
        for name in (field.name for field in fields(GridCells))
    }


def is_grid_of(service: Service, source: GridSource | None) -> ColumnElement[bool]:
    """Without a source, the one that counts in each hour."""
    chosen = frp_grid.c.source == source.value if source else frp_grid.c.counted
    return (frp_grid.c.service == service.value) & chosen


def read_grid_hour(
    connection: Connection,
    time: datetime,
    small_fires: SmallFires,
    service: Service = Service.ZERO_DEGREE,
    source: GridSource | None = None,
) -> GridHour | None:
    """The hour that ends with the slot of `time`; None if nothing of it is stored."""
    *values, sources = read_columns(
        connection,
        select(*grid_columns(small_fires).values(), frp_grid.c.source)
        .where(frp_grid.c.time == time, is_grid_of(service, source))
        .order_by(frp_grid.c.id),
    )
    if not len(sources):
        return None
    cells = GridCells(values[0], *(each.astype(float) for each in values[1:]))
    return GridHour(time, service, GridSource(sources[0]), cells)
