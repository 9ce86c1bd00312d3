"""Counts the fire pixels that risk classes are compared with."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, func, select, tuple_

from lsafire.science.arrays import Integers
from lsafire.science.grid import Window
from lsafire.science.slot import Product, Slot
from lsafire.store.tables.pixels import PIXEL_TABLES


def count_fires(
    connection: Connection, product: Product, slots: Sequence[Slot], area: Window
) -> Integers:
    """For each pixel of the area, in how many of the slots it held a fire. They are in order."""
    pixel = PIXEL_TABLES[product].c
    keys = [(slot.time, slot.source.value, slot.service.value) for slot in slots]
    query = (
        select(pixel.grid_line, pixel.grid_column, func.count())
        .where(
            pixel.time.between(slots[0].time, slots[-1].time),
            tuple_(pixel.time, pixel.source, pixel.service).in_(keys),
            pixel.grid_line.between(area.first_line, area.last_line),
            pixel.grid_column.between(area.first_column, area.last_column),
        )
        .group_by(pixel.grid_line, pixel.grid_column)
    )
    counts = np.zeros(area.shape, np.int32)
    for line, column, count in connection.execute(query):
        counts[line - area.first_line, column - area.first_column] = count
    return counts
