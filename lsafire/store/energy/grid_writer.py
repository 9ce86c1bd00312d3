"""Keeps FRP-GRID in step with the slots. Each hour is made afresh, so their order is no matter."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    Connection,
    Double,
    Executable,
    Integer,
    bindparam,
    delete,
    exists,
    func,
    literal_column,
    select,
    update,
)

from lsafire.model.arrays import Integers, Mask
from lsafire.model.slot import Service, Slot, Source
from lsafire.science.energy.cells import GRID_CELLS
from lsafire.science.energy.frp_grid import (
    HOUR,
    CellFires,
    GridHour,
    GridLand,
    GridSource,
    hour_of,
    make_cells,
)
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.science.energy.zones import zones
from lsafire.store import ids
from lsafire.store.energy.grid import ADJUSTED
from lsafire.store.energy.ledger import read_ledger, read_skies
from lsafire.store.energy.pixel_sums import cell_number, pixel, power_sums, selected
from lsafire.store.postgres.arrays import copy_parts, read_columns, seconds
from lsafire.store.postgres.database import lock
from lsafire.store.tables.energy import frp_grid

_OF_HOUR = (frp_grid.c.time == bindparam("hour")) & (frp_grid.c.service == bindparam("own_service"))
_IS_THEIRS = frp_grid.c.source == bindparam("own_source")
DELETE = delete(frp_grid).where(_OF_HOUR, _IS_THEIRS)
COUNT_ONLY = update(frp_grid).where(_OF_HOUR, frp_grid.c.counted != _IS_THEIRS)
COUNT_ONLY = COUNT_ONLY.values(counted=_IS_THEIRS)


def refresh_grid_hours(connection: Connection, changed: Collection[Slot], land: GridLand) -> None:
    """Within the transaction that has changed these slots. Each hour is made once."""
    _lock_hours(connection, {(hour_of(slot.time), slot.service) for slot in changed})
    # By day, so that slots far apart do not make it read all between them.
    days: dict[tuple[date, Service, Source], set[datetime]] = defaultdict(set)
    for slot in changed:
        days[slot.time.date(), slot.service, slot.source].add(hour_of(slot.time))
    for (_, service, source), hours in sorted(days.items()):
        _refresh(connection, sorted(hours), service, source, land)


def _refresh(
    connection: Connection, hours: list[datetime], service: Service, changed: Source, land: GridLand
) -> None:
    period = int((hours[0] - HOUR).timestamp()) + 1, int(hours[-1].timestamp()) + 1
    counted = read_ledger(connection, PixelFilter(service), *period)
    own, counts = GridSource(changed.value), {}
    for time in hours:
        sources = set(counted.source[_in_hour(counted.time, time)])
        counts[time] = GridSource(sources.pop()) if len(sources) == 1 else GridSource.MIXED
    stale = [(time, source) for time in hours for source in (own, GridSource.MIXED)]
    _execute(connection, DELETE, service, stale)
    _execute(connection, COUNT_ONLY, service, counts.items())
    if wanted := {time: each for time, each in counts.items() if each in (own, GridSource.MIXED)}:
        _insert(connection, _make_hours(connection, wanted, counted, land), counted=True)
    if wanted := {time: own for time, each in counts.items() if each is not own}:
        ledger = read_ledger(connection, PixelFilter(service, changed), *period)
        _insert(connection, _make_hours(connection, wanted, ledger, land), counted=False)


def write_official_hour(connection: Connection, hour: GridHour) -> None:
    """It counts only until one of the hour's slots is stored."""
    _lock_hours(connection, [(hour.time, hour.service)])
    made_here = exists().where(_OF_HOUR, frp_grid.c.source != GridSource.OFFICIAL.value)
    has_slots = connection.scalar(
        select(made_here), {"hour": hour.time, "own_service": hour.service}
    )
    _execute(connection, DELETE, hour.service, [(hour.time, hour.source)])
    _insert(connection, [hour], counted=not has_slots)


def _lock_hours(connection: Connection, hours: Iterable[tuple[datetime, Service]]) -> None:
    """Whoever comes second sees the slot that the first has committed."""
    names = (f"frp-grid {service} {int(time.timestamp())}" for time, service in sorted(hours))
    lock(connection, *names)


def _execute(
    connection: Connection,
    statement: Executable,
    service: Service,
    hours: Iterable[tuple[datetime, GridSource]],
) -> None:
    connection.execute(
        statement,
        [{"hour": time, "own_service": service, "own_source": each.value} for time, each in hours],
    )


def _in_hour(slot_time: Integers, hour: datetime) -> Mask:
    return (slot_time > (hour - HOUR).timestamp()) & (slot_time <= hour.timestamp())


def _make_hours(
    connection: Connection, sources: Mapping[datetime, GridSource], ledger: Ledger, land: GridLand
) -> Iterator[GridHour]:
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
    for time, source in sources.items():
        slots, own = ledger.only(_in_hour(ledger.time, time)), _in_hour(slot_time, time)
        cells = make_cells(
            [slots.footprints[each] for each in slots.footprint],
            list(read_skies(connection, slots)),
            CellFires(np.searchsorted(slots.time, slot_time[own]), *(each[own] for each in sums)),
            land,
        )
        yield GridHour(time, ledger.selection.service, source, cells)


def _insert(connection: Connection, hours: Iterable[GridHour], counted: bool) -> None:
    copy_parts(connection, frp_grid, [_rows(hour, counted) for hour in hours])


def _rows(hour: GridHour, counted: bool) -> dict[str, NDArray[Any]]:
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
    return {
        name: values.round() if isinstance(frp_grid.c[name].type, Integer) else values
        for name, values in columns.items()
    }
