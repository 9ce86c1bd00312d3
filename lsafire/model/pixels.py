"""Lists of fire pixels. Each field declares its column, as model/columns.py explains."""

from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import Annotated

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times
from lsafire.model.columns import COUNTRY_CODE, UNKNOWN, Column, ColumnArrays

RADIANCE = "mW.m-2.sr-1.cm"  # mW m-2 sr-1 (cm-1)-1

_position = partial(Column, sql="smallint", nullable=False)
# Double, because PostgreSQL sums reals in single precision.
_power = partial(Column, unit="MW", sql="double precision")
_coordinate = partial(Column, unit="deg", sql="double precision")
# Kept only to write the official files.
_unpublished = partial(Column, published=False)


@dataclass(frozen=True)
class Pixels(ColumnArrays):
    grid_line: Annotated[Integers, _position("The line on the full disk.")]
    grid_column: Annotated[Integers, _position("The column on the full disk.")]
    bt_mir: Annotated[Floats, Column("Brightness temperature at 3.9 um.", "K")]
    bt_tir: Annotated[Floats, Column("Brightness temperature at 10.8 um.", "K")]
    view_zenith: Annotated[Floats, Column("The satellite's zenith angle.", "deg")]
    solar_zenith: Annotated[Floats, Column("The sun's zenith angle.", "deg")]


@dataclass(frozen=True, kw_only=True)
class FirePixels(Pixels):
    """FD&M's pixels. Reflectances are divided by the cosine of the sun's zenith angle."""

    bt_120: Annotated[Floats, Column("Brightness temperature at 12.0 um.", "K")]
    reflectance_06: Annotated[Floats, Column("Reflectance at 0.6 um; null by night.", "1")]
    reflectance_08: Annotated[Floats, Column("Reflectance at 0.8 um; null by night.", "1")]


@dataclass(frozen=True, kw_only=True)
class FrpPixels(Pixels):
    """FRP-PIXEL's records."""

    observed: Annotated[Times, Column("When the pixel was scanned.")]
    frp: Annotated[Floats, _power("Fire radiative power, corrected for the atmosphere.")]
    frp_uncertainty: Annotated[Floats, _power("The uncertainty of the power.")]
    confidence: Annotated[Floats, Column("The detection's confidence, from 0 to 1.", "1")]
    saturated: Annotated[Mask, Column("Whether the 3.9 um channel was saturated.", nullable=False)]
    radiance: Annotated[Floats, Column("The pixel's radiance at 3.9 um.", RADIANCE)]
    background_radiance: Annotated[Floats, Column("The background's radiance at 3.9 um.", RADIANCE)]
    transmittance: Annotated[Floats, Column("The atmosphere's transmittance at 3.9 um.", "1")]
    pixel_area: Annotated[Floats, Column("The pixel's area on the ground.", "km2")]
    background_bt_mir: Annotated[Floats, _unpublished("The background's mean bt_mir.", "K")]
    background_bt_difference: Annotated[Floats, _unpublished("Its mean bt_mir - bt_tir.", "K")]
    background_spread: Annotated[Floats, _unpublished("The official STD_BCK.", RADIANCE)]
    background_size: Annotated[Integers, _unpublished("Pixels along its side.", sql="smallint")]
    background_count: Annotated[Integers, _unpublished("Its valid pixels.", sql="smallint")]
    # The relative errors. The first four add in quadrature to the uncertainty.
    error_coefficient: Annotated[Floats, _unpublished("Of the FRP coefficient.", "1")]
    error_transmittance: Annotated[Floats, _unpublished("Of the transmittance.", "1")]
    error_radiometric: Annotated[Floats, _unpublished("Of the pixel's radiance.", "1")]
    error_background: Annotated[Floats, _unpublished("Of the background's radiance.", "1")]
    error_water_vapour: Annotated[
        Floats, _unpublished("The official ERR_VERT_COMP, a part of error_transmittance.", "1")
    ]
    provisional: Annotated[
        Mask,
        Column(
            "Whether this is a faint first detection, which the next slot has yet to confirm.",
            nullable=False,
        ),
    ] = UNKNOWN
    # Official MTG lists have these, and so do lsafire's own pixels.
    lon_terrain: Annotated[Floats, _coordinate("The longitude, corrected for parallax.")] = UNKNOWN
    lat_terrain: Annotated[Floats, _coordinate("The latitude, corrected for parallax.")] = UNKNOWN


@dataclass(frozen=True)
class Places(ColumnArrays):
    """Where the pixels of a list lie. `lon` and `lat` are stored as the geometry."""

    lon: Floats
    lat: Floats
    land_cover: Annotated[Texts, Column("What covers most of the pixel.")]
    country: Annotated[
        Texts,
        Column(
            "The country at the pixel's centre, in ISO 3166 alpha-3, such as AGO.",
            pattern=COUNTRY_CODE,
        ),
    ]


class FdmClass(IntEnum):
    """FD&M's class for each pixel of the disk: the official dataset CF, and one for the unseen."""

    WATER = 0
    LAND = 1
    FIRE = 2
    NOT_OBSERVED = 255  # off the disk, or land with bad input or beyond the view zenith limit


class Quality(IntEnum):
    """FRP-PIXEL's flag for each pixel of the disk, with the official numbers."""

    NO_FIRE = 0
    FIRE = 1
    SATURATED_FIRE = 2
    CLOUD = 3
    GLINT = 4
    GLINT_RATIO = 5
    NO_BACKGROUND = 6
    NOT_ABOVE_BACKGROUND = 7
    CLOUD_EDGE = 8
    BAD_INPUT = 9
    WATER = 10
    WATER_EDGE = 11
    NOT_PROCESSED = 254
    OFF_DISK = 255
