"""Works out what is kept beside a slot's FRP records, from what is stored of it."""

import numpy as np
from sqlalchemy import ColumnElement, Connection, case, delete, insert, literal, select

from lsafire.model.arrays import Integers
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Grid
from lsafire.model.pixels import Quality
from lsafire.model.product import FLAGS, SlotArray
from lsafire.model.slot import Product, Slot
from lsafire.science.energy.cells import CLOUD_CELLS
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.science.energy.zones import region_windows
from lsafire.store.energy.ledger import CLEAR_SKY, read_ledger
from lsafire.store.energy.pixel_sums import by_zone, cell_number, in_window, pixel, selected
from lsafire.store.ids import slot_number
from lsafire.store.postgres.arrays import copy_columns, read_columns
from lsafire.store.slots.arrays import read_array, write_array
from lsafire.store.tables.energy import fire_cells, region_sums


def write_slot_sums(connection: Connection, slot: Slot) -> None:
    """Within the transaction that has written the slot."""
    ledger = _ledger_of(connection, slot)
    if flags := read_array(connection, slot, Product.FRP_PIXEL, FLAGS):
        _write_clear_sky(connection, slot, ledger, flags)
        ledger = _ledger_of(connection, slot)
    _write_region_sums(connection, slot, ledger)


def _ledger_of(connection: Connection, slot: Slot) -> Ledger:
    time = int(slot.time.timestamp())
    return read_ledger(connection, PixelFilter(slot.service, slot.source), time, time + 1)


def _write_clear_sky(connection: Connection, slot: Slot, ledger: Ledger, flags: SlotArray) -> None:
    grid = ledger.footprints[0].grid
    sky = ClearSky.of(flags.values, grid, flags.extent)
    write_array(connection, slot, Product.FRP_PIXEL, CLEAR_SKY, SlotArray(sky.pack()))
    cell = _flagged_fire_cells(connection, ledger, flags, grid)
    number = slot_number(slot)
    connection.execute(
        delete(fire_cells).where(fire_cells.c.time == slot.time, fire_cells.c.slot_number == number)
    )
    columns = {
        "time": np.full(len(cell), ledger.time[0], "M8[s]"),
        "slot_number": np.full(len(cell), number),
        "cell": cell,
        "clear_fraction": sky.fraction_at_fires(cell),
    }
    copy_columns(connection, fire_cells, columns)


def _flagged_fire_cells(
    connection: Connection, ledger: Ledger, flags: SlotArray, grid: Grid
) -> Integers:
    """Regional files can leave a slot with flags for only some of its fires."""
    cell, line, column = read_columns(
        connection,
        select(cell_number(CLOUD_CELLS), pixel.grid_line, pixel.grid_column).where(
            selected(ledger)
        ),
    )
    window = flags.extent
    held = Footprint(grid, (window,)).holds(line, column)
    flag = flags.values[line[held] - window.first_line, column[held] - window.first_column]
    return np.unique(cell[held][flag != Quality.OFF_DISK])


def _write_region_sums(connection: Connection, slot: Slot, ledger: Ledger) -> None:
    source, service = slot.source.value, slot.service
    connection.execute(
        delete(region_sums).where(
            region_sums.c.time == slot.time,
            region_sums.c.source == source,
            region_sums.c.service == service,
        )
    )
    regions: list[ColumnElement[str]] = [pixel.country]
    if windows := region_windows(slot.service):
        regions.append(case(*((in_window(name), name) for name in windows)))
    for region in regions:
        sums = by_zone(ledger, region.is_not(None), region.label("region")).add_columns(
            literal(source).label("source"), literal(service).label("service")
        )
        connection.execute(insert(region_sums).from_select(sums.selected_columns.keys(), sums))
