"""What the collections that answer OGC API EDR share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import shapely

from lsafire.formats.gridded.covjson import parameter
from lsafire.model.gridded import Quantity
from lsafire.service.coverages.api import field_schemas
from lsafire.service.crs import CRS84, parse_crs
from lsafire.service.http import parsing
from lsafire.service.http.context import RequestContext, link
from lsafire.service.http.errors import RequestError
from lsafire.service.http.routes import Api, Document, Endpoint, Parameter

CONFORMANCE = tuple(
    f"http://www.opengis.net/spec/ogcapi-edr-1/1.0/conf/{name}" for name in ("core", "covjson")
)
CRS = Parameter("crs", "CRS84, the only one.")
_COMMON = (
    Parameter("z", "It has no effect, since the data are at the ground."),
    Parameter("datetime", "It has no effect here."),
)

Quantities = Callable[[RequestContext], Sequence[Quantity]]


def edr_api(
    endpoints: tuple[Endpoint, ...],
    fields: Sequence[Quantity],
    current_fields: Quantities | None = None,
) -> Api:
    """`current_fields` is for fields whose description depends on the database."""
    endpoints = tuple(map(_with_common_parameters, endpoints))
    amend = partial(_describe_queries, endpoints, current_fields or (lambda _: fields))
    return Api("edr", endpoints, CONFORMANCE, amend, field_schemas(fields))


def _with_common_parameters(endpoint: Endpoint) -> Endpoint:
    """EDR's clients send these with any query, whether or not they mean something to it."""
    own = {each.name for each in endpoint.parameters}
    more = [each for each in _COMMON if each.name not in own]
    return replace(endpoint, parameters=(*endpoint.parameters, *more))


def name_parameters(names: Iterable[str], optional: Sequence[str] = ()) -> tuple[Parameter, ...]:
    more = f" On request also: {', '.join(optional)}." if optional else ""
    return (
        Parameter(
            "parameter-name",
            f"The fields, with commas: {', '.join(names)}. By default, all.{more}",
            is_list=True,
        ),
        Parameter("parameter_names", "OWSLib's name for parameter-name.", is_list=True),
    )


def read_names(
    context: RequestContext, names: Sequence[str], optional: Sequence[str] = ()
) -> Sequence[str]:
    known = [*names, *optional]
    return (
        context.names("parameter-name", known) or context.names("parameter_names", known) or names
    )


def check_crs(context: RequestContext) -> None:
    parse_crs("crs", context.text("crs"), (CRS84,))


def read_coords(context: RequestContext, kinds: tuple[str, ...], example: str) -> shapely.Geometry:
    check_crs(context)
    limit = context.settings.service.max_vertices
    geometry = parsing.parse_wkt("coords", context.text("coords") or "", limit)
    if geometry.geom_type not in kinds:
        raise RequestError(f"coords is a {geometry.geom_type}. Here it must be like {example}.")
    return geometry


def _describe_queries(
    endpoints: tuple[Endpoint, ...],
    quantities: Quantities,
    context: RequestContext,
    document: Document,
) -> None:
    document["parameter_names"] = {
        each.name: {"id": each.name, "name": each.title, **parameter(each)}
        for each in quantities(context)
    }
    document["links"] = [each for each in document["links"] if each["rel"] != "data"]
    document.setdefault("crs", [CRS84.uri])
    for endpoint in endpoints:
        kind, formats = endpoint.path.lstrip("/"), [each.name for each in endpoint.formats]
        if "/" in kind:  # /locations/{id} is reached through /locations
            continue
        target = link(
            f"{context.collection_url}/{kind}", "data", endpoint.formats[0], endpoint.summary
        )
        variables = {
            "title": endpoint.summary,
            "query_type": kind,
            "output_formats": formats,
            "default_output_format": formats[0],
        }
        for each in endpoint.parameters:
            if each.name == "within-units":
                variables["within_units"] = each.schema["enum"]
        document.setdefault("data_queries", {})[kind] = {"link": target | {"variables": variables}}
        document["links"].append(target)
        document["output_formats"] = list(
            dict.fromkeys(document.get("output_formats", []) + formats)
        )
