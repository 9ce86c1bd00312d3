"""OGC API Tiles for a table: vector tiles in WebMercatorQuad."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

from flask import Response
from pygeoapi.api import tiles as stock

from lsafire.model.bounds import Tile
from lsafire.model.slot import Product
from lsafire.service.catalogue import ask_pygeoapi
from lsafire.service.crs import CRS84, WEB_MERCATOR
from lsafire.service.features.fields import json_schema
from lsafire.service.features.parameters import parse_selection, selecting_parameters
from lsafire.service.http.context import SERVICE_HEADER, RequestContext, link
from lsafire.service.http.errors import RequestError, over_limit
from lsafire.service.http.media import HTML, JSON, Format
from lsafire.service.http.parsing import parse_integer
from lsafire.service.http.routes import OGC_REL, Api, Document, Endpoint, Parameter
from lsafire.store.features import counting
from lsafire.store.features.query import FeatureQuery
from lsafire.store.features.table import FeatureTable
from lsafire.store.features.tiles import Layer, read_tile
from lsafire.store.postgres.database import Connection
from lsafire.store.slots.services import default_service

MATRIX_SET = "WebMercatorQuad"
MAX_ZOOM = 22
# Up to this zoom, one tile can hold much of a season's fire.
COUNTRY_ZOOM = 6
MERCATOR_LATITUDE = 85.0511
MVT = Format(
    "mvt",
    "application/vnd.mapbox-vector-tile",
    "vector tiles",
    "mvt",
    ("pbf", "application/x-protobuf"),
)
TILEJSON = Format("tilejson", "application/vnd.mapbox.tile+json", "TileJSON", "json")
CONFORMANCE = tuple(
    f"http://www.opengis.net/spec/ogcapi-tiles-1/1.0/conf/{name}"
    for name in ("core", "tileset", "tilesets-list", "geodata-tilesets", "mvt")
)
_POSITION = (
    Parameter(
        "tileMatrix", "The zoom level.", {"type": "integer", "minimum": 0, "maximum": MAX_ZOOM}
    ),
    Parameter("tileRow", "y, from the north.", {"type": "integer", "minimum": 0}),
    Parameter("tileCol", "x, from the west.", {"type": "integer", "minimum": 0}),
)
_KEYS = ("id", "event_id")
_TILE_PATH = f"/tiles/{MATRIX_SET}/{{tileMatrix}}/{{tileRow}}/{{tileCol}}"


@dataclass(frozen=True)
class _Tileset:
    table: FeatureTable
    totals: Sequence[str]

    def get_tiles(self, context: RequestContext) -> Response:
        tile, selection = _position(context), parse_selection(context, self.table)
        limits = context.settings.service
        layer = Layer(
            context.collection_id, self._properties(context), self.totals, limits.max_tile_features
        )
        most, is_wide = limits.max_tile_rows, self.table.ledger and tile.zoom <= COUNTRY_ZOOM
        with context.database.read() as connection:
            whole = FeatureQuery(selection.period)
            if is_wide and counting.exceeds(connection, self.table, whole, most):
                remedy = "Give a shorter datetime, or zoom in"
                raise over_limit(
                    "The period's number of pixels", None, most, "max_tile_rows", remedy
                )
            selection = self._of_one_service(context, connection, selection)
            content = read_tile(connection, self.table, selection, tile, layer)
        return context.respond(content) if content else Response(status=204)

    def get_metadata(self, context: RequestContext) -> Response:
        """The filters of this request are repeated in the address of the tiles."""
        parse_selection(context, self.table)
        schemas = json_schema(self.table) | {
            "count": {"type": "integer", "description": "The features that this one stands for."}
        }
        fields = {name: schemas[name] for name in ("id", "count", *self._properties(context))}
        query = context.own_url(f=MVT.name).partition("?")[2]
        template = f"{context.collection_url}{_TILE_PATH}?{query}"
        west, south, east, north = astuple(context.collection.extent(context).box)
        bounds = [west, max(south, -MERCATOR_LATITUDE), east, min(north, MERCATOR_LATITUDE)]
        if context.format is TILEJSON:
            return context.document(_tilejson(context, template, bounds, fields))
        tileset = _tileset(context)
        tileset["links"] = [
            *context.own_links((JSON, TILEJSON)),
            _matrix_set_link(context),
            link(template, "item", MVT, "A tile") | {"templated": True},
        ]
        layer = {
            "id": context.collection_id,
            "dataType": "vector",
            "propertiesSchema": {"type": "object", "properties": fields},
        }
        box = {"lowerLeft": bounds[:2], "upperRight": bounds[2:], "crs": CRS84.uri}
        return context.document(tileset | {"boundingBox": box, "layers": [layer]})

    def _of_one_service(
        self, context: RequestContext, connection: Connection, selection: FeatureQuery
    ) -> FeatureQuery:
        """Unless the client chose services, or an event, which is of one."""
        is_chosen = selection.mentions("service") or not selection.equal.keys().isdisjoint(_KEYS)
        if "service" in self.table.kinds and not is_chosen:
            product, source = self.table.ledger or Product.FRP_PIXEL, selection.equal.get("source")
            service = default_service(
                connection, selection.period, product, str(source) if source else None
            )
            selection = replace(selection, equal={**selection.equal, "service": str(service)})
        if "service" in selection.equal:
            context.headers[SERVICE_HEADER] = str(selection.equal["service"])
        return selection

    def _properties(self, context: RequestContext) -> list[str]:
        names = [name for name in self.table.queryables if name != "id"]
        return context.names("properties", names) or names


def tiles_api(table: FeatureTable, totals: Sequence[str] = ()) -> Api:
    """Where points are merged, `count` tells how many, and the `totals` are summed."""
    tileset = _Tileset(table, totals)
    selecting = (
        *selecting_parameters(table),
        Parameter("properties", "The properties to send, with commas. Default: all.", is_list=True),
    )
    endpoints = (
        Endpoint("/tiles", "The tilesets", _tilesets, (JSON,)),
        Endpoint(
            f"/tiles/{MATRIX_SET}",
            "The tileset",
            tileset.get_metadata,
            (JSON, TILEJSON),
            selecting,
        ),
        Endpoint(_TILE_PATH, "A vector tile", tileset.get_tiles, (MVT,), (*_POSITION, *selecting)),
    )
    return Api("tile", endpoints, CONFORMANCE, _amend)


def _amend(context: RequestContext, document: Document) -> None:
    address = f"{context.collection_url}/tiles?f=json"
    document["links"].append(link(address, f"{OGC_REL}/tilesets-vector", JSON, "Tiles as JSON"))


def _position(context: RequestContext) -> Tile:
    zoom, row, column = (parse_integer(each.name, context.path[each.name]) for each in _POSITION)
    if not (0 <= zoom <= MAX_ZOOM and 0 <= row < 2**zoom and 0 <= column < 2**zoom):
        raise RequestError(
            f"There is no such tile. The path is ZOOM/ROW/COLUMN, with a zoom of 0 to {MAX_ZOOM},"
            " and a row and a column below 2^ZOOM.",
            404,
        )
    return Tile(zoom, row, column)


def _tilesets(context: RequestContext) -> Response:
    address = f"{context.collection_url}/tiles/{MATRIX_SET}"
    links = [link(f"{address}?f=json", "self", JSON, "The tileset"), _matrix_set_link(context)]
    return context.document(
        {"tilesets": [_tileset(context) | {"links": links}], "links": context.own_links((JSON,))}
    )


def _tileset(context: RequestContext) -> Document:
    return {
        "title": context.collection.title,
        "dataType": "vector",
        "crs": WEB_MERCATOR.uri,
        "tileMatrixSetURI": f"http://www.opengis.net/def/tilematrixset/OGC/1.0/{MATRIX_SET}",
    }


def _matrix_set_link(context: RequestContext) -> Document:
    address = f"{context.base_url}/TileMatrixSets/{MATRIX_SET}?f=json"
    return link(address, f"{OGC_REL}/tiling-scheme", JSON, MATRIX_SET)


def _tilejson(
    context: RequestContext, template: str, bounds: list[float], fields: Document
) -> Document:
    described = {name: schema["description"] for name, schema in fields.items()}
    return {
        "tilejson": "3.0.0",
        "name": context.collection.title,
        "tiles": [template.replace("{tileMatrix}/{tileRow}/{tileCol}", "{z}/{y}/{x}")],
        "bounds": bounds,
        "minzoom": 0,
        "maxzoom": MAX_ZOOM,
        "vector_layers": [{"id": context.collection_id, "fields": described}],
    }


def _matrix_sets(context: RequestContext) -> Response:
    listed = ask_pygeoapi(context, stock.tilematrixsets)["tileMatrixSets"]
    document = {
        "tileMatrixSets": [each for each in listed if each["id"] == MATRIX_SET],
        "links": context.own_links((JSON, HTML)),
    }
    return context.document(document, "tilematrixsets/index.html")


def _matrix_set(context: RequestContext) -> Response:
    document = ask_pygeoapi(context, stock.tilematrixset, MATRIX_SET)
    return context.document(document, "tilematrixsets/tilematrixset.html")


ENDPOINTS = (
    Endpoint("/TileMatrixSets", "The tiling schemes", _matrix_sets, (JSON, HTML)),
    Endpoint(f"/TileMatrixSets/{MATRIX_SET}", "The tiling scheme", _matrix_set, (JSON, HTML)),
)
