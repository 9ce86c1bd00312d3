"""The endpoints of a coverage, and how it is described."""

from collections.abc import Iterable
from functools import partial

from flask import Response

from lsafire.model.gridded import Axes, Quantity
from lsafire.service.coverages import response, subset
from lsafire.service.coverages.source import CoverageSource
from lsafire.service.crs import CRS84, WEB_MERCATOR
from lsafire.service.http.context import RequestContext, link
from lsafire.service.http.media import GEOTIFF, HTML, JSON, JSON_SCHEMA, Format
from lsafire.service.http.routes import OGC_REL, Api, Document, Endpoint

# The standard is a draft. Its classes for subsets and scaling keep changing, so none is claimed.
CONFORMANCE = tuple(
    f"http://www.opengis.net/spec/ogcapi-coverages-1/1.0/conf/{name}"
    for name in ("core", "fieldselection", "geotiff", "netcdf", "coveragejson", "oas30")
)
TEXT_LINK_COLUMNS = 360  # a whole disk in CoverageJSON would be refused as too large


def coverage_api(source: CoverageSource) -> Api:
    endpoints = (
        Endpoint(
            "/coverage",
            "The fields on a grid",
            partial(response.coverage, source),
            tuple(response.ENCODERS),
            (*subset.PARAMETERS, *source.parameters),
        ),
        Endpoint("/coverage/domainset", "The coverage's grid", partial(_domain, source), (JSON,)),
        Endpoint("/coverage/rangetype", "The coverage's bands", partial(_range, source), (JSON,)),
        Endpoint("/schema", "The fields", partial(_schema, source), (JSON_SCHEMA, HTML)),
    )
    return Api(
        "coverage",
        endpoints,
        CONFORMANCE,
        partial(_amend, source),
        field_schemas([*source.fields, *source.optional_fields]),
        {"format": {"name": GEOTIFF.name, "mimetype": GEOTIFF.media_type}},
    )


def _amend(source: CoverageSource, context: RequestContext, document: Document) -> None:
    axes, url, rel = (
        source.axes(context),
        f"{context.collection_url}/coverage",
        f"{OGC_REL}/coverage",
    )
    document["extent"]["spatial"]["grid"] = [
        {"cellsCount": count, "resolution": step, "firstCoordinate": first}
        for count, step, first in (
            (axes.columns, axes.x_step, axes.x[0]),
            (axes.rows, axes.y_step, axes.y[-1]),
        )
    ]
    # A collection lists what all its queries take. Its map and its items also take EPSG:3857.
    document["crs"] = [uri for uri in document.get("crs", [CRS84.uri]) if uri != WEB_MERCATOR.uri]
    # From 0.24, pygeoapi links to queryables even where there are no features to filter.
    replaced = (rel,) if "itemType" in document else (rel, f"{OGC_REL}/queryables")
    document["links"] = [
        *(each for each in document["links"] if each["rel"] not in replaced),
        *(_whole_link(url, rel, each, axes) for each in response.ENCODERS),
        # GDAL learns the size and the bands from these two.
        link(f"{url}/domainset", f"{rel}-domainset", JSON, "The coverage's grid"),
        link(f"{url}/rangetype", f"{rel}-rangetype", JSON, "The coverage's bands"),
    ]


def _whole_link(url: str, rel: str, media: Format, axes: Axes) -> Document:
    address, title = f"{url}?f={media.name}", f"The coverage as {media.title}"
    if media.name == JSON.name and axes.columns > TEXT_LINK_COLUMNS:
        return link(
            f"{address}&width={TEXT_LINK_COLUMNS}", rel, media, f"{title}, with fewer cells"
        )
    return link(address, rel, media, title)


def _domain(source: CoverageSource, context: RequestContext) -> Response:
    return context.document(
        {"type": "DomainSet", "generalGrid": _general_grid(source.axes(context))}
    )


def _general_grid(axes: Axes) -> Document:
    west, south, east, north = axes.box
    return {
        "type": "GeneralGridCoverage",
        "srsName": CRS84.uri,
        "axisLabels": ["Lon", "Lat"],
        "axis": [
            {
                "type": "RegularAxis",
                "axisLabel": label,
                "lowerBound": low,
                "upperBound": high,
                "resolution": step,
                "uomLabel": "deg",
            }
            for label, low, high, step in (
                ("Lon", west, east, axes.x_step),
                ("Lat", south, north, axes.y_step),
            )
        ],
        "gridLimits": {
            "type": "GridLimits",
            "srsName": "http://www.opengis.net/def/crs/OGC/0/Index2D",
            "axisLabels": ["i", "j"],
            "axis": [
                {"type": "IndexAxis", "axisLabel": label, "lowerBound": 0, "upperBound": count - 1}
                for label, count in (("i", axes.columns), ("j", axes.rows))
            ],
        },
    }


def _range(source: CoverageSource, context: RequestContext) -> Response:
    fields = [
        {
            "type": "Quantity",
            "id": each.name,
            "name": each.name,
            "description": each.title,
            "definition": "ogcType:float32",
            "uom": {"type": "UnitReference", "code": each.unit},
        }
        for each in source.quantities(context)
    ]
    return context.document({"type": "DataRecord", "field": fields})


def _schema(source: CoverageSource, context: RequestContext) -> Response:
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": f"{context.collection_url}/schema",
        "type": "object",
        "title": context.collection.title,
        "properties": field_schemas([*source.quantities(context), *source.optional_fields]),
    }
    return context.document(document, "collections/schema.html")


def field_schemas(quantities: Iterable[Quantity]) -> Document:
    schemas: Document = {}
    for position, each in enumerate(quantities, start=1):
        schema = schemas[each.name] = {
            "title": each.title,
            "type": "integer" if each.categories else "number",
            "x-ogc-unit": each.unit,
            "x-ogc-propertySeq": position,
        }
        if each.description:
            schema["description"] = each.description
        if each.categories:
            schema["oneOf"] = [
                {"const": category.value, "title": category.name, "description": category.meaning}
                for category in each.categories
            ]
    return schemas
