"""A table's properties, and their JSON Schema: the schema, the queryables and the sortables."""

from collections.abc import Mapping, Sequence

from flask import Response

from lsafire.imagers import SERVICES
from lsafire.model.columns import Column
from lsafire.model.slot import Source
from lsafire.science.surface.land_cover import LandCover
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import HTML
from lsafire.service.http.routes import Document
from lsafire.store.features.query import GEOMETRY
from lsafire.store.features.table import FeatureTable, Kind, Property

_ID = Property("id", "The feature's id, which reprocessing does not change.")
_SCHEMAS: dict[Kind, Document] = {
    Kind.INTEGER: {"type": "integer"},
    Kind.REAL: {"type": "number"},
    Kind.DOUBLE: {"type": "number"},
    Kind.BOOLEAN: {"type": "boolean"},
    Kind.TEXT: {"type": "string"},
    Kind.TIME: {"type": "string", "format": "date-time"},
    Kind.JSON: {"type": "object"},
}


def properties_of(columns: Mapping[str, Column], first: Sequence[str] = ()) -> tuple[Property, ...]:
    """The published columns. Those not in `first` follow, so a new one moves none in a CSV."""
    # These have the same values in every table, and the model cannot import them all.
    choices = {
        "source": tuple(map(str, Source)),
        "service": tuple(SERVICES),
        "land_cover": tuple(each.name.lower() for each in LandCover),
    }
    ordered = {name: columns[name] for name in (*first, *columns)}
    return tuple(
        Property(name, each.description, each.unit, choices.get(name, each.choices), each.pattern)
        for name, each in ordered.items()
        if each.published
    )


def json_schema(table: FeatureTable) -> dict[str, Document]:
    """Of the id and each property."""
    roles = {"id": "id", table.time: "primary-instant"}
    if table.end:
        roles |= {table.time: "primary-interval-start", table.end: "primary-interval-end"}
    schemas = {}
    for position, each in enumerate((_ID, *table.properties)):
        schema = {
            "title": each.name,
            "description": each.description,
            **_SCHEMAS[table.kinds[each.name]],
            "enum": list(each.choices) or None,
            "pattern": each.pattern and f"^{each.pattern}$",
            "x-ogc-unit": each.unit,
            "x-ogc-role": roles.get(each.name),
            "x-ogc-propertySeq": position,
        }
        if table.is_list(each.name):
            schema |= {"type": "array", "items": {"type": "string"}}
        schemas[each.name] = {key: value for key, value in schema.items() if value is not None}
    return schemas


def describe_fields(table: FeatureTable, resource: str, context: RequestContext) -> Response:
    properties = {
        name: schema
        for name, schema in json_schema(table).items()
        if resource == "schema" or name in table.queryables
    }
    if resource != "sortables":
        shape = table.geometry_type.lower().replace("geometry", "any")
        properties[GEOMETRY] = {
            "title": GEOMETRY,
            "format": f"geometry-{shape}",
            "x-ogc-role": "primary-geometry",
        }
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": f"{context.collection_url}/{resource}",
        "type": "object",
        "title": context.collection.title,
        "properties": properties,
        "additionalProperties": False,
    }
    if context.format is HTML:
        document |= context.breadcrumbs
    page = "queryables" if resource == "queryables" else "schema"
    return context.document(document, f"collections/{page}.html")
