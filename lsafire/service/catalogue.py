"""The landing page, conformance and the collections: pygeoapi's documents, put right."""

import json
from collections.abc import Callable
from typing import Any

from flask import Request, Response
from pygeoapi import api as pygeoapi
from werkzeug.test import EnvironBuilder

from lsafire.service.call import Call
from lsafire.service.declaration import Document, Endpoint
from lsafire.service.media import HTML, JSON
from lsafire.store.bounds import Extent

CONFORMANCE = (
    *(
        f"http://www.opengis.net/spec/ogcapi-common-1/1.0/conf/{name}"
        for name in ("core", "landing-page", "json", "html", "oas30")
    ),
    "http://www.opengis.net/spec/ogcapi-common-2/1.0/conf/collections",
)
OGC_REL = "http://www.opengis.net/def/rel/ogc/1.0"
# pygeoapi links to these whether they are served or not.
_NOT_SERVED = ("about", f"{OGC_REL}/processes", f"{OGC_REL}/job-list", "hub")


def ask_pygeoapi(
    call: Call,
    handler: Callable[..., tuple[Any, int, str]],
    *arguments: str,
    extents: dict[str, Extent] | None = None,
) -> Document:
    """The JSON document that one of pygeoapi's handlers gives."""
    api = call.site.api(call.base_url, extents)
    plain = Request(EnvironBuilder(query_string="f=json").get_environ())
    _, status, content = handler(api, pygeoapi.APIRequest(plain, api.locales), *arguments)
    if status != 200:
        raise RuntimeError(f"pygeoapi's {handler.__name__} answered {status}: {content}")
    # From 0.24, pygeoapi writes HTML entities into JSON.
    document: Document = json.loads(content.replace("&lt;", "<").replace("&gt;", ">"))
    return document


def _tidy_links(call: Call, document: Document) -> None:
    links = document["links"] = [
        link
        for link in document["links"]
        if link["rel"] not in _NOT_SERVED
        and link.get("type") != "application/ld+json"
        and "/asyncapi" not in link["href"]
    ]
    for link in links:
        if link["rel"] in ("self", "alternate"):
            link["rel"] = "self" if link["type"] == call.format.media_type else "alternate"


def landing_page(call: Call) -> Response:
    document = ask_pygeoapi(call, pygeoapi.landing_page)
    _tidy_links(call, document)
    by_rel = {link["rel"]: link for link in document["links"]}
    # OGC API Common has its own names for these two.
    document["links"] += [
        by_rel[name] | {"rel": f"{OGC_REL}/{name}"} for name in ("conformance", "data")
    ]
    document["links"].append(
        {"href": f"{call.base_url}/map", "rel": "related", "type": "text/html", "title": "The map"}
    )
    return call.document(document, "landing_page.html")


def conformance(call: Call) -> Response:
    apis = [api for collection in call.site.collections.values() for api in collection.apis]
    classes = {*CONFORMANCE, *(name for api in apis for name in api.conformance)}
    return call.document({"conformsTo": sorted(classes)}, "conformance.html")


def _describe(call: Call, name: str) -> Document:
    call.collection_id = name
    extent = call.collection.extent(call)
    document = ask_pygeoapi(call, pygeoapi.describe_collections, name, extents={name: extent})
    _tidy_links(call, document)
    if call.format is JSON:
        document["extent"]["temporal"]["interval"] = [[extent.period.start, extent.period.end]]
    for api in call.collection.apis:
        if api.amend:
            api.amend(call, document)
    if call.format is JSON:
        # Without one, a client of OGC API Features takes it for a collection of features.
        document.setdefault("itemType", "coverage")
    return document


def _as_page(call: Call, document: Document, template: str) -> Response:
    if call.format is HTML:
        document |= {"base_url": call.base_url, **call.breadcrumbs}
    return call.document(document, template)


def collections(call: Call) -> Response:
    document = {
        "collections": [_describe(call, name) for name in call.site.collections],
        "links": call.own_links((JSON, HTML)),
    }
    return _as_page(call, document, "collections/index.html")


def collection(call: Call) -> Response:
    return _as_page(call, _describe(call, call.collection_id), "collections/collection.html")


ENDPOINTS = (
    Endpoint("/", "The landing page", landing_page, (JSON, HTML)),
    Endpoint("/conformance", "The standards that hold", conformance, (JSON, HTML)),
    Endpoint("/collections", "The collections", collections, (JSON, HTML)),
)
DESCRIPTION = Endpoint("", "The collection's description", collection, (JSON, HTML))
