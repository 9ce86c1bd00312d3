"""The types of vegetation of the risk classes, from land cover and country."""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Codes, Floats, Mask
from lsafire.science.risk.classes import CLASS_AREA, Vegetation
from lsafire.science.surface.countries import Countries
from lsafire.science.surface.land_cover import LandCover

IBERIA = ("AND", "ESP", "GIB", "PRT")
FRANCE = ("FRA", "MCO")
EAST_OF_FRANCE = 10.0  # degrees; spares looking up the country of most cropland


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
