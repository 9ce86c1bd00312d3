"""Power, energy and fuel through time, for one area.

A slot that saw only a part of the area can prove a fire there, but not the lack of one. So its
fires count towards the sums (energy, fuel, pixels), and it has no part in the means (power).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.science.energy.observed_fraction import ObservedFraction
from lsafire.science.energy.settings import EnergySettings
from lsafire.science.energy.species import BIOMES
from lsafire.science.energy.sums import Ledger, PowerSums, combined_error, ratio
from lsafire.science.energy.zones import zone_factors


@dataclass(frozen=True)
class GapRules:
    # The share of the area's visible land that a slot must have seen to have observed it.
    min_cover: float = 0.95
    # The longest gap that is bridged by a straight line.
    fill_seconds: int = 0
    # The share of the area's land that a slot's flags must show to be free of cloud, likewise.
    min_clear: float = 0.0


@dataclass(frozen=True)
class Series:
    """One value for each step between the edges; NaN is null."""

    edges: Integers  # seconds since 1970
    frp: Floats  # MW
    frp_uncertainty: Floats
    frp_adjusted: Floats
    fre: Floats  # MJ
    fre_uncertainty: Floats
    biomass: Floats  # kg
    biomass_uncertainty: Floats
    pixel_count: Floats
    slots_observed: Floats
    slots_partial: Floats
    slots_filled: Floats
    slots_expected: Floats
    observed_fraction: Floats
    slots_capped: Floats
    biomass_by_biome: Floats  # kg, of shape (biomes, steps); NaN unless `biome_power` was given

    def emitted(self, grams_per_kg: Floats) -> Floats:
        """In kg, from a species' factor for each biome."""
        return np.asarray(grams_per_kg @ self.biomass_by_biome / 1000)


@dataclass(frozen=True)
class BiomePower:
    """One entry for each slot and kind of land with a fire."""

    time: Integers
    biome: Integers  # a place in `BIOMES`
    frp: Floats  # MW


def make_series(
    edges: Integers,
    ledger: Ledger,
    fractions: Sequence[ObservedFraction],
    too_cloudy: Mask,
    sums: PowerSums,
    rules: GapRules,
    settings: EnergySettings,
    capped: Mask,
    biome_power: BiomePower | None,
) -> Series:
    """`fractions` go with the ledger's footprints, and `too_cloudy` and `capped` with its slots.

    Slots beyond the edges only help to fill gaps.
    """
    seconds = ledger.selection.slot_seconds
    start = int(edges[0]) - rules.fill_seconds
    slots = _Slots(start, int(edges[-1]) + rules.fill_seconds, ledger, fractions, sums, settings)
    seen = (slots.cover > 0) | (slots.pixel_count > 0)
    observed = seen & (slots.cover >= rules.min_cover)
    observed[(ledger.time[too_cloudy] - start) // seconds] = False
    partial = seen & ~observed
    filled = slots.fill(observed, rules.fill_seconds // seconds)
    whole, anywhere = observed | filled, np.ones_like(observed)
    bounds = (edges - start) // seconds

    def total(values: Floats | Mask, where: Mask) -> Floats:
        kept = np.where(where, values, 0.0)[: bounds[-1]]
        return np.asarray(np.add.reduceat(kept, bounds[:-1]))

    def error(where: Mask) -> Floats:
        return combined_error(total(slots.shared_error, where), total(slots.own_variance, where))

    count, pixel_count = total(whole, whole), total(slots.pixel_count, anywhere)
    null = np.where((count > 0) | (pixel_count > 0), 0.0, np.nan)
    fre = total(slots.frp, anywhere) * seconds + null
    fre_uncertainty = error(anywhere) * seconds + null
    is_capped = np.zeros_like(observed)
    is_capped[(ledger.time[capped] - start) // seconds] = True
    by_biome = np.full((len(BIOMES), len(fre)), np.nan)
    if biome_power:
        mix = _biome_shares(biome_power, (biome_power.time - start) // seconds, observed, filled)
        by_biome = np.array([total(slots.frp * share, anywhere) + null for share in mix])
    return Series(
        edges,
        frp=ratio(total(slots.frp, whole), count),
        frp_uncertainty=ratio(error(whole), count),
        frp_adjusted=ratio(total(slots.frp_adjusted, whole), count),
        fre=fre,
        fre_uncertainty=fre_uncertainty,
        biomass=fre * settings.dry_matter,
        biomass_uncertainty=np.hypot(
            fre_uncertainty * settings.dry_matter, fre * settings.dry_matter_uncertainty
        ),
        pixel_count=pixel_count + np.where(total(observed, observed) + pixel_count, 0.0, np.nan),
        slots_observed=total(observed, observed),
        slots_partial=total(partial, partial),
        slots_filled=total(filled, filled),
        slots_expected=np.diff(bounds).astype(float),
        observed_fraction=ratio(total(slots.land_seen, seen), total(seen, seen)).round(4),
        slots_capped=total(is_capped, observed & (slots.pixel_count > 0)),
        biomass_by_biome=by_biome * seconds * settings.dry_matter,
    )


def _biome_shares(power: BiomePower, slot: Integers, observed: Mask, filled: Mask) -> Floats:
    """Each biome's share of each slot's power. A filled slot has those of its neighbours."""
    frp = np.zeros((len(BIOMES), len(observed)))
    np.add.at(frp, (power.biome, slot), power.frp)
    known, gaps = np.flatnonzero(observed), np.flatnonzero(filled)
    for row in frp if len(gaps) else ():
        row[gaps] = np.maximum(row[gaps], np.interp(gaps, known, row[known]))
    return np.nan_to_num(ratio(frp, frp.sum(axis=0)))


class _Slots:
    """The area's values in every slot of a period, stored or not."""

    def __init__(
        self,
        start: int,
        end: int,
        ledger: Ledger,
        fractions: Sequence[ObservedFraction],
        sums: PowerSums,
        settings: EnergySettings,
    ) -> None:
        seconds = ledger.selection.slot_seconds
        count = (end - start) // seconds

        def by_slot(time: Integers, values: Floats | Integers) -> Floats:
            return np.bincount((time - start) // seconds, values, count).astype(float)

        shares = np.array([(each.of_visible, each.of_all) for each in fractions]).reshape(-1, 2)
        self.cover = by_slot(ledger.time, shares[ledger.footprint, 0])
        self.land_seen = by_slot(ledger.time, shares[ledger.footprint, 1])
        self.pixel_count = by_slot(sums.time, sums.pixel_count)
        self.frp = by_slot(sums.time, sums.frp)
        self.shared_error = by_slot(sums.time, sums.shared_error)
        self.own_variance = by_slot(sums.time, sums.own_variance)
        factors = zone_factors(settings.small_fires, ledger.selection.service)
        adjusted = sums.frp_clear_sky * factors[sums.zone]
        has_flags = by_slot(ledger.time, ledger.has_flags.astype(int)) > 0
        self.frp_adjusted = np.where(has_flags, by_slot(sums.time, adjusted), np.nan)

    def fill(self, observed: Mask, longest: int) -> Mask:
        """Bridges gaps of up to `longest` slots between observed ones. Returns the slots filled."""
        known, filled = np.flatnonzero(observed), np.zeros_like(observed)
        if not longest or len(known) < 2:
            return filled
        gaps = known[0] + np.flatnonzero(~observed[known[0] : known[-1]])
        after = np.searchsorted(known, gaps)
        gaps = gaps[known[after] - known[after - 1] - 1 <= longest]
        filled[gaps] = True

        def line(values: Floats) -> Floats:
            return np.asarray(np.interp(gaps, known, values[known]))

        # Never less than a partial slot saw. A guess does not average out as a measurement does.
        self.frp[gaps] = np.maximum(self.frp[gaps], line(self.frp))
        self.frp_adjusted[gaps] = np.maximum(self.frp[gaps], line(self.frp_adjusted))
        guessed_error = line(combined_error(self.shared_error, self.own_variance))
        self.shared_error[gaps] = np.maximum(self.shared_error[gaps], guessed_error)
        return filled
