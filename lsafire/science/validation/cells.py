"""FRP-GRID's validation (the FRP validation report, section 2.2)."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from lsafire.science.arrays import Floats, Integers
from lsafire.science.energy.cells import CLOUD_CELLS, GRID_CELLS, cell_centres, cell_numbers
from lsafire.science.validation.overpass import Overpass

# The overpass must fall in the middle of the grid's hour.
FIRST_MINUTE, LAST_MINUTE = 15, 45


@dataclass(frozen=True)
class CoveredCell:
    hour: datetime  # as FRP-GRID names it: 13:00 for 12:15 to 13:00
    cell: int
    reference_frp: float  # MW


def covered_cells(overpass: Overpass, min_cover: float) -> list[CoveredCell]:
    """The cells with a fire whose land the overpass saw."""
    grid = overpass.grid
    cell_of = cell_numbers(GRID_CELLS, *grid.lonlat(overpass.line, overpass.column))
    lon, lat = cell_centres(CLOUD_CELLS)
    sample_cell = cell_numbers(GRID_CELLS, lon, lat)
    found = []
    for cell in np.unique(cell_of[overpass.central]).tolist():
        inside, samples = cell_of == cell, sample_cell == cell
        time = np.sort(overpass.time[inside])[inside.sum() // 2]
        hour = time.astype("M8[h]")
        is_timely = FIRST_MINUTE <= (time - hour) / np.timedelta64(1, "m") <= LAST_MINUTE
        end = (hour + np.timedelta64(1, "h")).item().replace(tzinfo=UTC)
        if is_timely and _cover(overpass, lon[samples], lat[samples]) >= min_cover:
            found.append(CoveredCell(end, cell, float(overpass.frp[inside].sum())))
    return found


def _cover(overpass: Overpass, lon: Floats, lat: Floats) -> float:
    land = overpass.coverage.countries.at(lon, lat) != ""
    where: Integers = (
        np.nan_to_num(overpass.grid.line_column(lon[land], lat[land])).round().astype(int)
    )
    return float(overpass.covers(*where).mean()) if land.any() else 0.0
