"""What a collection declares. Routes, checks of parameters and the OpenAPI document follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from flask import Response

from lsafire.model.bounds import Extent
from lsafire.service.http.media import Format

if TYPE_CHECKING:
    from lsafire.service.http.context import RequestContext

Document = dict[str, Any]


@dataclass(frozen=True)
class Parameter:
    name: str
    description: str
    schema: Mapping[str, Any] = field(default_factory=lambda: {"type": "string"})  # OpenAPI 3.0
    required: bool = False
    repeatable: bool = False
    is_list: bool = False  # with commas; OWSLib repeats the parameter instead


@dataclass(frozen=True)
class Endpoint:
    """A resource. Requests with a parameter or format that it does not list are refused."""

    path: str  # below its collection, as "/locations/{locationId}"; "{name:path}" takes slashes
    summary: str
    handler: Callable[["RequestContext"], Response]
    formats: tuple[Format, ...]  # the first is the default; with none, there is no `f`
    parameters: tuple[Parameter, ...] = ()  # those of the path too
    body: Format | None = None  # if given, POST is taken as well as GET
    in_api: bool = True  # False for pages and files: not in OpenAPI, and any parameter passes


@dataclass(frozen=True)
class Route:
    path: str  # from the service's root
    endpoint: Endpoint
    collection_id: str = ""


@dataclass(frozen=True)
class Api:
    """One way to read a collection: Features, Tiles, Coverages, EDR or Maps."""

    kind: str  # pygeoapi's provider type: feature, tile, coverage, edr or map
    provider: type  # pygeoapi builds it to describe the collection; `current_call()` works there
    endpoints: tuple[Endpoint, ...]
    conformance: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)  # more of the provider's definition
    # Corrects or extends pygeoapi's description of the collection, in place.
    amend: Callable[["RequestContext", Document], None] | None = None


@dataclass(frozen=True)
class Collection:
    id: str
    title: str
    description: str
    keywords: tuple[str, ...]
    extent: Callable[
        ["RequestContext"], Extent
    ]  # asked anew for each description, so keep it cheap
    apis: tuple[Api, ...]  # the first is pygeoapi's default provider


BBOX = Parameter(
    "bbox",
    "WEST,SOUTH,EAST,NORTH in degrees, edges included. With six numbers, heights are ignored.",
    {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}},
)
DATETIME = Parameter(
    "datetime",
    "An instant (2016-06-01T12:00:00Z), a whole day (2016-06-01), or START/END with both ends"
    " included, where .. is an open end.",
)
