"""What HTTP adds to every response: validation, compression and CORS."""

import hashlib
import itertools
import socket
import struct
from collections.abc import Generator, Iterable, Iterator

from flask import Response, request
from isal import isal_zlib

from lsafire.settings.service import ServiceSettings

SMALLEST_COMPRESSED_BYTES = 1024
GZIP_WINDOW = 31  # zlib's way to ask for a gzip header
# The rest are compressed already, or are read by GDAL, which wants to know their length.
_COMPRESSIBLE = ("text/", "json", "javascript", "svg", "xml", "vector-tile")
_EXPOSED = (
    "Accept-Ranges, Content-Crs, Content-Datetime, Content-Disposition, Content-Range, ETag, "
    "Imaging-Service, Link, Retry-After, Warning"
)


def start_stream(response: Response) -> Response:
    """Reads a stream's first piece now, so that an early failure still gets an error status."""
    body = response.response
    if isinstance(body, Generator):
        response.response = pieces = itertools.chain([next(body, b"")], body)
        response.call_on_close(body.close)
        client = request.environ.get("gunicorn.socket")
        if client and request.environ["SERVER_PROTOCOL"] == "HTTP/1.0":
            response.response = guarded = _whole_or_reset(client, pieces)
            response.call_on_close(guarded.close)
    return response


def _whole_or_reset(client: socket.socket, pieces: Iterable[bytes]) -> Generator[bytes, None, None]:
    """Resets the connection if the download fails, even if the worker is killed.

    In HTTP/1.0, which proxies speak, a body ends when the connection closes. After a normal close,
    a file that was cut short would look complete.
    """
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    try:
        yield from pieces
    except BaseException:
        client.close()  # gunicorn would shut it down in good order
        raise
    client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 0, 0))


def finish(settings: ServiceSettings, response: Response) -> Response:
    _allow_origin(settings, response)
    response.headers["X-Content-Type-Options"] = "nosniff"
    # Any slot can be replaced, so caches must ask whether their copy still holds.
    response.headers.setdefault("Cache-Control", "no-cache")
    response.vary.update(("Accept", "Accept-Encoding"))
    if response.status_code != 200 or response.direct_passthrough:
        return response
    if not response.is_streamed and request.method in ("GET", "HEAD"):
        tag = hashlib.sha1(response.get_data(), usedforsecurity=False).hexdigest()[:32]
        response.set_etag(tag, weak=True)
        if request.if_none_match.contains_weak(tag):
            response.status_code = 304
            return response
    media_type = response.mimetype or ""
    if request.accept_encodings["gzip"] and any(part in media_type for part in _COMPRESSIBLE):
        _compress(response)
    return response


def _compress(response: Response) -> None:
    if response.is_streamed:
        response.response = _gzipped(response.iter_encoded())
    elif len(body := response.get_data()) >= SMALLEST_COMPRESSED_BYTES:
        response.set_data(b"".join(_gzipped([body])))
    else:
        return
    response.content_encoding = "gzip"


def _gzipped(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Uses ISA-L, because zlib takes longer to compress a page than the database to read it."""
    packer = isal_zlib.compressobj(1, wbits=GZIP_WINDOW)
    yield from filter(None, map(packer.compress, pieces))
    yield packer.flush()


def _allow_origin(settings: ServiceSettings, response: Response) -> None:
    origin = "*" if "*" in settings.cors_origins else request.origin
    if origin != "*":
        response.vary.add("Origin")
    if origin is None or origin not in settings.cors_origins:
        return
    response.headers["Access-Control-Allow-Origin"] = origin
    response.headers["Access-Control-Expose-Headers"] = _EXPOSED
    if request.method == "OPTIONS":
        response.headers["Access-Control-Allow-Methods"] = response.headers.get("Allow", "GET")
        response.headers["Access-Control-Allow-Headers"] = (
            "Content-Type, If-None-Match, If-Range, Range"
        )
        response.headers["Access-Control-Max-Age"] = "86400"
