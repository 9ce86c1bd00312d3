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
# The store fills these after the slot is written.
FRP_PIXEL_COLUMNS |= {
    "event_id": Column("The id in fire-events of the fire that the pixel belongs to.", sql="bigint")
}


def _pixel_table(name: str, declared: dict[str, Column]) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("id", sa.BigInteger, autoincrement=False),
        *sql_columns(declared),
        sa.Column("geom", lonlat("POINT"), nullable=False),
        sa.PrimaryKeyConstraint("time", "id"),
        sa.Index(None, "geom", postgresql_using="gist"),
        postgresql_partition_by=BY_TIME,
    )


fire_pixels = _pixel_table("fire_pixels", FIRE_PIXEL_COLUMNS)
frp_pixels = _pixel_table("frp_pixels", FRP_PIXEL_COLUMNS)
sa.Index(None, frp_pixels.c.event_id, postgresql_where=frp_pixels.c.event_id.is_not(None))
sa.Index("frp_pixels_frp_idx", frp_pixels.c.frp.desc().nulls_last())  # the strongest first
sa.Index(None, frp_pixels.c.country, frp_pixels.c.time)

PIXEL_TABLES = {Product.FDM: fire_pixels, Product.FRP_PIXEL: frp_pixels}
