"""The collections of one database: how a request reaches them, and how pygeoapi is told of them."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import astuple
from functools import cached_property

import yaml
from flask import Request, Response, current_app
from pygeoapi.api import API

from lsafire.model.bounds import Extent
from lsafire.paths import bundled
from lsafire.service.crs import CRS84
from lsafire.service.http.admission import QueryPools
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import HTML, choose_format
from lsafire.service.http.middleware import start_stream
from lsafire.service.http.routes import Collection, Document, Endpoint, Route, check_parameters
from lsafire.settings import Settings
from lsafire.store.postgres.database import Database

GREGORIAN = "http://www.opengis.net/def/uom/ISO-8601/0/Gregorian"
# The class for each kind of API. Only `lsafire serve` has tiles and maps.
PROVIDERS = {
    "feature": "lsafire.service.providers.FeatureProvider",
    "coverage": "lsafire.service.providers.CoverageProvider",
    "edr": "lsafire.service.providers.EdrProvider",
}


class Site:
    def __init__(
        self,
        database_url: str,
        settings: Settings,
        collections: Iterable[Collection],
        routes: Iterable[Route] = (),
    ) -> None:
        self.settings = settings
        self.pools = QueryPools(database_url, settings.service)
        self.collections = {each.id: each for each in collections}
        self.routes = tuple(routes)

    def answer(
        self, endpoint: Endpoint, request: Request, path: Mapping[str, str], collection_id: str
    ) -> Response:
        """Checks a request and runs its handler, for `lsafire serve` and the providers alike."""
        if any("\0" in value for value in path.values()):
            raise RequestError("The path has a null character.", 404)
        chosen = endpoint.formats[0] if endpoint.formats else HTML
        if endpoint.in_api:
            check_parameters(endpoint, request.args)
            if endpoint.formats:
                chosen = choose_format(
                    endpoint.formats, request.args.get("f"), request.accept_mimetypes
                )

        def handle(database: Database) -> Response:
            context = RequestContext(
                self.settings,
                self.pools,
                request,
                database,
                chosen,
                path,
                self.collections,
                collection_id,
            )
            return endpoint.handler(context)

        if not endpoint.in_api:
            return handle(self.pools.unmetered)
        return start_stream(self.pools.run(handle))

    def pygeoapi(self, context: RequestContext, extents: Mapping[str, Extent]) -> API:
        """pygeoapi for one request: at its address, with the collections named in `extents`."""
        api = copy.copy(self._pygeoapi)
        api.base_url = context.base_url
        api.config = api.config | {
            "server": api.config["server"] | {"url": context.base_url},
            "resources": {
                name: resource(self.collections[name], extents.get(name, Extent()), data=context)
                for name in extents or self.collections
            },
        }
        return api

    @cached_property
    def _pygeoapi(self) -> API:
        """Not made for a provider: it would reset the logging of the pygeoapi that loaded it."""
        return API(base_config(self.settings) | {"resources": {}}, {})


def current_site() -> Site:
    """The site of the running `lsafire serve`."""
    site: Site = current_app.extensions["lsafire"]
    return site


def base_config(settings: Settings) -> Document:
    """pygeoapi's configuration, without the collections."""
    config: Document = yaml.safe_load((bundled("api") / "pygeoapi.yml").read_text(encoding="utf-8"))
    service = settings.service
    config["server"]["url"] = service.url or config["server"]["url"]
    config["server"]["limits"] = page_limits(settings)
    config["metadata"]["identification"]["title"] = service.title
    return config


def page_limits(settings: Settings) -> Document:
    service = settings.service
    return {"default_items": service.default_page_size, "max_items": service.max_page_size}


def resource(collection: Collection, extent: Extent, **definition: object) -> Document:
    """A collection in pygeoapi's configuration. Each of its providers gets `definition`."""
    return {
        "type": "collection",
        "title": collection.title,
        "description": collection.description,
        "keywords": list(collection.keywords),
        "extents": {
            "spatial": {"bbox": list(astuple(extent.box)), "crs": CRS84.uri},
            "temporal": {"begin": extent.period.start, "end": extent.period.end, "trs": GREGORIAN},
        },
        "providers": [
            {
                "type": api.kind,
                "name": PROVIDERS[api.kind],
                **definition,
                "collection": collection.id,
                **api.definition,
            }
            for api in collection.apis
            if api.kind in PROVIDERS
        ],
    }
