"""Fire pixels and FRP records. model/pixels.py declares the columns that producers fill."""

import sqlalchemy as sa

from lsafire.model.columns import Column
from lsafire.model.pixels import FirePixels, FrpPixels, Places
from lsafire.model.slot import Product
from lsafire.store.tables.base import BY_TIME, lonlat, metadata, sql_columns

# What the pixels of a slot share.
SLOT_COLUMNS = {
    "time": Column("The start of the slot.", sql="timestamptz", nullable=False),
    "source": Column("Who made the record.", sql="text", nullable=False),
    "service": Column("The imaging service.", sql="text", nullable=False),
    "satellite": Column(
        "The satellite, such as Meteosat-11.", sql="text", nullable=False, pattern="Meteosat-[0-9]+"
    ),
}
FIRE_PIXEL_COLUMNS = SLOT_COLUMNS | FirePixels.columns() | Places.columns()
FRP_PIXEL_COLUMNS = SLOT_COLUMNS | FrpPixels.columns() | Places.columns()


def pixel_day_key(pixels: sa.FromClause) -> sa.ColumnElement[int]:
    """The `key` in the table `pixel_days`."""
    column = pixels.c
    return sa.func.lsafire.pixel_day_key(
        column.id, column.grid_line, column.grid_column, type_=sa.BigInteger
    )


def _pixel_table(name: str, declared: dict[str, Column]) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("id", sa.BigInteger, autoincrement=False),
        *sql_columns(declared),
        sa.Column("geom", lonlat("POINT"), nullable=False),
        sa.PrimaryKeyConstraint("time", "id"),
        # A point goes into SP-GiST in a third of the time that GiST takes.
        sa.Index(None, "geom", postgresql_using="spgist"),
        postgresql_partition_by=BY_TIME,
    )


fire_pixels = _pixel_table("fire_pixels", FIRE_PIXEL_COLUMNS)
frp_pixels = _pixel_table("frp_pixels", FRP_PIXEL_COLUMNS)
# Leads from an event's pixel-days to its records.
sa.Index("frp_pixels_pixel_day_idx", pixel_day_key(frp_pixels))
sa.Index("frp_pixels_frp_idx", frp_pixels.c.frp.desc().nulls_last())  # the strongest first
sa.Index(None, frp_pixels.c.country, frp_pixels.c.time)

PIXEL_TABLES = {Product.FDM: fire_pixels, Product.FRP_PIXEL: frp_pixels}
