"""The plugins with which any pygeoapi serves lsafire's features, coverages and EDR queries.

A provider turns pygeoapi's arguments back into a request, and gives it to the handler that
`lsafire serve` uses. So both have the same checks, limits and SQL. A definition has:

    data: the database's URL
    collection: the collection's id, such as frp-pixels
    settings: the path of lsafire's settings file (optional)
"""

import copy
import json
import logging
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property
from http import HTTPStatus
from pathlib import Path
from typing import Any

import flask
import shapely
from pygeoapi.provider.base import (
    BaseProvider,
    ProviderConnectionError,
    ProviderGenericError,
    ProviderInvalidQueryError,
    ProviderItemNotFoundError,
)
from pygeoapi.provider.base_edr import BaseEDRProvider
from werkzeug.datastructures import MultiDict
from werkzeug.test import EnvironBuilder

from lsafire.errors import LsafireError, SettingsError
from lsafire.service import registry
from lsafire.service.coverages.subset import AXES
from lsafire.service.http.context import RequestContext
from lsafire.service.http.error_handlers import status_and_message
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.media import JSON
from lsafire.service.http.routes import Document, Endpoint
from lsafire.service.site import Site, current_site
from lsafire.settings import load_settings
from lsafire.store.postgres.schema import refuse_other_revision, stored_revision

# A parameter's value, or None if it is not given. Lists are sent with commas.
Arguments = Iterable[tuple[str, Any]]
# The formats that pygeoapi makes from a dict.
_DOCUMENT_FORMATS = (None, "json", "jsonld", "html")
# Keys of pygeoapi's provider definition that an operator could wrongly rely on.
_NOT_SUPPORTED = ("properties", "editable", "storage_crs", "always_xy")
_log = logging.getLogger("lsafire.service")
_opening = threading.Lock()


@cache
def _open_site(database_url: str, settings_path: str | None, process_id: int) -> Site:
    """pygeoapi builds a provider for each request. Those of one process share their connections."""
    settings = load_settings(Path(settings_path) if settings_path else None)
    return Site(database_url, settings, registry.load_collections(settings))


@cache
def _check_schema(site: Site) -> None:
    database = site.pools.unmetered
    with database.read() as connection:
        refuse_other_revision(database, stored_revision(connection))


class _Provider(BaseProvider):  # type: ignore[misc]
    """Connects only when it is queried, so pygeoapi can list it while the database is down."""

    def __init__(self, provider_def: Document) -> None:
        super().__init__(provider_def)
        try:
            self._site = self._find_site(provider_def)
            self._collection_id = name = provider_def.get("collection", "")
            apis = {
                each.id: api
                for each in self._site.collections.values()
                for api in each.apis
                if api.kind == self.type
            }
            if name not in apis:
                raise SettingsError(
                    f"collection cannot be {name!r} in a provider of type {self.type}."
                    f" Use one of: {', '.join(apis)}."
                )
            if unsupported := [key for key in _NOT_SUPPORTED if provider_def.get(key)]:
                raise SettingsError(f"lsafire's providers take no {unsupported[0]}. Remove it.")
        except SettingsError as error:
            raise ProviderGenericError(str(error)) from None
        self._api = apis[name]
        self._endpoints = {each.path: each for each in self._api.endpoints}
        self._fields = copy.deepcopy(dict(self._api.fields))  # pygeoapi changes them

    def _find_site(self, definition: Document) -> Site:
        if isinstance(self.data, RequestContext):  # `lsafire serve` is describing a collection
            return current_site()
        with _opening:
            return _open_site(str(self.data), definition.get("settings"), os.getpid())

    def get_fields(self) -> dict[str, Document]:
        return self._fields

    def _answer(
        self, path: str, arguments: Arguments, f: str = "json", **ids: str
    ) -> flask.Response:
        """Runs the handler of the endpoint at `path`. `ids` are the parameters in that path."""
        endpoint = self._endpoints[path]
        with self._pygeoapi_errors():
            request = _request(endpoint, arguments, f)
            _check_schema(self._site)
            return self._site.answer(endpoint, request, ids, self._collection_id)

    @contextmanager
    def _pygeoapi_errors(self) -> Iterator[None]:
        try:
            yield
        except LsafireError as error:
            status, message = status_and_message(self._site.settings, error)
            kind = {400: ProviderInvalidQueryError, 404: ProviderItemNotFoundError}
            failure = kind.get(status, ProviderConnectionError)(user_msg=message)
            failure.http_status_code = HTTPStatus(status)
            raise failure from None


class FeatureProvider(_Provider):
    def query(
        self,
        offset: int = 0,
        limit: int = 10,
        resulttype: str = "results",
        bbox: Sequence[float] = (),
        datetime_: str | None = None,
        properties: Sequence[tuple[str, Any]] = (),
        sortby: Sequence[Mapping[str, str]] = (),
        select_properties: Sequence[str] = (),
        skip_geometry: bool = False,
        filterq: object = None,
        crs_transform_spec: Any = None,
        language: object = None,
        **others: Any,
    ) -> Document:
        client = _client_request()
        with self._pygeoapi_errors():
            # A shorter page would make pygeoapi's link to the next one skip features.
            if limit > (most := self._site.settings.service.max_page_size):
                raise over_limit("limit", limit, most, "max_page_size", "Ask for fewer")
            if "download" in dict(properties) or "cursor" in dict(properties):
                raise RequestError("This server has neither download nor cursor. Use offset.")
            # pygeofilter misreads `a OR b AND c`, so lsafire reads the client's own text.
            if filterq is not None and not (client and ("filter" in client.args or client.data)):
                raise RequestError("filter works only when pygeoapi runs on Flask. Leave it out.")
        arguments = {
            "offset": offset or None,
            "limit": limit,
            "resulttype": resulttype,
            "bbox": bbox,
            "bbox-crs": "CRS84",  # pygeoapi has transformed it
            "datetime": datetime_,
            "sortby": [each["order"] + each["property"].strip() for each in sortby],
            "properties": select_properties,
            "skipGeometry": skip_geometry or None,
            "crs": crs_transform_spec and crs_transform_spec.target_crs_uri,
            **others,
        }
        return _document(self._answer("/items", [*arguments.items(), *properties]))

    def get(
        self,
        identifier: str | int,
        crs_transform_spec: Any = None,
        language: object = None,
        **others: Any,
    ) -> Document:
        arguments = {"crs": crs_transform_spec and crs_transform_spec.target_crs_uri, **others}
        response = self._answer("/items/{featureId}", arguments.items(), featureId=str(identifier))
        if response.location:  # a provider cannot redirect
            successor = response.location.partition("?")[0].rpartition("/")[2]
            message = f"Feature {identifier} has been merged into feature {successor}."
            raise ProviderItemNotFoundError(user_msg=message)
        return _document(response)


class CoverageProvider(_Provider):
    def __init__(self, provider_def: Document) -> None:
        super().__init__(provider_def)
        self.axes = [spelling for name in AXES for spelling in (name, name.capitalize())]
        self._file_format = provider_def.get("format", {}).get("name")

    @cached_property
    def _coverage_properties(self) -> Document:
        """The grid, which pygeoapi reads under this name to describe the collection."""
        path = "/coverage/domainset"
        if isinstance(self.data, RequestContext):  # it already has a connection
            response = self._endpoints[path].handler(replace(self.data, format=JSON))
        else:
            try:
                request = flask.Request(EnvironBuilder().get_environ())
                _check_schema(self._site)
                response = self._site.answer(
                    self._endpoints[path], request, {}, self._collection_id
                )
            except LsafireError as error:
                # An error here would also take the operator's other collections off the list.
                _log.error("%s", error)
                return dict.fromkeys(("width", "height", "resx", "resy"))
        grid = _document(response)["generalGrid"]
        resx, resy = (axis["resolution"] for axis in grid["axis"])
        width, height = (axis["upperBound"] + 1 for axis in grid["gridLimits"]["axis"])
        return {"width": width, "height": height, "resx": resx, "resy": resy}

    def query(
        self,
        properties: Sequence[str] = (),
        subsets: Mapping[str, Sequence[Any]] | None = None,
        bbox: Sequence[float] = (),
        bbox_crs: str | None = None,
        datetime_: str | None = None,
        format_: str = "json",
        **others: Any,
    ) -> Document | bytes:
        """CoverageJSON as a dict, or the bytes of a file in the definition's `format`."""
        if format_ not in ("json", self._file_format):
            raise _wrong_format(format_, "json", self._file_format)
        ranges = [f"{axis}({':'.join(map(str, ends))})" for axis, ends in (subsets or {}).items()]
        if _client_request():
            ranges = []  # the client's own text counts: pygeoapi loses the open end of a range
        arguments = {
            "properties": properties,
            "subset": ranges,
            "bbox": bbox,
            "bbox-crs": bbox_crs,
            "datetime": datetime_,
            **others,
        }
        response = self._answer("/coverage", arguments.items(), format_)
        if format_ == "json":
            return _document(response)
        self.filename = response.headers["Content-Disposition"].split('"')[1]
        return response.get_data()


class EdrProvider(_Provider, BaseEDRProvider):  # type: ignore[misc]
    def get_query_types(self) -> list[str]:
        return list(dict.fromkeys(path.split("/")[1] for path in self._endpoints))

    def instances(self) -> list[str]:
        return []

    def instance(self, instance: str) -> bool:
        return False

    def query(
        self,
        query_type: str,
        wkt: shapely.Geometry | None = None,
        bbox: Sequence[float] | None = None,
        location_id: str | None = None,
        within: str | float | None = None,
        within_units: str | None = None,
        datetime_: str | None = None,
        select_properties: Sequence[str] = (),
        format_: str | None = None,
        crs_transform_spec: Any = None,
        limit: int | None = None,  # pygeoapi always sends one; a client's own is refused
        **others: Any,
    ) -> Document:
        path = f"/{query_type}" if location_id is None else f"/{query_type}/{{locationId}}"
        if path not in self._endpoints:
            kinds = ", ".join(self.get_query_types())
            raise ProviderInvalidQueryError(user_msg=f"The queries here are: {kinds}.")
        if format_ not in _DOCUMENT_FORMATS:
            raise _wrong_format(format_, "json", "html")
        arguments = {
            "coords": shapely.to_wkt(wkt, rounding_precision=-1) if wkt else None,
            "bbox": bbox,
            "within": within,
            "within-units": within_units,
            "datetime": datetime_,
            "parameter-name": select_properties,
            "crs": crs_transform_spec and crs_transform_spec.target_crs_uri,
            **others,
        }
        ids = {} if location_id is None else {"locationId": location_id}
        return _document(self._answer(path, arguments.items(), "json", **ids))

    # pygeoapi requires a method for each type of query.
    def position(self, **arguments: Any) -> Document:
        return self.query("position", **arguments)

    def radius(self, **arguments: Any) -> Document:
        return self.query("radius", **arguments)

    def area(self, **arguments: Any) -> Document:
        return self.query("area", **arguments)

    def cube(self, **arguments: Any) -> Document:
        return self.query("cube", **arguments)

    def locations(self, **arguments: Any) -> Document:
        return self.query("locations", **arguments)


def _client_request() -> flask.Request | None:
    """The client's request for a collection, if pygeoapi runs on Flask."""
    if flask.has_request_context() and "collection_id" in (flask.request.view_args or {}):
        return flask.request
    return None


def _request(endpoint: Endpoint, arguments: Arguments, f: str) -> flask.Request:
    """pygeoapi's arguments, and those of the client's parameters that pygeoapi has dropped.

    It drops all that it does not know, such as `step`, and all but the first value of the others.
    """
    args: MultiDict[str, str] = MultiDict()
    for name, value in arguments:
        if not isinstance(value, list | tuple):
            if value is not None:
                args.add(name, str(value))
        elif value:
            args.add(name, ",".join(map(str, value)))
    body = b""
    if client := _client_request():
        for name, values in client.args.lists():
            if name not in args or len(set(values)) > 1:
                args.setlist(name, values)
        body = client.data if endpoint.body else b""
    args["f"] = f
    method = "POST" if body else "GET"
    return flask.Request(EnvironBuilder(query_string=args, method=method, data=body).get_environ())


def _document(response: flask.Response) -> Document:
    document: Document = json.loads(response.get_data())
    document.pop("links", None)  # pygeoapi adds its own
    return document


def _wrong_format(asked: str | None, *offered: str | None) -> Exception:
    names = ", ".join(filter(None, offered))
    error: Exception = ProviderInvalidQueryError(
        user_msg=f"f cannot be {quoted(asked)} here. Use one of: {names}."
    )
    return error
