"""Regular grids of longitude and latitude, and bilinear interpolation from them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lsafire.model.arrays import Floats, Integers

# In steps: a place this close to a grid's edge is on it.
EDGE = 1e-4


@dataclass(frozen=True)
class LonLatGrid:
    """At least 2 x 2 points, from the north-western one. Angles are in degrees."""

    west: float
    north: float
    lon_step: float
    lat_step: float
    rows: int
    columns: int

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.lon_step

    @property
    def south(self) -> float:
        return self.north - (self.rows - 1) * self.lat_step

    @property
    def is_global(self) -> bool:
        return self.columns * self.lon_step > 360 - self.lon_step / 2

    def covers(self, other: "LonLatGrid") -> bool:
        row, column = self.row_column(np.array(other.west), np.array(other.north))
        last_row = row + (other.north - other.south) / self.lat_step
        last_column = column + (other.east - other.west) / self.lon_step
        across = self.is_global or last_column <= self.columns - 1 + EDGE
        return bool(across and row >= -EDGE and last_row <= self.rows - 1 + EDGE)

    def row_column(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Fractional positions from 0. Columns count eastwards, round the globe."""
        eastwards = (np.asarray(lon, np.float64) - self.west + EDGE * self.lon_step) % 360
        row = (self.north - np.asarray(lat, np.float64)) / self.lat_step
        return row, eastwards / self.lon_step - EDGE

    def around(
        self, west: float, south: float, east: float, north: float
    ) -> tuple["LonLatGrid", tuple[Integers, Integers]]:
        """The part that interpolation within a box needs, and the index that cuts it out.

        A regional grid is left whole.
        """
        rows, columns = np.arange(self.rows), np.arange(self.columns)
        top, left = self.row_column(np.array(west), np.array(north))
        wanted_rows = rows[(rows > top - 2) & (rows < top + (north - south) / self.lat_step + 2)]
        if self.is_global and len(wanted_rows) > 1:
            rows = wanted_rows
            count = min(int((east - west) / self.lon_step) + 5, self.columns)
            columns = (int(left) - 1 + np.arange(count)) % round(360 / self.lon_step)
        part = LonLatGrid(
            round(float(self.west + columns[0] * self.lon_step + 180) % 360 - 180, 9),
            round(float(self.north - rows[0] * self.lat_step), 9),
            self.lon_step,
            self.lat_step,
            len(rows),
            len(columns),
        )
        return part, (rows[:, np.newaxis], columns)


class Bilinear:
    """Interpolates any field of one grid to fixed places; NaN beyond the grid's outer points.

    Points without a value, such as ERA5-Land's sea, are left out of the weighting. A place with
    none at its four corners takes the values one point further out, so that coasts are not lost.
    """

    def __init__(self, grid: LonLatGrid, lon: Floats, lat: Floats) -> None:
        row, column = (np.ravel(each) for each in grid.row_column(lon, lat))
        last_column = grid.columns if grid.is_global else grid.columns - 1
        inside = (row >= -EDGE) & (row <= grid.rows - 1 + EDGE) & (column <= last_column + EDGE)
        self._shape = np.shape(lon)
        self._inside = np.flatnonzero(inside)
        row, column = row[inside], column[inside]
        top = np.clip(row.astype(np.intp), 0, grid.rows - 2)
        left = np.clip(column.astype(np.intp), 0, last_column - 1)
        down = np.clip(row - top, 0, 1).astype(np.float32)
        across = np.clip(column - left, 0, 1).astype(np.float32)
        self._corners = [
            ((top + below) * grid.columns + (left + beside) % grid.columns, vertical * horizontal)
            for below, vertical in enumerate((1 - down, down))
            for beside, horizontal in enumerate((1 - across, across))
        ]

    def __call__(self, field: Floats) -> Floats:
        values = np.full(self._shape, np.nan, np.float32)
        if np.isnan(field).any():
            found = self._from_known(field)
            found = np.where(np.isnan(found), self._from_known(_spread(field)), found)
        else:
            found = self._weighted(field)
        values.reshape(-1)[self._inside] = found
        return values

    def _weighted(self, field: Floats) -> Floats:
        flat = np.ravel(field).astype(np.float32, copy=False)
        return np.asarray(sum(flat.take(corner) * weight for corner, weight in self._corners))

    def _from_known(self, field: Floats) -> Floats:
        known = np.isfinite(field).astype(np.float32)
        with np.errstate(invalid="ignore"):
            return self._weighted(np.nan_to_num(field)) / self._weighted(known)


def _spread(field: Floats) -> Floats:
    """Each point's mean with those of its eight neighbours that have a value."""
    around = sliding_window_view(np.pad(field, 1, constant_values=np.nan), (3, 3))
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(around, (2, 3)) / np.isfinite(around).sum((2, 3)))
