"""All that the service publishes."""

import importlib
from collections.abc import Iterable, Iterator

from lsafire.service import catalogue, monitoring, openapi, pages
from lsafire.service.features import tiles
from lsafire.service.http.routes import Collection, Endpoint, Route
from lsafire.settings import Settings

# Each is a module of lsafire.service.collections, with `collection(settings) -> Collection`.
COLLECTIONS: tuple[str, ...] = (
    "fire_pixels",
    "frp_pixels",
    "slots",
    "fire_events",
    "frp_series",
    "frp_grid",
    "emissions",
    "fire_risk",
    "reference_fires",
)

# The resources outside the collections.
ENDPOINTS: tuple[Endpoint, ...] = (
    *catalogue.ENDPOINTS,
    openapi.ENDPOINT,
    *tiles.ENDPOINTS,
    *monitoring.ENDPOINTS,
    *pages.ENDPOINTS,
)


def load_collections(settings: Settings) -> list[Collection]:
    modules = (
        importlib.import_module(f"lsafire.service.collections.{name}") for name in COLLECTIONS
    )
    return [module.collection(settings) for module in modules]


def routes(collections: Iterable[Collection]) -> Iterator[Route]:
    for endpoint in ENDPOINTS:
        yield Route(endpoint.path, endpoint)
    for collection in collections:
        by_path = {"": catalogue.DESCRIPTION}
        for api in collection.apis:
            for endpoint in api.endpoints:
                # Of two APIs with the same path, such as /schema, the first answers.
                by_path.setdefault(endpoint.path, endpoint)
        for path, endpoint in by_path.items():
            yield Route(f"/collections/{collection.id}{path}", endpoint, collection.id)
