"""All that the service publishes."""

from collections.abc import Callable, Iterable, Iterator

from lsafire.service import catalogue, monitoring, openapi, pages, places
from lsafire.service.collections import (
    alerts,
    emissions,
    fire_events,
    fire_risk,
    frp_grid,
    frp_series,
    pixels,
    reference_fires,
    slots,
)
from lsafire.service.features import tiles
from lsafire.service.http.routes import Collection, Endpoint, Route
from lsafire.settings import Settings

# In the order of /collections.
COLLECTIONS: tuple[Callable[[Settings], Collection], ...] = (
    pixels.fire_pixels,
    pixels.frp_pixels,
    slots.collection,
    fire_events.collection,
    frp_series.collection,
    frp_grid.collection,
    emissions.collection,
    fire_risk.collection,
    reference_fires.collection,
    alerts.collection,
)

# The resources outside the collections.
ENDPOINTS: tuple[Endpoint, ...] = (
    *catalogue.ENDPOINTS,
    openapi.ENDPOINT,
    *tiles.ENDPOINTS,
    places.ENDPOINT,
    *monitoring.ENDPOINTS,
    *pages.ENDPOINTS,
)


def load_collections(settings: Settings) -> list[Collection]:
    return [make(settings) for make in COLLECTIONS]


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
