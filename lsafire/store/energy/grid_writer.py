"""Keeps FRP-GRID in step with the slots. Each hour is made afresh, so their order is no matter."""

from datetime import datetime

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    Integer,
    delete,
    exists,
    func,
    literal_column,
    select,
)

from lsafire.model.slot import Service, Source
from lsafire.science.energy.cells import GRID_CELLS
from lsafire.science.energy.frp_grid import (
    HOUR,
    CellFires,
    GridHour,
    GridLand,
    GridSource,
    make_cells,
)
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.science.energy.zones import zones
from lsafire.store import ids
from lsafire.store.energy.grid import ADJUSTED
from lsafire.store.energy.ledger import read_ledger, read_skies
from lsafire.store.energy.pixel_sums import cell_number, pixel, power_sums, selected
from lsafire.store.postgres.arrays import copy_columns, read_columns, seconds
from lsafire.store.postgres.database import lock
from lsafire.store.tables.energy import frp_grid


def refresh_grid_hour(
    connection: Connection, time: datetime, service: Service, changed: Source, land: GridLand
) -> None:
    """Within the transaction that changed some of the hour's slots from that source."""
    _lock_hour(connection, time, service)
    end = int(time.timestamp()) + 1
    start = end - int(HOUR.total_seconds())
    counted = read_ledger(connection, PixelFilter(service), start, end)
    sources = set(counted.source)
    counts = GridSource(sources.pop()) if len(sources) == 1 else GridSource.MIXED
    own = GridSource(changed.value)
    _delete(connection, time, service, own, GridSource.MIXED)
    if counts in (own, GridSource.MIXED):
        _insert(connection, _make_hour(connection, time, counts, counted, land), counted=True)
    if counts is not own:
        ledger = read_ledger(connection, PixelFilter(service, changed), start, end)
        _insert(connection, _make_hour(connection, time, own, ledger, land), counted=False)
    should_count = frp_grid.c.source == counts.value
    connection.execute(
        frp_grid.update()
        .where(_of_hour(time, service), frp_grid.c.counted != should_count)
        .values(counted=should_count)
    )


def write_official_hour(connection: Connection, hour: GridHour) -> None:
    """It counts only until one of the hour's slots is stored."""
    _lock_hour(connection, hour.time, hour.service)
    made_here = exists().where(
        _of_hour(hour.time, hour.service), frp_grid.c.source != GridSource.OFFICIAL.value
    )
    _delete(connection, hour.time, hour.service, hour.source)
    _insert(connection, hour, counted=not connection.scalar(select(made_here)))


def _lock_hour(connection: Connection, time: datetime, service: Service) -> None:
    """Whoever comes second sees the slot that the first has committed."""
    lock(connection, f"frp-grid {service} {int(time.timestamp())}")


def _make_hour(
    connection: Connection, time: datetime, source: GridSource, ledger: Ledger, land: GridLand
) -> GridHour:
    slot_time, *sums = read_columns(
        connection,
        select(
            seconds(pixel.time),
            cell_number(GRID_CELLS).label("cell"),
            *power_sums(),
            func.count().filter(pixel.saturated).cast(Integer),
            func.sum(pixel.transmittance.cast(Double)),
        )
        .where(selected(ledger))
        .group_by(pixel.time, literal_column("cell")),
    )
    cells = make_cells(
        [ledger.footprints[each] for each in ledger.footprint],
        list(read_skies(connection, ledger)),
        CellFires(np.searchsorted(ledger.time, slot_time), *sums),
        land,
    )
    return GridHour(time, ledger.selection.service, source, cells)


def _insert(connection: Connection, hour: GridHour, counted: bool) -> None:
    cell = hour.cells.cell
    source_number = list(GridSource).index(hour.source)
    columns = {ADJUSTED.get(name, name): values for name, values in vars(hour.cells).items()} | {
        "time": np.full(len(cell), int(hour.time.timestamp()), "M8[s]"),
        "id": ids.grid_cell_ids(hour.time, hour.service, source_number, cell),
        "counted": np.full(len(cell), counted),
        "source": np.full(len(cell), hour.source.value),
        "service": np.full(len(cell), hour.service),
    }
    if hour.source is not GridSource.OFFICIAL and hour.service.imager.has_small_fire_factors:
        columns["zone"] = zones()[cell]
    copy_columns(
        connection,
        frp_grid,
        {
            name: values.round() if isinstance(frp_grid.c[name].type, Integer) else values
            for name, values in columns.items()
        },
    )


def _delete(connection: Connection, time: datetime, service: Service, *sources: GridSource) -> None:
    is_theirs = frp_grid.c.source.in_([each.value for each in sources])
    connection.execute(delete(frp_grid).where(_of_hour(time, service), is_theirs))


def _of_hour(time: datetime, service: Service) -> ColumnElement[bool]:
    return (frp_grid.c.time == time) & (frp_grid.c.service == service)
