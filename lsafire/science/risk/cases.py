"""The sample that classes are fitted to and scored on.

A case is one day in one type of vegetation, over the whole area or in one cell of it: the mean FWI
of its pixels, and the number of fire pixels that the day's slots found in them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Times
from lsafire.science.risk.classes import FIRE_COUNTS, ClassTable, Risk


@dataclass(frozen=True)
class CalibrationSettings:
    least_coverage: float = 0.75  # of a usual day's slots, and of a usual case's pixels
    least_fitting_days: int = 30
    least_scoring_days: int = 10
    least_cases: int = 5  # in each class
    virtual_absence: float = 0.05  # the frequency up to which fires count as virtually absent

    def __post_init__(self) -> None:
        if not (0 < self.least_coverage <= 1 and 0 <= self.virtual_absence < 1):
            raise ValueError("least_coverage and virtual_absence are shares, from 0 to 1")
        if min(self.least_fitting_days, self.least_scoring_days, self.least_cases) < 1:
            raise ValueError("the least numbers of days and cases are 1 or more")


@dataclass(frozen=True)
class Cases:
    day: Times
    block: Integers  # an index into the class table's blocks
    cell: Integers
    pixels: Integers
    fwi: Floats
    fires: Integers
    # For each case and class of risk: its pixels by their own FWI, and those of them that burned.
    pixels_by_class: Integers
    burned_by_class: Integers

    def __len__(self) -> int:
        return len(self.day)

    def __getitem__(self, chosen: Mask) -> "Cases":
        return Cases(*(values[chosen] for values in vars(self).values()))

    @property
    def day_count(self) -> int:
        return len(np.unique(self.day))

    @property
    def exceeds(self) -> Mask:
        """For each case, whether it had more fire pixels than each of FIRE_COUNTS."""
        return self.fires[:, np.newaxis] > np.array(FIRE_COUNTS)

    @classmethod
    def of_day(
        cls,
        day: np.datetime64,
        table: ClassTable,
        cell: Integers,
        vegetation: Floats,
        fwi: Floats,
        fires: Integers,
    ) -> "Cases":
        """From the day's observed pixels that have a type of vegetation."""
        codes, blocks = vegetation.astype(np.uint8), len(table.blocks)
        block_of = np.zeros(256, np.intp)
        for number, block in enumerate(table.blocks):
            block_of[list(block.vegetation)] = number
        keys, case = np.unique(cell * blocks + block_of[codes], return_inverse=True)
        level = np.searchsorted(list(Risk), table.classify(fwi, codes))

        def by_class(chosen: Mask | slice) -> Integers:
            counts = np.bincount((3 * case + level)[chosen], minlength=3 * len(keys))
            return counts.reshape(-1, 3)

        pixels = np.bincount(case)
        return cls(
            np.full(len(keys), day),
            keys % blocks,
            keys // blocks,
            pixels,
            np.bincount(case, fwi) / pixels,
            np.bincount(case, fires).astype(np.int64),
            by_class(slice(None)),
            by_class(fires > 0),
        )

    @classmethod
    def joined(cls, days: Sequence["Cases"], least_coverage: float) -> "Cases":
        """Without the cases that saw too little of their area for their counts to compare."""
        columns = zip(*(vars(each).values() for each in days), strict=True)
        cases = cls(*map(np.concatenate, columns))
        _, place = np.unique([cases.block, cases.cell], axis=1, return_inverse=True)
        usual = np.array(
            [np.median(cases.pixels[place == each]) for each in range(place.max() + 1)]
        )
        return cases[cases.pixels >= least_coverage * usual[place]]


def cells(lon: Floats, lat: Floats, size: float) -> Integers:
    """A number for each cell of `size` degrees; with a size of 0, one for all."""
    if not size:
        return np.zeros(lon.shape, np.int64)
    return ((lat + 90) // size).astype(np.int64) * 10**6 + ((lon + 180) // size).astype(np.int64)
