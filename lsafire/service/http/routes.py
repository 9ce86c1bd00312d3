"""What a collection declares.

The routes, the checks of parameters, the OpenAPI document and pygeoapi's configuration are all made
from these declarations.
"""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from flask import Response
from werkzeug.datastructures import MultiDict

from lsafire.service.http.context import CollectionInfo, RequestContext
from lsafire.service.http.context import Document as Document
from lsafire.service.http.errors import RequestError, quoted
from lsafire.service.http.media import Format

OGC_REL = "http://www.opengis.net/def/rel/ogc/1.0"
# pygeoapi's pages and some clients add `lang` to any address. There is only one language.
_IGNORED = ("lang",)
_BOUNDS = {"min": ">=", "max": "<="}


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
    handler: Callable[[RequestContext], Response]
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

    kind: str  # pygeoapi's name for it: feature, tile, coverage, edr or map
    endpoints: tuple[Endpoint, ...]
    conformance: tuple[str, ...] = ()
    # Corrects or extends pygeoapi's description of the collection, in place.
    amend: Callable[[RequestContext, Document], None] | None = None
    fields: Mapping[str, Document] = field(default_factory=dict)  # the JSON Schema of each
    definition: Mapping[str, Any] = field(default_factory=dict)  # more keys for its provider


@dataclass(frozen=True)
class Collection(CollectionInfo):
    apis: tuple[Api, ...]  # the first is pygeoapi's default provider


BBOX = Parameter(
    "bbox",
    "WEST,SOUTH,EAST,NORTH in degrees, edges included. With six numbers, heights are ignored.",
    {"type": "array", "minItems": 4, "maxItems": 6, "items": {"type": "number"}},
)
DATETIME = Parameter(
    "datetime",
    "An instant (2016-06-01T12:00:00Z), a whole day (2016-06-01), or START/END with both ends"
    " included, where .. is an open end. A duration can stand for either end"
    " (2016-06-01/P2D); alone, as in PT24H, it is the time up to now.",
)


def check_parameters(endpoint: Endpoint, args: MultiDict[str, str]) -> None:
    """Refuses parameters that the endpoint does not take, and those that are missing."""
    known = {
        each.name: each for each in endpoint.parameters if f"{{{each.name}}}" not in endpoint.path
    }
    for name, values in args.lists():
        if name not in known and name not in ("f", *_IGNORED):
            raise RequestError(f"{quoted(name)} is not a parameter here. {_hint(name, known)}")
        may_repeat = name in known and (known[name].repeatable or known[name].is_list)
        if len(set(values)) > 1 and not may_repeat:
            raise RequestError(f"{name} is given more than once. Give it once.")
        if any("\0" in value for value in values):
            raise RequestError(f"{name} has a null character.")
    for name, parameter in known.items():
        if parameter.required and name not in args:
            raise RequestError(f"{name} is missing. {parameter.description}")


def _hint(name: str, known: Mapping[str, Parameter]) -> str:
    bound, _, bounded = name.partition("_")
    if bound in _BOUNDS and bounded in known and "filter" in known:
        return f"Use filter={bounded}{_BOUNDS[bound]}VALUE."
    alike = difflib.get_close_matches(name.lower()[:100], known, 1)
    return f"Did you mean {alike[0]}?" if alike else f"Use: {', '.join([*known, 'f'])}."
