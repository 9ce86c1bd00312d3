"""Reads the power of each step, cell and kind of land."""

from typing import Any

import numpy as np
from sqlalchemy import (
    BigInteger,
    Connection,
    Integer,
    Label,
    case,
    func,
    literal,
    select,
)
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.model import arrays
from lsafire.model.arrays import Integers
from lsafire.model.gridded import Axes
from lsafire.science.energy.area import Area
from lsafire.science.energy.emissions import CellPower
from lsafire.science.energy.settings import EmissionSettings, SmallFires
from lsafire.science.energy.species import BIOMES
from lsafire.science.energy.sums import Ledger
from lsafire.science.energy.zones import zone_factors
from lsafire.store.energy.pixel_sums import (
    by_cloud_cell,
    cell_number,
    clear_sky_power,
    in_cells,
    pixel,
    within,
)
from lsafire.store.postgres.arrays import read_columns, seconds
from lsafire.store.tables.energy import is_capped


def biome_of_pixel(settings: EmissionSettings) -> Label[Any]:
    """Its place in `BIOMES`."""
    is_forest = pixel.land_cover.in_(settings.forest)
    is_tropical = func.abs(func.ST_Y(pixel.geom)) <= settings.tropics_latitude
    return case(
        (is_forest & is_tropical, BIOMES.index("tropical_forest")),
        (is_forest, BIOMES.index("temperate_forest")),
        (pixel.land_cover.in_(settings.farmland), BIOMES.index("agriculture")),
        else_=BIOMES.index("savanna"),
    ).label("biome")


def read_cell_power(
    connection: Connection,
    axes: Axes,
    edges: Integers,
    ledger: Ledger,
    region: Area | None,
    settings: EmissionSettings,
    small_fires: SmallFires | None,
) -> CellPower:
    """With `small_fires`, the power is adjusted for them and for cloud."""
    where = in_cells(axes)
    cells = by_cloud_cell(
        ledger,
        where & within(region, ledger.selection.service) if region else where,
        cell_number(axes).label("own_cell"),
        biome_of_pixel(settings),
        with_cloud=small_fires is not None,
    )
    starts = literal(edges.tolist(), ARRAY(BigInteger))
    in_step = func.width_bucket(seconds(cells.c.slot_time), starts, type_=Integer) - 1
    keys = in_step.label("step"), cells.c.own_cell, cells.c.biome, cells.c.zone
    power = clear_sky_power(cells) if small_fires else func.sum(cells.c.frp)
    count = func.count(cells.c.slot_time.distinct())
    capped = count.filter(is_capped(cells.c.clear_fraction))
    step, cell, biome, zone, frp, slots, slots_capped = read_columns(
        connection, select(*keys, power, count, capped).group_by(*keys)
    )
    factor = zone_factors(small_fires, ledger.selection.service)[zone] if small_fires else 1.0
    found = CellPower(step, cell, biome, frp * factor, slots, slots_capped)
    # One order of addition gives the same bytes for the same data.
    return arrays.select(found, np.lexsort((biome, step)))
