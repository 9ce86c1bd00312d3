"""The OpenAPI document, made from the endpoints. pygeoapi's own refers to files on the internet."""

import re

from flask import Response
from pygeoapi import api as pygeoapi

from lsafire import __version__
from lsafire.service import catalogue
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import HTML, Format
from lsafire.service.http.routes import Document, Endpoint, Parameter
from lsafire.service.site import current_site

OPENAPI = Format(
    "json", "application/vnd.oai.openapi+json;version=3.0", "JSON", "json", ("application/json",)
)
_ERROR = {
    "description": "The request was refused, or the database cannot be reached.",
    "content": {
        "application/json": {
            "schema": {
                "type": "object",
                "required": ["code", "description"],
                "properties": {"code": {"type": "string"}, "description": {"type": "string"}},
            }
        },
        "text/html": {"schema": {"type": "string"}},
    },
}


def definition(context: RequestContext) -> Response:
    if context.format is HTML:
        data = {"openapi-document-path": f"{context.base_url}/openapi?f=json"}
        return context.document(data, "openapi/swagger.html")
    about = catalogue.ask_pygeoapi(context, pygeoapi.landing_page)
    collections = current_site().collections
    return context.document(
        {
            "openapi": "3.0.3",
            "info": {
                "title": about["title"],
                "description": about["description"],
                "version": __version__,
            },
            "servers": [{"url": context.base_url}],
            "tags": [
                {"name": "service", "description": "The service as a whole."},
                *({"name": name, "description": c.description} for name, c in collections.items()),
            ],
            "paths": {
                route.path: _operations(
                    route.path, route.collection_id or "service", route.endpoint
                )
                for route in current_site().routes
                if route.endpoint.in_api
            },
            "components": {"parameters": _page_size(), "responses": {"Error": _ERROR}},
        }
    )


def _page_size() -> Document:
    """QGIS and ArcGIS look for the largest page of features among the components."""
    items = (route.endpoint for route in current_site().routes if route.path.endswith("/items"))
    parameters = (each for endpoint in items for each in endpoint.parameters)
    return {"limit": _parameter(next(each for each in parameters if each.name == "limit"), False)}


def _operations(path: str, tag: str, endpoint: Endpoint) -> Document:
    parameters = list(endpoint.parameters)
    if endpoint.formats:
        names = {"type": "string", "enum": [each.name for each in endpoint.formats]}
        parameters.append(Parameter("f", "The format. Without it, Accept decides.", names))
    name = "".join(word.capitalize() for word in re.findall(r"[A-Za-z0-9]+", path)) or "LandingPage"
    error = {"$ref": "#/components/responses/Error"}
    get = {
        "summary": endpoint.summary,
        "tags": [tag],
        "operationId": f"get{name}",
        "parameters": [_parameter(each, f"{{{each.name}}}" in path) for each in parameters],
        "responses": {
            "200": {
                "description": endpoint.summary,
                "content": {each.media_type: {} for each in endpoint.formats},
            },
            "304": {"description": "Unchanged since the ETag in If-None-Match."},
            "400": error,
            "404": error,
            "default": error,
        },
    }
    if endpoint.body is None:
        return {"get": get}
    body = {
        "description": endpoint.body.title,
        "content": {endpoint.body.media_type: {"schema": {"type": "object"}}},
    }
    return {"get": get, "post": get | {"operationId": f"post{name}", "requestBody": body}}


def _parameter(parameter: Parameter, in_path: bool) -> Document:
    return {
        "name": parameter.name,
        "in": "path" if in_path else "query",
        "description": parameter.description,
        "required": in_path or parameter.required,
        "schema": dict(parameter.schema),
        "style": "simple" if in_path else "form",
        "explode": parameter.repeatable,
    }


ENDPOINT = Endpoint("/openapi", "This definition", definition, (OPENAPI, HTML))
