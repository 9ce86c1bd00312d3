"""Reads the power of each step, cell and kind of land."""

from sqlalchemy import BigInteger, Connection, Integer, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.model.arrays import Integers
from lsafire.model.gridded import Axes
from lsafire.science.energy.emissions import CellPower
from lsafire.science.energy.settings import SmallFires
from lsafire.science.energy.sums import Ledger
from lsafire.science.energy.zones import zone_factors
from lsafire.store.energy.pixel_sums import (
    by_cloud_cell,
    cell_number,
    clear_sky_power,
    in_cells,
    pixel,
)
from lsafire.store.postgres.arrays import read_columns, seconds


def read_cell_power(
    connection: Connection,
    axes: Axes,
    edges: Integers,
    ledger: Ledger,
    tropics_latitude: float,
    small_fires: SmallFires | None,
) -> CellPower:
    """With `small_fires`, the power is adjusted for them and for cloud."""
    cells = by_cloud_cell(
        ledger,
        in_cells(axes),
        cell_number(axes).label("own_cell"),
        func.coalesce(pixel.land_cover, "").label("cover"),
        (func.abs(func.ST_Y(pixel.geom)) <= tropics_latitude).label("tropical"),
        with_cloud=small_fires is not None,
    )
    starts = literal(edges.tolist(), ARRAY(BigInteger))
    in_step = func.width_bucket(seconds(cells.c.slot_time), starts, type_=Integer) - 1
    keys = in_step.label("step"), cells.c.own_cell, cells.c.cover, cells.c.tropical, cells.c.zone
    power = clear_sky_power(cells) if small_fires else func.sum(cells.c.frp)
    step, cell, land_cover, tropical, zone, frp, slots = read_columns(
        connection, select(*keys, power, func.count(cells.c.slot_time.distinct())).group_by(*keys)
    )
    factor = zone_factors(small_fires, ledger.selection.service)[zone] if small_fires else 1.0
    return CellPower(step, cell, land_cover, tropical, frp * factor, slots)
