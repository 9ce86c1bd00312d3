"""FRP-GRID: the mean power of an hour's slots on 5 degree cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import lru_cache

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.footprint import Footprint
from lsafire.model.slot import Service
from lsafire.science.energy.cells import CLOUD_CELLS, GRID_CELLS, block_sums, cell_centres
from lsafire.science.energy.clear_sky import LEAST_CLEAR, ClearSky
from lsafire.science.energy.observed_fraction import Samples
from lsafire.science.energy.sums import combined_error, ratio
from lsafire.science.surface.land_cover import LandCover, LandCoverMap

HOUR = timedelta(hours=1)
CELL_COUNT = GRID_CELLS.rows * GRID_CELLS.columns
CLOUD_CELLS_ALONG_A_SIDE = CLOUD_CELLS.rows // GRID_CELLS.rows


class GridSource(StrEnum):
    """The source of the slots that an hour was made from. Ids depend on the order."""

    LSASAF = "lsasaf"
    LSAFIRE = "lsafire"
    SIMULATED = "simulated"
    MIXED = "mixed"  # some slots from one source, some from another
    OFFICIAL = "lsasaf-grid"  # not made here, but read from an FRP-GRID file


@dataclass(frozen=True)
class GridCells:
    """The cells that were observed, and have land or a fire. Powers are in MW; NaN is null."""

    cell: Integers  # numbers on `GRID_CELLS`
    frp_observed: Floats
    frp_observed_uncertainty: Floats
    frp_range: Floats  # the largest observed power of a slot, less the smallest
    frp: Floats  # adjusted
    frp_uncertainty: Floats
    clear_fraction: Floats
    observed_fraction: Floats  # of the cell's land, in the slots that saw any of it
    pixel_count: Floats  # in all slots together
    saturated_count: Floats
    land_pixels: Floats  # in one slot, by its flags
    transmittance: Floats  # the mean of the fire pixels
    slots_observed: Floats


@dataclass(frozen=True)
class GridHour:
    time: datetime  # the start of its last slot: 13:00 stands for 12:15 to 13:00
    service: Service
    source: GridSource
    cells: GridCells


@dataclass(frozen=True)
class CellFires:
    """Sums over the pixels of each slot and cell that has any."""

    slot: Integers  # a place among the hour's slots
    cell: Integers
    pixel_count: Floats
    frp: Floats
    shared_error: Floats
    own_variance: Floats
    saturated_count: Floats
    transmittance: Floats


def hour_of(slot_time: datetime) -> datetime:
    whole = slot_time.replace(minute=0, second=0, microsecond=0)
    return whole if whole == slot_time else whole + HOUR


class GridLand:
    """Where the land lies within each cell, by a map of the whole globe."""

    def __init__(self, land_cover: LandCoverMap) -> None:
        side = round(CLOUD_CELLS.x_step / land_cover.step)
        land = (land_cover.codes != LandCover.WATER.value).view(np.uint8)
        weight = block_sums(land, side) * np.cos(np.radians(CLOUD_CELLS.y))[:, None]
        self.has_land = self._sum(weight) > 0
        self._weight = weight + 1e-9  # a cell at sea is seen as far as its water is
        self._samples = Samples(*cell_centres(CLOUD_CELLS))
        self.share_seen = lru_cache(maxsize=64)(self._share_seen)

    def _share_seen(self, footprint: Footprint) -> Floats:
        seen = self._samples.seen(footprint).reshape(CLOUD_CELLS.shape)
        return (self._sum(self._weight * seen) / self._sum(self._weight)).round(4)

    @staticmethod
    def _sum(values: Floats) -> Floats:
        return block_sums(values, CLOUD_CELLS_ALONG_A_SIDE).ravel()


def make_cells(
    footprints: Sequence[Footprint],
    skies: Sequence[ClearSky | None],
    fires: CellFires,
    land: GridLand,
) -> GridCells:
    """From an hour's slots. `frp` is adjusted for cloud, and not yet for small fires."""

    def by_slot(values: Floats) -> Floats:
        table = np.zeros((len(footprints), CELL_COUNT))
        table[fires.slot, fires.cell] = values
        return table

    share = np.array([land.share_seen(each) for each in footprints])
    pixel_count = by_slot(fires.pixel_count)
    seen = (share > 0) | (pixel_count > 0)
    kept = seen.any(axis=0) & (land.has_land | pixel_count.any(axis=0))
    seen, slots = seen[:, kept], seen[:, kept].sum(axis=0)

    def total(table: Floats) -> Floats:
        return np.asarray(np.where(seen, table[:, kept], 0).sum(axis=0))

    counts = np.array(
        [sky.counts_on(GRID_CELLS) if sky else np.zeros((2, CELL_COUNT)) for sky in skies]
    )
    # One slot without flags leaves the hour's cloud unknown.
    land_pixels = total(np.where(counts[:, 0] > 0, counts[:, 0], np.nan))
    clear_fraction = total(counts[:, 1]) / land_pixels
    divisor = np.where(clear_fraction > 0, np.maximum(clear_fraction, LEAST_CLEAR), np.nan)
    frp = by_slot(fires.frp)
    observed = total(frp) / slots
    error = combined_error(total(by_slot(fires.shared_error)), total(by_slot(fires.own_variance)))
    in_slots = np.where(seen, frp[:, kept], np.nan)
    return GridCells(
        cell=np.flatnonzero(kept),
        frp_observed=observed,
        frp_observed_uncertainty=error / slots,
        frp_range=np.nanmax(in_slots, axis=0) - np.nanmin(in_slots, axis=0),
        frp=observed / divisor,
        frp_uncertainty=error / slots / divisor,
        clear_fraction=clear_fraction,
        observed_fraction=total(share) / slots,
        pixel_count=total(pixel_count),
        saturated_count=total(by_slot(fires.saturated_count)),
        land_pixels=np.rint(land_pixels / slots),
        transmittance=ratio(total(by_slot(fires.transmittance)), total(pixel_count)),
        slots_observed=slots.astype(float),
    )
