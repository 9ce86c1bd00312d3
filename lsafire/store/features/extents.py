"""Extents that follow the data, at the cost of a few index look-ups."""

from sqlalchemy import Connection, func, select

from lsafire.model.bounds import WORLD, Box, Extent, Period
from lsafire.model.slot import Product
from lsafire.store.features.table import FeatureTable
from lsafire.store.tables.slots import footprints, slots

_WORLD_EDGES = (
    (func.ST_X, "-180 -90, -180 90"),
    (func.ST_Y, "-180 -90, 180 -90"),
    (func.ST_X, "180 -90, 180 90"),
    (func.ST_Y, "-180 90, 180 90"),
)


def observed_period(connection: Connection, product: Product | None = None) -> Period:
    """The times of the first and the last slot."""
    query = select(func.min(slots.c.time), func.max(slots.c.time))
    if product:
        query = query.where(slots.c.product == product.value)
    return Period(*connection.execute(query).one())


def observed_extent(connection: Connection, product: Product | None = None) -> Extent:
    """The period of the product's slots, and the box around all that any slot has observed."""
    geom = footprints.c.geom
    west, south, east, north = connection.execute(
        select(
            func.floor(func.min(func.ST_XMin(geom))),
            func.floor(func.min(func.ST_YMin(geom))),
            func.ceil(func.max(func.ST_XMax(geom))),
            func.ceil(func.max(func.ST_YMax(geom))),
        )
    ).one()
    box = WORLD if west is None else Box(west, south, east, north)
    return Extent(box, observed_period(connection, product))


def table_extent(connection: Connection, table: FeatureTable) -> Extent:
    """Of a table of points and instants. The spatial index finds the point nearest to each edge."""
    time, geom = table.column(table.time), table.column("geom")
    period = Period(*connection.execute(select(func.min(time), func.max(time))).one())
    outermost = (
        select(coordinate(geom))
        .order_by(geom.op("<->")(func.ST_GeomFromText(f"LINESTRING({edge})", 4326)))
        .limit(1)
        .scalar_subquery()
        for coordinate, edge in _WORLD_EDGES
    )
    sides = connection.execute(select(*outermost)).one()
    return Extent(WORLD if None in sides else Box(*sides), period)
