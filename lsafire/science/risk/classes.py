"""Classes of fire risk, from the FWI and the type of vegetation."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from lsafire.science.arrays import Codes, Floats, Mask
from lsafire.science.countries import Countries
from lsafire.science.surface import LandCover

# West, south, east and north of the area that has classes, in degrees.
CLASS_AREA = (-9.5, 34.0, 45.0, 48.0)
# The counts of fire pixels that head the rows of table 3.
FIRE_COUNTS = (0, 5, 10, 20, 30, 50)
IBERIA = ("AND", "ESP", "GIB", "PRT")
FRANCE = ("FRA", "MCO")
EAST_OF_FRANCE = 10.0  # degrees; spares looking up the country of most cropland


class Risk(IntEnum):
    LOW = 10
    MODERATE = 20
    HIGH = 30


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

    @property
    def name(self) -> str:
        return "+".join(each.name.lower() for each in self.vegetation)

    def classify(self, fwi: Floats) -> Floats:
        """`Risk` values; NaN where the FWI is. A limit belongs to the class below it."""
        steps = (fwi > self.moderate_above).astype(np.intp) + (fwi > self.high_above)
        return np.where(np.isnan(fwi), np.nan, np.array(list(Risk), np.float32)[steps])

    def meaning(self, risk: Risk) -> str:
        """In words, such as "FWI above 45; active fires exceeded 0 in 82 %, 5 in 59 %, ..."."""
        limits = {
            Risk.LOW: f"up to {self.moderate_above:g}",
            Risk.MODERATE: f"above {self.moderate_above:g} and up to {self.high_above:g}",
            Risk.HIGH: f"above {self.high_above:g}",
        }
        shares = zip(FIRE_COUNTS, self.frequencies[list(Risk).index(risk)], strict=True)
        known = [f"{count} in {share:g} %" for count, share in shares if share is not None]
        fires = f"; active fires exceeded {', '.join(known)} of cases" if known else ""
        return f"FWI {limits[risk]}{fires}"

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
        rows = (plain.get(risk.name.lower(), ()) for risk in Risk)
        low, moderate, high = ((*row, *[None] * (len(FIRE_COUNTS) - len(row))) for row in rows)
        vegetation = tuple(Vegetation[name.upper()] for name in plain["vegetation"])
        return cls(vegetation, plain["moderate_above"], plain["high_above"], (low, moderate, high))


@dataclass(frozen=True)
class ClassTable:
    name: str
    blocks: tuple[VegetationClasses, ...]

    def classify(self, fwi: Floats, vegetation: Codes) -> Floats:
        """`Risk` values; NaN where the FWI is, and for vegetation that the table lacks."""
        risk = np.full(fwi.shape, np.nan, np.float32)
        for block in self.blocks:
            here = np.isin(vegetation, np.array(block.vegetation, np.uint8))
            risk[here] = block.classify(fwi[here])
        return risk

    def as_plain(self) -> dict[str, Any]:
        """The form in which files and the database hold a table."""
        return {"name": self.name, "classes": [block.as_plain() for block in self.blocks]}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "ClassTable":
        return cls(plain["name"], tuple(map(VegetationClasses.from_plain, plain["classes"])))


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
)


@dataclass(frozen=True)
class VegetationLegend:
    """The `land_cover` names that make each type of vegetation. All other land is OTHER.

    MODIS calls Mediterranean scrub "savanna", and open pine wood "woody savanna".
    """

    shrub: tuple[str, ...] = ("shrubland", "savanna")
    broadleaved: tuple[str, ...] = ("broadleaf_evergreen_forest", "broadleaf_deciduous_forest")
    needleleaved: tuple[str, ...] = ("needleleaf_forest", "woody_savanna")
    cultivated: tuple[str, ...] = ("cropland",)

    def __post_init__(self) -> None:
        names = [*self.shrub, *self.broadleaved, *self.needleleaved, *self.cultivated]
        for name in names:
            if name.upper() not in LandCover.__members__:
                raise ValueError(f"{name!r} is not a land cover class")
            if names.count(name) > 1:
                raise ValueError(f"{name!r} is given to two types of vegetation")

    def vegetation(self, cover: Codes, lon: Floats, lat: Floats, countries: Countries) -> Codes:
        """The `Vegetation` at each place; 0 where there are no classes."""
        table = np.full(256, Vegetation.OTHER, np.uint8)
        for names, kind in (
            (self.shrub, Vegetation.SHRUB),
            (self.broadleaved, Vegetation.BROADLEAVED),
            (self.needleleaved, Vegetation.NEEDLELEAVED),
            (self.cultivated, Vegetation.CULTIVATED_ELSEWHERE),
        ):
            table[[LandCover[name.upper()] for name in names]] = kind
        table[[LandCover.WATER, LandCover.UNKNOWN]] = 0
        types = table[cover] * _in_class_area(lon, lat)
        crops = np.flatnonzero((types == Vegetation.CULTIVATED_ELSEWHERE) & (lon < EAST_OF_FRANCE))
        country = countries.at(lon[crops], lat[crops])
        types[crops[np.isin(country, IBERIA)]] = Vegetation.CULTIVATED_IBERIA
        types[crops[np.isin(country, FRANCE)]] = Vegetation.CULTIVATED_FRANCE
        return types


def _in_class_area(lon: Floats, lat: Floats) -> Mask:
    west, south, east, north = CLASS_AREA
    return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
