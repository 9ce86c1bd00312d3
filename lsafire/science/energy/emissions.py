"""Fields of power, fuel and smoke, with the names and units of GFAS.

A flux is the energy observed in a step, spread over the cell and the whole step, so flux x area x
time gives the pixels' energy back. Few cells burn, so only their power is held, and a field is made
one step at a time.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lsafire.model import arrays
from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.gridded import Axes
from lsafire.science.energy.cells import CLOUD_CELLS, block_sums, cell_areas, cell_numbers
from lsafire.science.energy.clear_sky import ClearSky
from lsafire.science.energy.observed_fraction import Samples
from lsafire.science.energy.settings import EmissionSettings
from lsafire.science.energy.sums import Ledger

SAMPLES_IN_A_STRIP = 100_000  # projected at once


@dataclass(frozen=True)
class CellPower:
    """One entry for each step, cell and kind of land with a fire, in order of their steps."""

    step: Integers
    cell: Integers
    biome: Integers  # a place in `BIOMES`
    frp: Floats  # MW, summed over the step's slots; NaN if it cannot be adjusted as asked
    slots: Integers  # how many of them had the fire
    slots_capped: Integers  # how many of those had their adjustment for cloud capped


@dataclass(frozen=True)
class FluxRules:
    needs_flags: bool  # whether a slot without quality flags makes the cells that it saw null
    fill_mean: bool  # whether a step's missing slots are given the mean of its others
    unobserved: float  # the flux of a cell that no slot of the step saw: NaN or 0
    dry_matter: float  # kg per MJ
    settings: EmissionSettings


class CellViews:
    """What each of a ledger's footprints saw of the cells, judged at sample points."""

    def __init__(self, axes: Axes, ledger: Ledger) -> None:
        self._side = math.ceil(axes.x_step / CLOUD_CELLS.x_step)
        self._points = Axes.filling(axes.box, axes.columns * self._side, axes.rows * self._side)
        lon, lat = self._points.x, self._points.y[:, None]
        strips = min(math.ceil(lon.size * lat.size / SAMPLES_IN_A_STRIP), len(lat))
        self._strips = [Samples(lon, each) for each in np.array_split(lat, strips)]
        self._footprints = ledger.footprints
        # Years of slots with lost lines have thousands of footprints.
        self.of_footprint = lru_cache(maxsize=8)(self._of_footprint)

    @cached_property
    def cloud_cell(self) -> Integers:
        """Of each point."""
        return cell_numbers(CLOUD_CELLS, self._points.x, self._points.y[:, None])

    def by_cell(self, points: Floats | Mask) -> Floats:
        """The mean of each cell's points."""
        values, side = points.astype(np.float32, copy=False), self._side
        return (values if side == 1 else block_sums(values, side) / side**2).ravel()

    def _of_footprint(self, footprint: int) -> tuple[Mask, Mask]:
        """The points that it saw, and the cells of which it saw any."""
        seen = np.concatenate([each.seen(self._footprints[footprint]) for each in self._strips])
        return seen, self.by_cell(seen) > 0


class Fluxes:
    """Makes the fields. `read_skies` gives the sky of each slot of a ledger, for `offire`."""

    def __init__(
        self,
        axes: Axes,
        edges: Integers,
        ledger: Ledger,
        power: CellPower,
        read_skies: Callable[[Ledger], Iterable[ClearSky | None]],
        rules: FluxRules,
    ) -> None:
        self._axes, self._ledger, self._power, self._rules = axes, ledger, power, rules
        self._views, self._read_skies = CellViews(axes, ledger), read_skies
        self._row_area = cell_areas(axes)[:, 0].copy()
        self.slots_expected = np.diff(edges) // ledger.selection.slot_seconds
        self._first_slot = np.searchsorted(ledger.time, edges)
        self._first_fire = np.searchsorted(power.step, np.arange(len(edges)))
        self._observe = lru_cache(maxsize=1)(self._observe_step)

    def layer(self, name: str, step: int) -> Floats:
        """One field, of shape (rows, columns)."""
        fires, observed, without_fires = self._observe(step)
        if name == "offire":
            values = self._observed_fraction(step)
        elif name == "slots_observed":
            values = observed
        elif name == "slots_filled":
            values = np.where(observed > 0, int(self.slots_expected[step]) - observed, 0)
        elif name == "slots_capped":
            values = np.zeros_like(observed)
            np.maximum.at(values, fires.cell, fires.slots_capped)
        else:
            slots = observed[fires.cell] if self._rules.fill_mean else self.slots_expected[step]
            density = fires.frp / slots / self._row_area[fires.cell // self._axes.columns]  # MW m-2
            values = without_fires.copy()
            np.add.at(values, fires.cell, density * self._per_megawatt(name, fires.biome))
        return values.reshape(self._axes.shape)

    def _slots(self, step: int) -> Ledger:
        return self._ledger.only(slice(*self._first_slot[step : step + 2]))

    def _observe_step(self, step: int) -> tuple[CellPower, Floats, Floats]:
        """Its fires, the slots that saw any of each cell, and the flux where nothing burns."""
        slots = self._slots(step)
        fires = arrays.select(self._power, np.arange(*self._first_fire[step : step + 2]))
        observed, without_fires = np.zeros((2, math.prod(self._axes.shape)), np.float32)
        for each, count in zip(*np.unique(slots.footprint, return_counts=True), strict=True):
            _, touched = self._views.of_footprint(each)
            observed[touched] += count
            if self._rules.needs_flags and not slots.has_flags[slots.footprint == each].all():
                without_fires[touched] = np.nan
        # A cell on the edge of a footprint can have a fire, and yet none of its sample points seen.
        np.maximum.at(observed, fires.cell, fires.slots)
        without_fires[observed == 0] = self._rules.unobserved
        return fires, observed, without_fires

    def _observed_fraction(self, step: int) -> Floats:
        """Of the step and the cell, less the cloud that flags show."""
        slots, views = self._slots(step), self._views
        total = np.zeros(math.prod(self._axes.shape), np.float32)
        for each in np.unique(slots.footprint):
            own = slots.only(slots.footprint == each)
            clear = np.full(math.prod(CLOUD_CELLS.shape), len(own), float)
            for sky in filter(None, self._read_skies(own)):
                clear[sky.cell] -= 1 - sky.clear / sky.land
            seen, _ = views.of_footprint(each)
            total += views.by_cell(seen * clear.astype(np.float32)[views.cloud_cell])
        return (total / int(self.slots_expected[step])).clip(0, 1)

    def _per_megawatt(self, name: str, biome: Integers) -> float | Floats:
        """In W or kg s-1."""
        if name == "frpfire":
            return 1e6
        if name == "crfire":
            return self._rules.dry_matter
        grams_per_kg = self._rules.settings.factors(name.removesuffix("fire"))
        return self._rules.dry_matter * grams_per_kg[biome] / 1000
