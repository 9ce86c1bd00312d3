"""Mapbox vector tiles in WebMercatorQuad. Crowded tiles are thinned, and keep their totals."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import (
    BigInteger,
    Connection,
    Double,
    LargeBinary,
    Select,
    Text,
    case,
    cast,
    exists,
    func,
    literal,
    literal_column,
    not_,
    null,
    select,
    union_all,
)
from sqlalchemy.dialects.postgresql import array

from lsafire.imagers import SERVICES
from lsafire.model.bounds import Box, Tile
from lsafire.model.slot import Product, Service, Source
from lsafire.store.energy.tile_sums import CELLS, LAST_STORED_ZOOM, Sums, sum_on_cells
from lsafire.store.features.conditions import Sql, conditions, near
from lsafire.store.features.counting import count_rows
from lsafire.store.features.mvt import EXTENT, point_layer
from lsafire.store.features.query import FeatureQuery
from lsafire.store.features.rendering import time_text
from lsafire.store.features.table import FeatureTable, Kind
from lsafire.store.ids import seconds_of_pixels
from lsafire.store.tables.slots import slots

BUFFER = 64


@dataclass(frozen=True)
class Layer:
    name: str
    properties: Sequence[str]
    totals: Sequence[str]  # the properties that a merged point sums
    most: int  # points, or outlines, before they are thinned


def read_tile(
    connection: Connection, table: FeatureTable, selection: FeatureQuery, tile: Tile, layer: Layer
) -> bytes:
    """Each point is in one tile of a zoom level.

    An outline is a point too if it is smaller than a cell, or if the tile has too many.
    """
    where = _counted_once(table, selection)
    geom, box = table.column("geom"), tile.box()

    def is_crowded(test: Sql) -> bool:
        return count_rows(connection, table, [*where, test], layer.most + 1) > layer.most

    parts, point, is_point = [], geom, []
    if table.geometry_type != "POINT":
        point = func.ST_Centroid(func.ST_Envelope(geom))
        is_small = _span(geom) < (box.east - box.west) / CELLS
        is_outline = near(geom, tile.box(BUFFER / EXTENT), not_(is_small))
        if not is_crowded(is_outline):
            # An outline that is thinner than the tile's unit has no shape left.
            shape = func.coalesce(_shape(tile, geom), _shape(tile, func.ST_PointOnSurface(geom)))
            parts.append(_whole(table, layer, shape).where(*where, is_outline))
            is_point.append(is_small)
    x, y = func.ST_X(point), func.ST_Y(point)
    inside = near(geom, box, x >= box.west, x < box.east, y > box.south, y <= box.north, *is_point)
    service = _packed_service(table, selection, layer)
    # In a wide tile, reading the stored sums takes less time than counting the rows.
    if service and (tile.zoom <= LAST_STORED_ZOOM or is_crowded(inside)):
        cells = sum_on_cells(connection, service, selection.period, tile)
        if cells.count.sum() > layer.most:
            return _merged_from(table, layer, box, service, cells)
    if not service and is_crowded(inside):
        parts.append(_merged(table, layer, tile, point).where(*where, inside))
    else:
        parts.append(_whole(table, layer, _shape(tile, point)).where(*where, inside))
    return _encoded(connection, layer, parts)


def _encoded(connection: Connection, layer: Layer, parts: Sequence[Select[Any]]) -> bytes:
    features = union_all(*parts).subquery("features")
    encoded = func.ST_AsMVT(
        literal_column("features"), layer.name, EXTENT, "shape", "feature_id", type_=LargeBinary
    )
    return bytes(connection.scalar(select(encoded).select_from(features)) or b"")


def _counted_once(table: FeatureTable, selection: FeatureQuery) -> list[Sql]:
    """Totals use one source for each slot, unless the client chose."""
    where = conditions(table, selection)
    if table.ledger and not selection.mentions("source"):
        # The rule of the view counted_slots, which would read the ledger of the whole period.
        rank = partial(func.array_position, array([source.value for source in Source], type_=Text))
        preferred = exists().where(
            slots.c.product == str(table.ledger),
            *selection.period.conditions(slots.c.time),
            *(slots.c[name] == table.column(name) for name in ("time", "service")),
            rank(slots.c.source) < rank(table.column("source")),
        )
        where.append(not_(preferred))
    return where


def _whole(table: FeatureTable, layer: Layer, shape: Sql) -> Select[Any]:
    values = {name: table.column(name) for name in layer.properties}
    return _features(
        table, shape, table.column("id"), literal(1, BigInteger()), values
    ).select_from(table.rows)


def _merged(table: FeatureTable, layer: Layer, tile: Tile, point: Sql) -> Select[Any]:
    box = tile.box()
    x, y = func.ST_X(point, type_=Double), func.ST_Y(point, type_=Double)
    values: dict[str, Sql] = {}
    for name in layer.properties:
        value = table.column(name)
        if name in layer.totals:
            is_whole = table.kinds[name] is Kind.INTEGER
            values[name] = cast(func.sum(value), BigInteger) if is_whole else func.sum(value)
        elif name in (table.time, table.end, table.until):
            values[name] = func.min(value) if table.end and name == table.time else func.max(value)
        elif name == "service":
            values[name] = value
        else:
            values[name] = cast(null(), value.type)
    centre = func.ST_SetSRID(func.ST_MakePoint(func.avg(x), func.avg(y)), 4326)
    key = case((func.count() == 1, func.min(table.column("id"))))
    return (
        _features(table, _shape(tile, centre), key, func.count(), values)
        .select_from(table.rows)
        .group_by(
            # A filter can choose several services, which see the same fires.
            *([table.column("service")] if "service" in table.kinds else []),
            func.floor((x - box.west) * (CELLS / (box.east - box.west))),
            func.floor((y - box.south) * (CELLS / (box.north - box.south))),
        )
    )


def _packed_service(table: FeatureTable, selection: FeatureQuery, layer: Layer) -> Service | None:
    """The service, if the selection is all its counted FRP records of a period."""
    name = selection.equal.get("service", "")
    is_all = selection == FeatureQuery(selection.period, equal={"service": name})
    is_packed = table.ledger is Product.FRP_PIXEL and set(layer.totals) == {"frp"}
    return SERVICES.get(str(name)) if is_all and is_packed else None


def _merged_from(
    table: FeatureTable, layer: Layer, box: Box, service: Service, cells: Sums
) -> bytes:
    """As `_merged` and `_encoded` would make it, but several times sooner."""
    lon, lat = cells.lon / cells.count, cells.lat / cells.count
    north, south, y = (np.arcsinh(np.tan(np.radians(each))) for each in (box.north, box.south, lat))
    key = np.ma.masked_where(cells.count > 1, cells.last_id)
    seconds, slot = np.unique(seconds_of_pixels(cells.last_id), return_inverse=True)
    known = {
        "frp": cells.frp,
        table.time: np.datetime_as_string(seconds.astype("M8[s]"), timezone="UTC")[slot],
        "service": np.full(len(lon), service),
    }
    return point_layer(
        layer.name,
        np.rint((lon - box.west) * (EXTENT / (box.east - box.west))).astype(np.int64),
        np.rint((north - y) * (EXTENT / (north - south))).astype(np.int64),
        key,
        {"id": key, "count": cells.count}
        | {name: known[name] for name in layer.properties if name in known},
    )


def _shape(tile: Tile, geom: Sql) -> Sql:
    bounds = func.ST_TileEnvelope(tile.zoom, tile.column, tile.row)
    return func.ST_AsMVTGeom(func.ST_Transform(geom, 3857), bounds, EXTENT, BUFFER)


def _features(
    table: FeatureTable, shape: Sql, key: Sql, count: Sql, values: dict[str, Sql]
) -> Select[Any]:
    return select(
        shape.label("shape"),
        key.label("feature_id"),
        key.label("id"),
        count.label("count"),
        *(_attribute(value, table.kinds[name]).label(name) for name, value in values.items()),
    )


def _attribute(value: Sql, kind: Kind) -> Sql:
    if kind is Kind.REAL:
        return cast(cast(value, Text), Double)  # 0.8, not 0.800000012
    return time_text(value) if kind is Kind.TIME else value


def _span(geom: Sql) -> Sql:
    return func.greatest(
        func.ST_XMax(geom) - func.ST_XMin(geom), func.ST_YMax(geom) - func.ST_YMin(geom)
    )
