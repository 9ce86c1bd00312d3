"""Keeps the sums of fire radiative power in step with the slots."""

from functools import cache

from lsafire.formats import builtin
from lsafire.science.energy.frp_grid import GridHour, GridLand, hour_of
from lsafire.science.slot import Slot
from lsafire.store.database import Connection, Database
from lsafire.store.energy.grid_writer import refresh_grid_hour, write_official_hour
from lsafire.store.energy.slot_sums import write_slot_sums
from lsafire.store.partitions import ensure_partitions
from lsafire.store.tables.energy import frp_grid


def refresh_sums(connection: Connection, slot: Slot) -> None:
    """Within the slot's transaction, after its FRP records or its quality flags have changed."""
    write_slot_sums(connection, slot)
    refresh_grid_hour(connection, hour_of(slot.time), slot, _grid_land())


def store_official_grid(database: Database, hour: GridHour) -> None:
    ensure_partitions(database, [frp_grid], hour.time)
    with database.write() as connection:
        write_official_hour(connection, hour)


@cache
def _grid_land() -> GridLand:
    return GridLand(builtin.land_cover())
