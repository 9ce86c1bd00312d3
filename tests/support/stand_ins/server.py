"""An HTTP server on loopback that can fail in the ways that real data services do."""

import base64
import re
import socket
import threading
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

LOGIN_PAGE = b'<!DOCTYPE html>\n<html><body><a href="/login">Sign in</a></body></html>'
FAULTS = ("cut", "stall", "401", "429", "503", "html")


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: object
    body: bytes

    def has_account(self, login, password):
        expected = base64.b64encode(f"{login}:{password}".encode()).decode()
        return self.headers["Authorization"] == f"Basic {expected}"


@dataclass
class Answer:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    is_data: bool = False  # and no listing or token, so it should be fetched only once


NOT_FOUND = Answer(b"<html><body>Not Found</body></html>", 404)
FAULTY = {
    "401": Answer(b"Unauthorized", 401),
    "429": Answer(b'{"message": {"reason": "Maximum number of requests exceeded"}}', 429),
    "503": Answer(b"<html><body>Service Unavailable</body></html>", 503),
    "html": Answer(LOGIN_PAGE),
}


def file_answer(request, content, **headers):
    """With one range at most, as the clouds' stores allow."""
    if found := re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers["Range"] or ""):
        first, last = int(found[1]), min(int(found[2]), len(content) - 1)
        headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
        return Answer(content[first : last + 1], 206, headers, True)
    return Answer(content, 200, headers, True)


class StandIn:
    """Use it in a `with`. A subclass, or the function given, answers each request.

    `fault` gets each request and its right answer. It returns None, one of `FAULTS`, or another
    answer.
    """

    name = ""  # of the source
    root = ""

    def __init__(self, answer=None):
        self.answer = answer or self.answer
        self.fault = lambda request, answer: None
        self.requests = []
        self.delivered = Counter()  # of whole answers with data
        self._closing = threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.stand_in = self
        self.origin = f"http://127.0.0.1:{self._server.server_port}"
        self.url = self.origin + self.root
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, *faults, when=lambda request, answer: True):
        """The next requests fail in these ways, one each."""
        waiting = list(faults)
        self.fault = lambda *both: waiting.pop(0) if waiting and when(*both) else None
        return waiting

    @property
    def fetched_twice(self):
        return [key for key, count in self.delivered.items() if count > 1]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def respond(self):
        stand_in, address = self.server.stand_in, urlsplit(self.path)
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        query = dict(parse_qsl(address.query))
        request = Request(self.command, unquote(address.path), query, self.headers, body)
        stand_in.requests.append(request)
        answer = stand_in.answer(request)
        fault = stand_in.fault(request, answer)
        answer = fault if isinstance(fault, Answer) else FAULTY.get(fault, answer)
        self.send_response(answer.status)
        for name, value in ({"Content-Length": len(answer.body)} | answer.headers).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "HEAD":
            return
        if fault in ("cut", "stall"):
            self.wfile.write(answer.body[: len(answer.body) // 2])
            if fault == "stall":
                stand_in._closing.wait()
            self.connection.shutdown(socket.SHUT_RDWR)
            return
        if answer.is_data:
            stand_in.delivered[self.path, self.headers["Range"]] += 1
        self.wfile.write(answer.body)

    do_GET = do_HEAD = do_POST = respond  # noqa: N815

    def handle(self):
        with suppress(OSError):  # the client has hung up
            super().handle()

    def log_message(self, *_):
        pass


def settings_file(path, *stand_ins, extra="", **values):
    """Points sources at their stand-ins, each with the same further settings."""
    lines = "".join(f"{name} = {value}\n" for name, value in values.items())
    tables = (f'[sources.{each.name}]\nurl = "{each.url}"\n{lines}' for each in stand_ins)
    path.write_text("".join(tables) + extra)
    return path
