"""Finds the steps of `emissions` that are not whole, to warn of them or to refuse them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lsafire import builtin
from lsafire.model.arrays import Integers, Mask
from lsafire.model.gridded import Step
from lsafire.science.energy.emissions import CellPower
from lsafire.science.energy.observed_fraction import Land
from lsafire.science.energy.steps import as_steps
from lsafire.science.energy.sums import Ledger
from lsafire.service.energy import caveats
from lsafire.service.energy.caveats import caveat
from lsafire.service.http.errors import RequestError

# A slot is whole if it saw this share of the area's land that its satellite can see.
WHOLE = 0.999


@dataclass(frozen=True)
class Gaps:
    """What each step lacks."""

    steps: Sequence[Step]
    unobserved: Mask
    incomplete: Mask  # observed, but not whole in every slot
    without_whole_slot: Mask
    without_flags: Mask  # only if the fluxes are adjusted
    capped: Mask
    reaches_out_of_view: bool
    slots_lacking: int  # missing or partial, in all steps together
    slots_without_flags: int

    @classmethod
    def of(
        cls,
        outline: shapely.Geometry,
        edges: Integers,
        ledger: Ledger,
        power: CellPower,
        adjusted: bool,
    ) -> "Gaps":
        land, count = Land(outline, builtin.land_cover()), len(edges) - 1
        shares = [land.observed_fraction(each) for each in ledger.footprints]
        share = np.array([each.of_visible for each in shares])[ledger.footprint]
        step = np.searchsorted(edges, ledger.time, "right") - 1

        def any_in(steps: Integers) -> Mask:
            return np.bincount(steps, minlength=count) > 0

        seen = any_in(step[share > 0]) | any_in(power.step)
        whole = np.bincount(step[share >= WHOLE], minlength=count)
        expected = np.diff(edges) // ledger.selection.slot_seconds
        unadjusted = (share > 0) & ~ledger.has_flags
        return cls(
            as_steps(edges),
            ~seen,
            seen & (whole < expected),
            whole == 0,
            (any_in(step[unadjusted]) | any_in(power.step[np.isnan(power.frp)])) & adjusted,
            any_in(power.step[power.slots_capped > 0]),
            any(each.of_all < WHOLE * each.of_visible for each in shares),
            int((expected - whole)[seen].sum()),
            int(unadjusted.sum()),
        )

    def _incomplete(self, effect: str) -> str:
        count = f"Such slots: {self.slots_lacking:,}."
        return caveat(caveats.INCOMPLETE, self.steps, self.incomplete, f"{count} {effect}")

    def _without_flags(self, effect: str) -> str:
        count = f"Slots with no flags at all: {self.slots_without_flags:,}."
        return caveat(caveats.NO_FLAGS, self.steps, self.without_flags, f"{count} {effect}")

    def in_words(self, as_mean: bool, as_zero: bool) -> list[str]:
        """The arguments say how missing slots and unobserved cells are filled."""
        none = "Their fluxes are zero." if as_zero else "Their fluxes are null, not zero."
        some = "The mean fills in." if as_mean else "Their fluxes are too low."
        beyond = "Land beyond the satellite's view has fluxes of zero, and slots_observed of 0."
        return [
            caveat(caveats.UNOBSERVED, self.steps, self.unobserved, none),
            self._incomplete(some),
            self._without_flags("Their fluxes are null."),
            caveat(caveats.CAPPED, self.steps, self.capped, "slots_capped shows where."),
            beyond if as_zero and self.reaches_out_of_view else "",
        ]

    def refuse_unfilled(self, fills: Sequence[str]) -> None:
        """For a file without nulls, in which a gap would pass for a lack of fire."""
        cause = self._without_flags("Load their quality files, or leave out adjusted=true.")
        if not cause and "zero" not in fills:
            zero = "to take the gaps as free of fire."
            if "mean" in fills:
                remedy = f"Ask for a longer step, or for fill=mean,zero {zero}"
                cause = "No stored slot saw the whole area"
                cause = caveat(cause, self.steps, self.without_whole_slot, remedy)
            else:
                remedy = f"Load the slots, or add fill=mean to estimate them, or fill=zero {zero}"
                cause = caveat(caveats.UNOBSERVED, self.steps, self.unobserved, remedy)
                cause = cause or self._incomplete(remedy)
        if cause:
            raise RequestError(f"layout=coards cannot mark a gap. {cause}", 404)
