"""`alerts`: what subscribers were told, also as an Atom feed and as CAP. It has no addresses."""

import json
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from io import BytesIO
from typing import Any
from urllib.parse import urlencode

from flask import Request, Response

from lsafire.formats.alerts import as_atom, as_cap
from lsafire.model.bounds import Extent
from lsafire.service.features.api import features_api
from lsafire.service.features.fields import properties_of
from lsafire.service.http.context import Document, RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import GEOJSON, Format
from lsafire.service.http.routes import Collection, Endpoint
from lsafire.settings import Settings
from lsafire.store.features.extents import table_extent
from lsafire.store.features.table import FeatureTable, Kind
from lsafire.store.tables.alerts import ALERT_COLUMNS, fire_alerts

TABLE = FeatureTable(fire_alerts, properties_of(ALERT_COLUMNS))
ATOM = Format("atom", "application/atom+xml", "Atom", "atom")
CAP = Format("cap", "application/cap+xml", "CAP 1.2", "xml")
FEED_ENTRIES = 100
_SHAPING = ("properties", "skipGeometry", "crs", "download", "resulttype")
Handler = Callable[[RequestContext], Response]


def collection(settings: Settings) -> Collection:
    api = features_api(TABLE, settings)
    more = {"/items": (ATOM, _feed), "/items/{featureId}": (CAP, _cap)}
    endpoints = [
        _with(each, *more[each.path]) if each.path in more else each for each in api.endpoints
    ]
    return Collection(
        "alerts",
        "Fire alerts",
        "The new, growing and quiet fires that subscribers were told of. They are unverified"
        " satellite detections. items?f=atom is a feed, and one item with f=cap is in CAP 1.2.",
        ("fire", "alert", "CAP", "Atom"),
        _extent,
        (replace(api, endpoints=tuple(endpoints)),),
    )


def _with(
    endpoint: Endpoint, media: Format, write: Callable[[Handler, RequestContext], Response]
) -> Endpoint:
    def handle(context: RequestContext) -> Response:
        if context.format is not media:
            return endpoint.handler(context)
        if given := [name for name in _SHAPING if context.text(name) is not None]:
            raise RequestError(f"f={media.name} takes no {given[0]}. Leave it out.")
        return write(endpoint.handler, context)

    return replace(endpoint, handler=handle, formats=(*endpoint.formats, media))


def _feed(items: Handler, context: RequestContext) -> Response:
    """The newest first. Each fire comes once for each subscription that it concerns."""
    page = _as_geojson(items, context, sortby="-time,-id", limit=str(FEED_ENTRIES))
    links = {"self": context.own_url()}
    for each in page["links"]:
        if each["rel"] == "next":
            links["next"] = each["href"].replace(f"f={GEOJSON.name}", f"f={ATOM.name}")
    return context.respond(as_atom(map(_as_alert, page["features"]), context.base_url, links))


def _cap(item: Handler, context: RequestContext) -> Response:
    return context.respond(as_cap(_as_alert(_as_geojson(item, context)), context.base_url))


def _as_geojson(handler: Handler, context: RequestContext, **defaults: str) -> Document:
    query = defaults | context.request.args.to_dict()
    environment = context.request.environ | {"QUERY_STRING": urlencode(query)}
    request = Request(environment | {"wsgi.input": BytesIO(context.request.data)})
    document: Document = json.loads(handler(replace(context, request=request, format=GEOJSON)).data)
    return document


def _as_alert(feature: Document) -> dict[str, Any]:
    lon, lat = feature["geometry"]["coordinates"]
    return {"id": feature["id"], "lon": lon, "lat": lat} | {
        name: datetime.fromisoformat(value) if value and TABLE.kinds[name] is Kind.TIME else value
        for name, value in feature["properties"].items()
    }


def _extent(context: RequestContext) -> Extent:
    with context.database.read() as connection:
        return table_extent(connection, TABLE)
