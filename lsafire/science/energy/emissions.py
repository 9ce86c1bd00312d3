"""Fields of power, fuel and smoke, with the names and units of GFAS.

A flux is the energy observed in a step, spread over the cell and the whole step, so flux x area x
time gives the pixels' energy back.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Texts
from lsafire.model.gridded import Axes
from lsafire.science.energy.cells import (
    CLOUD_CELLS,
    block_sums,
    cell_areas,
    cell_centres,
    cell_numbers,
)
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.energy.observed_fraction import Samples
from lsafire.science.energy.settings import EmissionSettings
from lsafire.science.energy.sums import Ledger

# The name of each flux of smoke, and of its factor.
SPECIES = {
    "cfire": "carbon",
    "co2fire": "co2",
    "cofire": "co",
    "ch4fire": "ch4",
    "noxfire": "nox",
    "pm2p5fire": "pm2p5",
    "bcfire": "bc",
    "ocfire": "oc",
}
FLUXES = ("frpfire", "crfire", *SPECIES)


@dataclass(frozen=True)
class CellPower:
    """One entry for each step, cell and kind of land with a fire."""

    step: Integers
    cell: Integers
    land_cover: Texts
    tropical: Mask
    frp: Floats  # MW, summed over the step's slots; NaN if it cannot be adjusted as asked
    slots: Integers  # how many of them had the fire


@dataclass(frozen=True)
class CellCoverage:
    """How each cell was observed in each step. Arrays are of shape (steps, cells)."""

    slots_expected: Integers  # of shape (steps, 1)
    slots_observed: Integers  # those that saw any of the cell
    lacks_flags: Mask  # whether one of them has no quality flags
    observed_fraction: Floats  # of the step and the cell, less the cloud that flags show


def cell_coverage(
    axes: Axes, edges: Integers, ledger: Ledger, skies: Iterable[ClearSky | None], power: CellPower
) -> CellCoverage:
    """`skies` go with the ledger's slots, or else are none at all, and cloud is left out."""
    side = math.ceil(axes.x_step / CLOUD_CELLS.x_step)
    lon, lat = cell_centres(Axes.filling(axes.box, axes.columns * side, axes.rows * side))
    samples, cloud_cell = Samples(lon, lat), cell_numbers(CLOUD_CELLS, lon, lat)

    def by_cell(values: Floats | Mask) -> Floats:
        points = values.reshape(axes.rows * side, -1).astype(np.float32)
        return (points if side == 1 else block_sums(points, side) / side**2).ravel()

    @lru_cache(maxsize=8)  # years of slots with lost lines have thousands of footprints
    def observed_fraction(footprint: int) -> tuple[Mask, Mask]:
        seen = samples.seen(ledger.footprints[footprint])
        return seen, by_cell(seen) > 0

    expected = np.diff(edges)[:, None] // ledger.selection.slot_seconds
    shape = len(expected), axes.rows * axes.columns
    coverage = CellCoverage(
        expected, np.zeros(shape, np.int16), np.zeros(shape, bool), np.zeros(shape, np.float32)
    )
    bounds, sky_of_each = np.searchsorted(ledger.time, edges), iter(skies)
    for step in np.flatnonzero(np.diff(bounds)):
        slots = slice(bounds[step], bounds[step + 1])
        footprint = ledger.footprint[slots]
        hidden = _hidden(footprint, islice(sky_of_each, len(footprint)))
        for each, count in zip(*np.unique(footprint, return_counts=True), strict=True):
            seen, touched = observed_fraction(each)
            coverage.slots_observed[step, touched] += count
            if not ledger.has_flags[slots][footprint == each].all():
                coverage.lacks_flags[step] |= touched
            clear = count - hidden[each][cloud_cell] if each in hidden else count
            coverage.observed_fraction[step] += by_cell(seen * clear) / expected[step]
    # A cell on the edge of a footprint can have a fire, and yet none of its sample points seen.
    np.maximum.at(coverage.slots_observed, (power.step, power.cell), power.slots)
    return coverage


def _hidden(footprint: Integers, skies: Iterator[ClearSky | None]) -> dict[int, Floats]:
    """For each footprint, the sum over its slots of the hidden share of each cloud cell."""
    hidden: dict[int, Floats] = {}
    for each, sky in zip(footprint.tolist(), skies, strict=False):
        if sky:
            if each not in hidden:
                hidden[each] = np.zeros(CLOUD_CELLS.rows * CLOUD_CELLS.columns)
            hidden[each][sky.cell] += 1 - sky.clear / sky.land
    return hidden


@dataclass(frozen=True)
class Fluxes:
    """Makes one field at a time, so that only those asked for take memory."""

    axes: Axes
    power: CellPower
    coverage: CellCoverage
    adjusted: bool
    fill: bool  # whether a step's missing slots are given the mean of its others
    dry_matter: float  # kg per MJ
    settings: EmissionSettings

    def field(self, name: str) -> Floats:
        """Of shape (steps, rows, columns)."""
        coverage = self.coverage
        if name in FLUXES:
            values = self._flux(name)
        elif name == "offire":
            values = coverage.observed_fraction.clip(0, 1)
        elif name == "slots_observed":
            values = coverage.slots_observed.astype(np.float32)
        else:
            missing = coverage.slots_expected - coverage.slots_observed
            values = np.where(coverage.slots_observed > 0, missing, 0).astype(np.float32)
        return values.reshape(-1, *self.axes.shape)

    def _flux(self, name: str) -> Floats:
        """In W m-2 or kg m-2 s-1."""
        coverage, power = self.coverage, self.power
        place = power.step, power.cell
        slots = (
            coverage.slots_observed[place] if self.fill else coverage.slots_expected[power.step, 0]
        )
        density = power.frp / slots / cell_areas(self.axes).ravel()[power.cell]  # MW m-2
        flux = np.zeros(coverage.slots_observed.shape, np.float32)
        np.add.at(flux, place, density * self._per_megawatt(name))
        flux[(coverage.slots_observed == 0) | (coverage.lacks_flags & self.adjusted)] = np.nan
        return flux

    def _per_megawatt(self, name: str) -> float | Floats:
        if name == "frpfire":
            return 1e6
        if name == "crfire":
            return self.dry_matter
        settings, species = self.settings, SPECIES[name]
        forest = np.isin(self.power.land_cover, settings.forest)
        farmland = np.isin(self.power.land_cover, settings.farmland)
        biomes = settings.tropical_forest, settings.temperate_forest, settings.agriculture
        grams_per_kg = np.select(
            [forest & self.power.tropical, forest, farmland],
            [getattr(biome, species) for biome in biomes],
            getattr(settings.savanna, species),
        )
        return np.asarray(self.dry_matter * grams_per_kg / 1000)
