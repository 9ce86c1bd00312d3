"""Classes of fire risk, from the FWI and the type of vegetation."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from itertools import zip_longest
from typing import Any

import numpy as np

from lsafire.model.arrays import Codes, Floats

# West, south, east and north of the area that has classes, in degrees.
CLASS_AREA = (-9.5, 34.0, 45.0, 48.0)
# The counts of fire pixels that head the rows of table 3.
FIRE_COUNTS = (0, 5, 10, 20, 30, 50)


class Risk(IntEnum):
    LOW = 10
    MODERATE = 20
    HIGH = 30


class Risk5(IntEnum):
    """The LSA SAF's classes since 22 July 2021. They have other limits, and are only read."""

    LOW = 1
    MODERATE = 2
    HIGH = 3
    VERY_HIGH = 4
    EXTREME = 5


class Vegetation(IntEnum):
    """The values of Table_Ref."""

    SHRUB = 10
    BROADLEAVED = 20
    NEEDLELEAVED = 30
    CULTIVATED_IBERIA = 41
    CULTIVATED_FRANCE = 42
    CULTIVATED_ELSEWHERE = 43
    OTHER = 50


# For a class, how often (%) there were more fire pixels than each of FIRE_COUNTS; None if unknown.
Frequencies = tuple[float | None, ...]


@dataclass(frozen=True)
class VegetationClasses:
    """One block of table 3."""

    vegetation: tuple[Vegetation, ...]
    moderate_above: float  # FWI
    high_above: float  # FWI
    frequencies: tuple[Frequencies, Frequencies, Frequencies]  # low, moderate, high

    def __post_init__(self) -> None:
        if not 0 <= self.moderate_above < self.high_above < np.inf:
            raise ValueError(f"the limits of {self.name} do not rise from 0 or more")
        for row in self.frequencies:
            if len(row) != len(FIRE_COUNTS) or not all(0 <= (each or 0) <= 100 for each in row):
                raise ValueError(f"the frequencies of {self.name} are not up to six percentages")

    @property
    def name(self) -> str:
        return "+".join(each.name.lower() for each in self.vegetation)

    def classify(self, fwi: Floats) -> Floats:
        """`Risk` values; NaN where the FWI is. A limit belongs to the class below it."""
        steps = (fwi > self.moderate_above).astype(np.intp) + (fwi > self.high_above)
        return np.where(np.isnan(fwi), np.nan, np.array(list(Risk), np.float32)[steps])

    def limits(self, risk: Risk) -> str:
        return {
            Risk.LOW: f"up to {self.moderate_above:g}",
            Risk.MODERATE: f"above {self.moderate_above:g} and up to {self.high_above:g}",
            Risk.HIGH: f"above {self.high_above:g}",
        }[risk]

    def meaning(self, risk: Risk) -> str:
        """In words, such as "FWI above 45; active fires exceeded 0 in 82 %, 5 in 59 %, ..."."""
        shares = zip(FIRE_COUNTS, self.frequencies[list(Risk).index(risk)], strict=True)
        known = [f"{count} in {share:g} %" for count, share in shares if share is not None]
        fires = f"; active fires exceeded {', '.join(known)} of cases" if known else ""
        return f"FWI {self.limits(risk)}{fires}"

    def as_plain(self) -> dict[str, Any]:
        rows = zip(Risk, self.frequencies, strict=True)
        return {
            "vegetation": [each.name.lower() for each in self.vegetation],
            "moderate_above": float(self.moderate_above),
            "high_above": float(self.high_above),
        } | {
            risk.name.lower(): [float(share) for share in row if share is not None]
            for risk, row in rows
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "VegetationClasses":
        levels = [risk.name.lower() for risk in Risk]
        _check_keys(plain, {"vegetation", "moderate_above", "high_above"}, set(levels))
        rows = (map(float, plain.get(level, ())) for level in levels)
        low, moderate, high = (
            tuple(share for share, _ in zip_longest(row, FIRE_COUNTS)) for row in rows
        )
        vegetation = tuple(Vegetation[name.upper()] for name in plain["vegetation"])
        limits = float(plain["moderate_above"]), float(plain["high_above"])
        return cls(vegetation, *limits, (low, moderate, high))


@dataclass(frozen=True)
class ClassTable:
    name: str
    blocks: tuple[VegetationClasses, ...]
    fitted_on: tuple[tuple[date, date], ...] = ()  # the first and last day of each stretch
    cell: float = 0.0  # degrees along the side of the area of one case; 0 is the whole area

    def __post_init__(self) -> None:
        if not 0 <= self.cell <= 90:
            raise ValueError("its cell is not 0 to 90 degrees")

    def was_fitted_on(self, day: date) -> bool:
        return any(first <= day <= last for first, last in self.fitted_on)

    def classify(self, fwi: Floats, vegetation: Codes) -> Floats:
        """`Risk` values; NaN where the FWI is, and where the vegetation is 0."""
        risk = np.full(fwi.shape, np.nan, np.float32)
        for block in self.blocks:
            here = np.isin(vegetation, np.array(block.vegetation, np.uint8))
            risk[here] = block.classify(fwi[here])
        return risk

    def as_plain(self) -> dict[str, Any]:
        """The form in which files and the database hold a table."""
        return {
            "name": self.name,
            "cell": float(self.cell),
            "fitted_on": [f"{first}/{last}" for first, last in self.fitted_on],
            "classes": [block.as_plain() for block in self.blocks],
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "ClassTable":
        """Raises ValueError for anything that is not a table."""
        try:
            _check_keys(plain, {"name", "classes"}, {"cell", "fitted_on"})
            ends = (map(date.fromisoformat, each.split("/")) for each in plain.get("fitted_on", ()))
            return cls(
                "".join(filter(str.isprintable, plain["name"])),
                tuple(map(VegetationClasses.from_plain, plain["classes"])),
                tuple((first, last) for first, last in ends),
                float(plain.get("cell", 0)),
            )
        except KeyError as error:
            raise ValueError(f"{str(error).lower()} is not a type of vegetation") from None
        except (TypeError, AttributeError, OverflowError):
            raise ValueError("a value is of the wrong kind") from None


def _check_keys(plain: Mapping[str, Any], needed: set[str], optional: set[str]) -> None:
    if unknown := set(plain) - needed - optional:
        raise ValueError(f"{min(unknown)!r} is not one of its keys")
    if absent := needed - set(plain):
        raise ValueError(f"it lacks {min(absent)!r}")


PUBLISHED_TABLE = ClassTable(
    "Table 3 of the LSA SAF's Fire Risk Map algorithm document (July and August of 2008 and 2009)",
    (
        VegetationClasses(
            (Vegetation.SHRUB,),
            35,
            45,
            ((50, 17, 17, 8, 0, 0), (70, 36, 16, 9, 5, 4), (82, 59, 50, 36, 25, 21)),
        ),
        VegetationClasses(
            (Vegetation.BROADLEAVED,),
            10,
            15,
            ((60, 40, 20, 20, 0, 0), (71, 46, 39, 30, 18, 9), (84, 63, 54, 44, 40, 33)),
        ),
        VegetationClasses(
            (Vegetation.NEEDLELEAVED,),
            25,
            35,
            ((0, 0, 0, 0, 0, 0), (19, 13, 11, 8, 6, 4), (84, 63, 54, 44, 40, 33)),
        ),
        VegetationClasses(
            (Vegetation.CULTIVATED_IBERIA, Vegetation.CULTIVATED_FRANCE),
            30,
            40,
            ((67, 24, 15, 6, 3, 0), (73, 50, 42, 27, 17, 13), (83, 83, 83, 83, 67, 50)),
        ),
        VegetationClasses(
            (Vegetation.CULTIVATED_ELSEWHERE,),
            15,
            20,
            ((35, 13, 3, 0, 0, None), (76, 33, 14, 5, 0, None), (82, 54, 35, 21, 7, None)),
        ),
        VegetationClasses(
            (Vegetation.OTHER,),
            20,
            35,
            ((6, 1, 0, 0, 0, 0), (43, 18, 11, 7, 4, 2), (70, 60, 40, 40, 30, 30)),
        ),
    ),
    fitted_on=tuple((date(year, 7, 1), date(year, 8, 31)) for year in (2008, 2009)),
)
