"""The map, and the scripts and styles of all pages. No page needs any other server."""

import json
from importlib.util import find_spec
from pathlib import Path

from flask import Response
from werkzeug.exceptions import NotFound
from werkzeug.security import safe_join

from lsafire.imagers import SERVICES
from lsafire.paths import bundled
from lsafire.service.http.context import RequestContext
from lsafire.service.http.media import HTML
from lsafire.service.http.routes import Endpoint

# The browser's libraries: the Python package that carries each, and the folder within it.
_LIBRARIES = {
    "leaflet": ("xstatic.pkg.leaflet", "data"),
    "swagger-ui": ("flask_swagger_ui", "dist"),
}
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".map": "application/json",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}


def map_page(context: RequestContext) -> Response:
    service = context.settings.service
    imaging = {
        name: {
            "title": each.label,
            "longitude": each.grid.longitude,
            "slot": each.repeat_cycle.total_seconds() * 1000,  # ms
            "pixel": each.grid.step,  # m
        }
        for name, each in SERVICES.items()
    }
    data = {
        "tile_url": service.map_tile_url,
        "attribution": service.map_attribution,
        "burning_for": context.settings.events.active_hours * 3_600_000,  # ms
        "services": json.dumps(imaging),
    }
    return context.document(data, "map.html")


def static_file(context: RequestContext) -> Response:
    folder, name = bundled("api") / "static", context.path["name"]
    library, _, rest = name.partition("/")
    if library in _LIBRARIES:
        folder, name = _folder_of(*_LIBRARIES[library]), rest
    path = Path(safe_join(str(folder), name) or "")
    try:
        return Response(path.read_bytes(), content_type=_MEDIA_TYPES[path.suffix])
    except (OSError, KeyError):
        raise NotFound from None


def _folder_of(package: str, folder: str) -> Path:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"{package} is missing. Install lsafire again.")
    return Path(spec.origin).parent / folder


ENDPOINTS = (
    Endpoint("/map", "The map of fires and fire risk", map_page, (HTML,), in_api=False),
    Endpoint("/static/{name:path}", "Scripts and styles", static_file, (), in_api=False),
)
