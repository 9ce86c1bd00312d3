"""Fire pixels and FRP records. model/pixels.py gives the columns' meanings and units."""

from typing import Any

from sqlalchemy import (
    REAL,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    Index,
    SmallInteger,
    Table,
    Text,
)

from lsafire.model.slot import Product
from lsafire.store.tables.base import BY_TIME, lonlat, metadata


def _pixel_table(name: str, *own_columns: Column[Any]) -> Table:
    """Wide columns come first, so that no padding is stored between them."""
    return Table(
        name,
        metadata,
        Column("time", DateTime(timezone=True), primary_key=True),
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        *own_columns,
        Column("grid_line", SmallInteger, nullable=False),
        Column("grid_column", SmallInteger, nullable=False),
        *_reals("bt_mir", "bt_tir", "view_zenith", "solar_zenith"),
        Column("source", Text, nullable=False),
        Column("service", Text, nullable=False),
        Column("satellite", Text, nullable=False),
        Column("land_cover", Text),
        Column("country", Text),
        Column("geom", lonlat("POINT"), nullable=False),
        Index(None, "geom", postgresql_using="gist"),
        postgresql_partition_by=BY_TIME,
    )


def _reals(*names: str) -> list[Column[Any]]:
    return [Column(name, REAL) for name in names]


fire_pixels = _pixel_table("fire_pixels", *_reals("bt_120", "reflectance_06", "reflectance_08"))

frp_pixels = _pixel_table(
    "frp_pixels",
    Column("observed", DateTime(timezone=True)),
    # Double, because PostgreSQL sums reals in single precision.
    Column("frp", Double),
    Column("frp_uncertainty", Double),
    Column("event_id", BigInteger),
    *_reals(
        "confidence",
        "radiance",
        "background_radiance",
        "transmittance",
        "pixel_area",
        "background_bt_mir",
        "background_bt_difference",
        "background_spread",
        "error_coefficient",
        "error_transmittance",
        "error_radiometric",
        "error_background",
        "error_water_vapour",
    ),
    Column("background_size", SmallInteger),
    Column("background_count", SmallInteger),
    Column("saturated", Boolean, nullable=False),
)
Index(None, frp_pixels.c.event_id, postgresql_where=frp_pixels.c.event_id.is_not(None))

PIXEL_TABLES = {Product.FDM: fire_pixels, Product.FRP_PIXEL: frp_pixels}
