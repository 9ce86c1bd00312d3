"""Fires seen by the polar orbiters, against which Meteosat's are scored."""

from dataclasses import dataclass
from typing import Annotated

from lsafire.model.arrays import Floats, Mask, Texts, Times
from lsafire.model.columns import Column, ColumnArrays

INSTRUMENTS = {
    "Terra": "MODIS",
    "Aqua": "MODIS",
    "Suomi NPP": "VIIRS",
    "NOAA-20": "VIIRS",
    "NOAA-21": "VIIRS",
}
CONFIDENCE_CLASSES = ("low", "nominal", "high")
# In the order of FIRMS's numbers.
TYPES = ("vegetation", "volcano", "static", "offshore")


@dataclass(frozen=True)
class ReferenceFires(ColumnArrays):
    """`lon` and `lat` are stored as the geometry."""

    time: Annotated[Times, Column("When the satellite passed over", nullable=False)]
    lon: Floats
    lat: Floats
    satellite: Annotated[Texts, Column("The satellite", choices=tuple(INSTRUMENTS), nullable=False)]
    instrument: Annotated[Texts, Column("Its imager", choices=("MODIS", "VIIRS"), nullable=False)]
    frp: Annotated[Floats, Column("Fire radiative power", "MW", "double precision")]
    bt_mir: Annotated[Floats, Column("Brightness temperature near 4 um", "K")]
    bt_tir: Annotated[Floats, Column("Brightness temperature near 11 um", "K")]
    scan: Annotated[Floats, Column("The pixel's size across the swath", "km")]
    track: Annotated[Floats, Column("The pixel's size along the swath", "km")]
    confidence: Annotated[Floats, Column("From 0 to 1; MODIS only")]
    confidence_class: Annotated[
        Texts, Column("The confidence as a class", choices=CONFIDENCE_CLASSES)
    ]
    daynight: Annotated[Texts, Column("By day or by night", choices=("D", "N"))]
    type: Annotated[Texts, Column("The presumed source of the heat; archives only", choices=TYPES)]
    version: Annotated[Texts, Column("FIRMS's collection; NRT marks near real time")]
    near_real_time: Annotated[Mask, Column("Not from an archive", nullable=False, published=False)]
