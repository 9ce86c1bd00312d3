"""Turns each failure into a response that names its cause."""

import logging
from http import HTTPStatus

from flask import Response, request
from werkzeug.exceptions import (
    HTTPException,
    MethodNotAllowed,
    NotFound,
    RequestedRangeNotSatisfiable,
)

from lsafire.errors import (
    DatabaseError,
    MissingFeatureError,
    QueryArithmeticError,
    QueryTimeoutError,
)
from lsafire.service.http.context import public_url, render_page, to_json
from lsafire.service.http.errors import RequestError, quoted
from lsafire.settings import Settings

RETRY_SECONDS = 5
_log = logging.getLogger("lsafire.service")


def explain(settings: Settings, error: Exception) -> Response:
    status, description = status_and_message(settings, error)
    code = "InvalidParameterValue" if status == 400 else HTTPStatus(status).phrase.replace(" ", "")
    document = {"code": code, "type": code, "status": status, "description": description}
    accepted = request.accept_mimetypes.best_match(["application/json", "text/html"])
    if request.args.get("f", "html" if accepted == "text/html" else "json") == "html":
        page = render_page(public_url(settings, request), "exception.html", document)
        response = Response(page, status, mimetype="text/html")
    else:
        response = Response(to_json(document), status, mimetype="application/json")
    if status in (429, 503):
        response.headers["Retry-After"] = str(RETRY_SECONDS)
    if isinstance(error, MethodNotAllowed):
        response.allow.update(error.valid_methods or ())
    if isinstance(error, RequestedRangeNotSatisfiable):
        response.headers["Content-Range"] = f"bytes */{error.length}"
    return response


def status_and_message(settings: Settings, error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestError):
        return error.status, str(error)
    if isinstance(error, QueryTimeoutError):
        return 400, (
            f"The query ran past the limit of {settings.service.query_seconds:g} s"
            " (query_seconds). Ask for a shorter period or a smaller area."
        )
    if isinstance(error, MissingFeatureError):
        return 501, str(error)
    if isinstance(error, QueryArithmeticError):
        return 400, "The filter's arithmetic gives a number that is too large, or not real."
    if isinstance(error, DatabaseError):
        # Its message names the database's host, which is for the operator alone.
        _log.error("%s", error)
        return 503, "The database cannot be reached. Try again shortly."
    if isinstance(error, NotFound):
        return 404, f"There is nothing at {quoted(request.path)}. /collections lists the data."
    if isinstance(error, HTTPException):
        return error.code or 400, error.description or error.name
    _log.error("Failed to answer %r", request.full_path, exc_info=error)
    return 500, "The service failed. Its log has the cause."
