"""The landing page, conformance and the collections: pygeoapi's documents, with corrections."""

import json
from collections.abc import Callable
from typing import Any

from flask import Request, Response
from pygeoapi import api as pygeoapi
from werkzeug.test import EnvironBuilder

from lsafire.model.bounds import Extent
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import HTML, JSON
from lsafire.service.http.routes import OGC_REL, Document, Endpoint
from lsafire.service.site import current_site

CONFORMANCE = (
    *(
        f"http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/{name}"
        for name in ("core", "landing-page", "json", "html", "oas30")
    ),
    "http://www.opengis.net/spec/ogcapi-common-2/1.0/conf/collections",
)
# pygeoapi links to these whether they are served or not.
_NOT_SERVED = ("about", f"{OGC_REL}/processes", f"{OGC_REL}/job-list", "hub")


def ask_pygeoapi(
    context: RequestContext,
    handler: Callable[..., tuple[Any, int, str]],
    *arguments: str,
    extents: dict[str, Extent] | None = None,
) -> Document:
    """The JSON document that one of pygeoapi's handlers gives."""
    api = current_site().pygeoapi(context, extents or {})
    plain = Request(EnvironBuilder(query_string="f=json").get_environ())
    _, status, content = handler(api, pygeoapi.APIRequest(plain, api.locales), *arguments)
    if status != 200:
        raise RuntimeError(f"pygeoapi's {handler.__name__} answered {status}: {content}")
    # From 0.24, pygeoapi writes HTML entities into JSON.
    document: Document = json.loads(content.replace("&lt;", "<").replace("&gt;", ">"))
    return document


def _tidy_links(context: RequestContext, document: Document) -> None:
    links = document["links"] = [
        link
        for link in document["links"]
        if link["rel"] not in _NOT_SERVED
        and link.get("type") != "application/ld+json"
        and "/asyncapi" not in link["href"]
    ]
    for link in links:
        if link["rel"] in ("self", "alternate"):
            link["rel"] = "self" if link["type"] == context.format.media_type else "alternate"


def landing_page(context: RequestContext) -> Response:
    document = ask_pygeoapi(context, pygeoapi.landing_page)
    _tidy_links(context, document)
    by_rel = {link["rel"]: link for link in document["links"]}
    # OGC API Common has its own names for these two.
    document["links"] += [
        by_rel[name] | {"rel": f"{OGC_REL}/{name}"} for name in ("conformance", "data")
    ]
    document["links"].append(
        {
            "href": f"{context.base_url}/map",
            "rel": "related",
            "type": "text/html",
            "title": "The map",
        }
    )
    return context.document(document, "landing_page.html")


def conformance(context: RequestContext) -> Response:
    apis = [api for collection in current_site().collections.values() for api in collection.apis]
    classes = {*CONFORMANCE, *(name for api in apis for name in api.conformance)}
    return context.document({"conformsTo": sorted(classes)}, "conformance.html")


def _describe(context: RequestContext, name: str) -> Document:
    context.collection_id = name
    extent = context.collection.extent(context)
    document = ask_pygeoapi(context, pygeoapi.describe_collections, name, extents={name: extent})
    _tidy_links(context, document)
    if context.format is JSON:
        document["extent"]["temporal"]["interval"] = [[extent.period.start, extent.period.end]]
    for api in current_site().collections[name].apis:
        if api.amend:
            api.amend(context, document)
    if context.format is JSON:
        # Without itemType, a client of OGC API Features takes it for a collection of features.
        document.setdefault("itemType", "coverage")
    return document


def _as_page(context: RequestContext, document: Document, template: str) -> Response:
    if context.format is HTML:
        document |= {"base_url": context.base_url, **context.breadcrumbs}
    return context.document(document, template)


def collections(context: RequestContext) -> Response:
    document = {
        "collections": [_describe(context, name) for name in current_site().collections],
        "links": context.own_links((JSON, HTML)),
    }
    return _as_page(context, document, "collections/index.html")


def collection(context: RequestContext) -> Response:
    return _as_page(
        context, _describe(context, context.collection_id), "collections/collection.html"
    )


ENDPOINTS = (
    Endpoint("/", "The landing page", landing_page, (JSON, HTML)),
    Endpoint("/conformance", "The standards that hold", conformance, (JSON, HTML)),
    Endpoint("/collections", "The collections", collections, (JSON, HTML)),
)
DESCRIPTION = Endpoint("", "The collection's description", collection, (JSON, HTML))
