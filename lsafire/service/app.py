"""The WSGI application. pygeoapi's own reads its configuration at import, and serves Processes."""

import difflib
import re
import time
from collections.abc import Collection
from functools import partial

from flask import Flask, Response, g, request
from werkzeug.exceptions import RequestEntityTooLarge

from lsafire.service import registry
from lsafire.service.cql2.checking import too_long
from lsafire.service.http import error_handlers, middleware
from lsafire.service.http.admission import QueryPools
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError, quoted
from lsafire.service.http.media import HTML, choose_format
from lsafire.service.http.routes import Endpoint, Route
from lsafire.service.site import Site
from lsafire.service_settings import ServiceSettings
from lsafire.settings import Settings
from lsafire.store.postgres.database import Database

# pygeoapi's pages and some clients add it to any address. There is one language.
_IGNORED = ("lang",)
_BOUNDS = {"min": ">=", "max": "<="}


def create_app(database_url: str, settings: Settings) -> Flask:
    """Connects to nothing until the first request, so workers can be forked from it."""
    collections = registry.load_collections(settings)
    pools = QueryPools(database_url, settings.service)
    site = Site(settings, pools, collections, registry.routes(collections))
    app = Flask("lsafire", static_folder=None)
    app.extensions["lsafire"] = pools
    app.url_map.strict_slashes = False
    app.url_map.merge_slashes = False
    for route in site.routes:
        rule = re.sub(r"\{(\w+)\}", r"<\1>", re.sub(r"\{(\w+):path\}", r"<path:\1>", route.path))
        methods = ["GET", "POST"] if route.endpoint.body else ["GET"]
        app.add_url_rule(rule, route.path, partial(_answer, site, route), methods=methods)
    app.register_error_handler(Exception, partial(error_handlers.explain, site))
    app.before_request(_start_clock)
    app.after_request(partial(_finish, site))
    return app


def close_app(app: Flask) -> None:
    """Closes its connections to the database."""
    app.extensions["lsafire"].close()


def _start_clock() -> None:
    g.started = time.perf_counter()


def _finish(site: Site, response: Response) -> Response:
    response = middleware.finish(site.settings.service, response)
    site.metrics.add(request.endpoint, response.status_code, time.perf_counter() - g.started)
    return response


def _answer(site: Site, route: Route, /, **path: str) -> Response:
    endpoint = route.endpoint
    if any("\0" in value for value in path.values()):
        raise RequestError("The path has a null character.", 404)
    chosen = endpoint.formats[0] if endpoint.formats else HTML
    if endpoint.in_api:
        _check_parameters(endpoint)
        if endpoint.formats:
            chosen = choose_format(
                endpoint.formats, request.args.get("f"), request.accept_mimetypes
            )

    def handle(database: Database) -> Response:
        g.context = RequestContext(site, request, database, chosen, path, route.collection_id)
        return endpoint.handler(g.context)

    if not endpoint.in_api:
        return handle(site.pools.unmetered)
    if endpoint.body:
        _receive_body(site.settings.service)
    return middleware.start_stream(site.pools.run(handle))


def _receive_body(limits: ServiceSettings) -> None:
    """Before the request takes a place at the database, where a slow sender would hold it."""
    request.max_content_length = limits.max_filter_length + 1
    try:
        is_too_long = len(request.get_data()) > limits.max_filter_length
    except RequestEntityTooLarge:
        is_too_long = True
    if is_too_long:
        raise too_long(limits)


def _check_parameters(endpoint: Endpoint) -> None:
    known = {
        each.name: each for each in endpoint.parameters if f"{{{each.name}}}" not in endpoint.path
    }
    for name, values in request.args.lists():
        if name not in known and name not in ("f", *_IGNORED):
            raise RequestError(f"{quoted(name)} is not a parameter here. {_hint(name, known)}")
        may_repeat = name in known and (known[name].repeatable or known[name].is_list)
        if len(set(values)) > 1 and not may_repeat:
            raise RequestError(f"{name} is given more than once. Give it once.")
        if any("\0" in value for value in values):
            raise RequestError(f"{name} has a null character.")
    for name, parameter in known.items():
        if parameter.required and name not in request.args:
            raise RequestError(f"{name} is missing. {parameter.description}")


def _hint(name: str, known: Collection[str]) -> str:
    bound, _, bounded = name.partition("_")
    if bound in _BOUNDS and bounded in known and "filter" in known:
        return f"Use filter={bounded}{_BOUNDS[bound]}VALUE."
    alike = difflib.get_close_matches(name.lower()[:100], known, 1)
    return f"Did you mean {alike[0]}?" if alike else f"Use: {', '.join([*known, 'f'])}."
