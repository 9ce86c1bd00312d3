"""The WSGI application of `lsafire serve`."""

import re
import time
from functools import partial

from flask import Flask, Response, g, request
from werkzeug.exceptions import RequestEntityTooLarge

from lsafire.paths import bundled
from lsafire.service import registry
from lsafire.service.cql2.checking import too_long
from lsafire.service.http import error_handlers, middleware
from lsafire.service.http.ranges import KeptFiles
from lsafire.service.http.routes import Route
from lsafire.service.monitoring import RequestMetrics
from lsafire.service.site import Site, base_config
from lsafire.settings import Settings
from lsafire.settings.service import ServiceSettings


def create_app(database_url: str, settings: Settings) -> Flask:
    """Connects to nothing until the first request, so workers can be forked from it."""
    collections = registry.load_collections(settings)
    site = Site(database_url, settings, collections, registry.routes(collections))
    metrics = RequestMetrics([route.path for route in site.routes])
    app = Flask("lsafire", static_folder=None, template_folder=bundled("api") / "templates")
    kept = KeptFiles()
    app.extensions |= {"lsafire": site, "lsafire.kept": kept, "lsafire.metrics": metrics}
    app.jinja_env.globals |= {
        "site": base_config(settings)["metadata"]["identification"],
        "collections": site.collections,
    }
    app.url_map.strict_slashes = False
    app.url_map.merge_slashes = False
    for route in site.routes:
        rule = re.sub(r"\{(\w+)\}", r"<\1>", re.sub(r"\{(\w+):path\}", r"<path:\1>", route.path))
        methods = ["GET", "POST"] if route.endpoint.body else ["GET"]
        app.add_url_rule(rule, route.path, partial(_answer, site, kept, route), methods=methods)
    app.register_error_handler(Exception, partial(error_handlers.explain, settings))
    app.before_request(_start_clock)
    app.after_request(partial(_finish, settings.service, metrics))
    return app


def close_app(app: Flask) -> None:
    """Closes its connections to the database, and removes its temporary files."""
    app.extensions["lsafire.kept"].close()
    app.extensions["lsafire"].pools.close()


def _start_clock() -> None:
    g.started = time.perf_counter()


def _finish(settings: ServiceSettings, metrics: RequestMetrics, response: Response) -> Response:
    response = middleware.finish(settings, response)
    metrics.add(request.endpoint, response.status_code, time.perf_counter() - g.started)
    return response


def _answer(site: Site, kept: KeptFiles, route: Route, /, **path: str) -> Response:
    if route.endpoint.body:
        _receive_body(site.settings.service)
    whole = partial(site.answer, route.endpoint, request, path, route.collection_id)
    return kept.answer(request, whole)


def _receive_body(limits: ServiceSettings) -> None:
    """Reads the body before the request gets a connection, which a slow sender would block."""
    request.max_content_length = limits.max_filter_length + 1
    try:
        is_too_long = len(request.get_data()) > limits.max_filter_length
    except RequestEntityTooLarge:
        is_too_long = True
    if is_too_long:
        raise too_long(limits)
