"""OGC API Features for a table: its endpoints, their parameters, and what they conform to."""

from collections.abc import Callable
from functools import partial

from lsafire.model.bounds import Extent
from lsafire.model.slot import Product
from lsafire.service.crs import CRS84, SUPPORTED
from lsafire.service.features import items
from lsafire.service.features.fields import describe_fields, json_schema
from lsafire.service.features.files import FILE_FORMATS
from lsafire.service.features.parameters import crs_parameter, selecting_parameters
from lsafire.service.http.context import RequestContext, link
from lsafire.service.http.media import HTML, JSON_SCHEMA, Format
from lsafire.service.http.routes import BBOX, OGC_REL, Api, Document, Endpoint, Parameter
from lsafire.settings import Settings
from lsafire.settings.service import ServiceSettings
from lsafire.store.features.extents import observed_extent
from lsafire.store.features.table import FeatureTable

_CLASSES = {
    "ogcapi-features-1": ("core", "oas30", "geojson", "html"),
    "ogcapi-features-2": ("crs",),
    "ogcapi-features-3": ("queryables", "queryables-query-parameters", "filter", "features-filter"),
    "ogcapi-features-5": (
        "schemas",
        "core-roles-features",
        "returnables-and-receivables",
        "sortables",
    ),
    "cql2": (
        "cql2-text",
        "cql2-json",
        "basic-cql2",
        "advanced-comparison-operators",
        "case-insensitive-comparison",
        "basic-spatial-functions",
        "basic-spatial-functions-plus",
        "spatial-functions",
        "temporal-functions",
        "property-property",
        "arithmetic",
    ),
}
CONFORMANCE = tuple(
    f"http://www.opengis.net/spec/{standard}/1.0/conf/{name}"
    for standard, names in _CLASSES.items()
    for name in names
)
_FIELD_LISTS = {
    "schema": "The properties, with their units",
    "queryables": "The properties that can be filtered",
    "sortables": "The properties that can be sorted",
}
_CQL2_JSON = Format("json", "application/json", "A filter in CQL2 JSON")
_NO = {"type": "boolean", "default": False}


def features_api(
    table: FeatureTable, settings: Settings, successor: items.Successor | None = None
) -> Api:
    """`successor` gives the id to redirect to when a feature was merged into another."""
    shaping = _shaping_parameters(table)
    listing = (
        BBOX,
        crs_parameter("bbox-crs", "The CRS of bbox, whose axis order it follows."),
        *selecting_parameters(table),
        *_paging_parameters(table, settings.service),
        *shaping,
    )
    return Api(
        "feature",
        (
            Endpoint(
                "/items",
                "Features",
                partial(items.items, table),
                items.FORMATS,
                listing,
                _CQL2_JSON,
            ),
            Endpoint(
                "/items/{featureId}",
                "One feature",
                partial(items.item, table, successor),
                items.PAGE_FORMATS,
                (Parameter("featureId", "The feature's id."), *shaping),
            ),
            *(
                Endpoint(
                    f"/{name}", title, partial(describe_fields, table, name), (JSON_SCHEMA, HTML)
                )
                for name, title in _FIELD_LISTS.items()
            ),
        ),
        CONFORMANCE,
        _amend,
        json_schema(table),
        {
            "id_field": "id",
            "time_field": table.time,
            "crs": [crs.uri for crs in SUPPORTED],
            # Otherwise pygeoapi drops a misspelt property, and the client gets all features.
            "include_extra_query_parameters": True,
        },
    )


def slot_extent(product: Product | None = None) -> Callable[[RequestContext], Extent]:
    """The extent of a collection that follows the slots of a product, or of all."""

    def extent(context: RequestContext) -> Extent:
        with context.database.read() as connection:
            return observed_extent(connection, product)

    return extent


def _list_of(names: list[str]) -> Document:
    return {"type": "array", "items": {"type": "string", "enum": names}}


def _shaping_parameters(table: FeatureTable) -> tuple[Parameter, ...]:
    names = [each.name for each in table.properties]
    return (
        Parameter(
            "properties", "The properties to send. Default: all.", _list_of(names), is_list=True
        ),
        Parameter("skipGeometry", "Leaves the geometry out.", _NO),
        crs_parameter("crs", "The CRS of the geometries that are sent."),
    )


def _paging_parameters(table: FeatureTable, limits: ServiceSettings) -> tuple[Parameter, ...]:
    return (
        Parameter(
            "limit",
            "The features on a page; a larger number is lowered to the maximum. Files hold the"
            " whole selection unless this is given.",
            {
                "type": "integer",
                "minimum": 1,
                "maximum": limits.max_page_size,
                "default": limits.default_page_size,
            },
        ),
        Parameter(
            "offset", "The features to skip.", {"type": "integer", "minimum": 0, "default": 0}
        ),
        Parameter("startindex", "ArcGIS's name for offset.", {"type": "integer", "minimum": 0}),
        Parameter("cursor", "The position of a page, as a next link gives it."),
        Parameter(
            "sortby",
            f"The order; - descends. Nulls come last. Default: {table.time}.",
            _list_of([sign + name for name in table.queryables for sign in ("", "-")]),
        ),
        Parameter(
            "resulttype",
            "hits gives the exact numberMatched and no features.",
            {"type": "string", "enum": ["results", "hits"], "default": "results"},
        ),
        Parameter("download", "Sends the whole selection as one GeoJSON file.", _NO),
    )


def _amend(context: RequestContext, document: Document) -> None:
    document |= {
        "itemType": "feature",
        "crs": [crs.uri for crs in SUPPORTED],
        "storageCrs": CRS84.uri,
    }
    address = context.collection_url
    own = ("items", *(f"{OGC_REL}/{name}" for name in _FIELD_LISTS))
    document["links"] = [
        *(each for each in document["links"] if each["rel"] not in own),
        *(
            link(f"{address}/items?f={each.name}", "items", each, f"Items as {each.title}")
            for each in (*items.PAGE_FORMATS, *FILE_FORMATS)
        ),
        *(
            link(f"{address}/{name}?f={each.name}", f"{OGC_REL}/{name}", each, title)
            for name, title in _FIELD_LISTS.items()
            for each in (JSON_SCHEMA, HTML)
        ),
    ]
