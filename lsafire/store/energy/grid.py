"""Reads FRP-GRID, with the small-fire factors of the settings applied."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import UTC, datetime, timedelta
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Label,
    SmallInteger,
    Subquery,
    any_,
    case,
    exists,
    func,
    literal,
    select,
    type_coerce,
)
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.imagers import DEFAULT_SERVICE, SERVICES
from lsafire.model.arrays import Integers
from lsafire.model.bounds import Period
from lsafire.model.slot import Service
from lsafire.science.energy.cells import GRID_CELLS
from lsafire.science.energy.clear_sky import LEAST_CLEAR
from lsafire.science.energy.frp_grid import HOUR, GridCells, GridHour, GridSource, hour_of
from lsafire.science.energy.settings import SmallFires
from lsafire.science.energy.zones import zone_factors
from lsafire.store.ids import END, EPOCH
from lsafire.store.postgres.arrays import read_columns, seconds
from lsafire.store.slots.services import default_service
from lsafire.store.tables.base import lonlat
from lsafire.store.tables.energy import frp_grid

ADJUSTED = {"frp": "base_frp", "frp_uncertainty": "base_frp_uncertainty"}


def grid_columns(small_fires: SmallFires) -> dict[str, Label[Any]]:
    """The fields of `GridCells`."""
    # A row that takes no factor has no zone.
    factors = dict(enumerate(zone_factors(small_fires, DEFAULT_SERVICE).tolist()))
    factor = case(factors, value=frp_grid.c.zone, else_=1.0).cast(Double)
    return {
        name: (frp_grid.c[ADJUSTED[name]] * factor if name in ADJUSTED else frp_grid.c[name]).label(
            name
        )
        for name in (field.name for field in fields(GridCells))
    }


def grid_features(small_fires: SmallFires) -> Subquery:
    """Each row with its cell's outline, and its energy in MJ."""
    row, side = frp_grid.c, GRID_CELLS.x_step
    west = GRID_CELLS.west + row.cell % GRID_CELLS.columns * literal(side, Double)
    north = GRID_CELLS.north - row.cell // GRID_CELLS.columns * literal(side, Double)
    outline = func.ST_MakeEnvelope(west, north - side, west + side, north, 4326)
    cycles = {each: each.repeat_cycle.total_seconds() for each in SERVICES.values()}
    energy = row.frp_observed * row.slots_observed * case(cycles, value=row.service)
    is_capped = (row.clear_fraction < LEAST_CLEAR) & (row.base_frp > 0) & row.zone.is_not(None)
    return select(
        *(row[name] for name in ("time", "id", "source", "service", "counted")),
        *grid_columns(small_fires).values(),
        energy.cast(Double).label("fre"),
        func.coalesce(is_capped, False).label("capped"),
        type_coerce(outline, lonlat("POLYGON")).label("geom"),
    ).subquery("grid_cells")


def is_grid_of(service: Service, source: GridSource | None) -> ColumnElement[bool]:
    """Without a source, the one that counts in each hour."""
    chosen = frp_grid.c.source == source.value if source else frp_grid.c.counted
    return (frp_grid.c.service == service) & chosen


def default_grid_service(
    connection: Connection, period: Period, source: GridSource | None
) -> Service:
    """`default_service` for the slots of the period's hours. An official grid counts too."""
    first = hour_of(min(max(period.start or EPOCH, EPOCH), END))
    last = max(period.end or END, first)
    is_stored = exists().where(
        is_grid_of(DEFAULT_SERVICE, source), frp_grid.c.time.between(first, last)
    )
    if source is GridSource.OFFICIAL or connection.scalar(select(is_stored)):
        return DEFAULT_SERVICE
    of_slots = Period(first - HOUR + timedelta(seconds=1), last)
    return default_service(
        connection, of_slots, source=None if source is GridSource.MIXED else source
    )


def read_grid_hour(
    connection: Connection,
    time: datetime,
    small_fires: SmallFires,
    service: Service,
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


def read_grid_values(
    connection: Connection,
    period: Period,
    cells: Integers,
    names: Sequence[str],
    small_fires: SmallFires,
    service: Service,
    source: GridSource | None,
) -> list[NDArray[Any]]:
    """The time (seconds since 1970), cell and source of each row, then the named fields."""
    columns = grid_columns(small_fires)
    return read_columns(
        connection,
        select(
            seconds(frp_grid.c.time),
            frp_grid.c.cell,
            frp_grid.c.source,
            *map(columns.__getitem__, names),
        ).where(
            frp_grid.c.time.between(period.start, period.end),
            frp_grid.c.cell == any_(literal(cells.tolist(), ARRAY(SmallInteger))),
            is_grid_of(service, source),
        ),
    )


def grid_period(
    connection: Connection, service: Service | None = None, source: GridSource | None = None
) -> Period:
    """The first and last hour, of any service unless one is named."""
    query = select(func.min(frp_grid.c.time), func.max(frp_grid.c.time))
    chosen = query.where(is_grid_of(service, source)) if service else query
    return Period(*connection.execute(chosen).one())


def list_grid_hours(
    connection: Connection, period: Period, service: Service, source: GridSource | None
) -> list[datetime]:
    time = frp_grid.c.time
    query = select(time).distinct().where(is_grid_of(service, source), *period.conditions(time))
    return [each.astimezone(UTC) for each in connection.scalars(query.order_by(time))]
