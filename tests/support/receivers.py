"""A real webhook and a real mail server, on loopback."""

import json
import socket
import time
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

from aiosmtpd.controller import Controller

SECRET = "s3cr3t-t0ken"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Webhook(ThreadingHTTPServer):
    """It keeps what it is sent, also when its `status` is an error or it is not `answering`."""

    request_queue_size = 1024

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://user:{SECRET}@127.0.0.1:{self.server_port}/hook/{SECRET}"
        self.status, self.answering = 200, Event()
        self.answering.set()
        self.features, self.times = [], []

    def told(self, *names):
        return [tuple(each["properties"][name] for name in names) for each in self.features]

    @property
    def kinds(self):
        return [kind for (kind,) in self.told("kind")]

    def handle_error(self, *_):
        """A sender that was killed has left."""


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.features.append(
            json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        )
        self.server.times.append(time.perf_counter())
        self.server.headers = self.headers
        self.server.answering.wait(60)
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook():
    with Webhook() as server:
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.answering.set()
            server.shutdown()


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@contextmanager
def mail_server():
    """Apprise's address for it, and the mails that it gets."""
    mails = Mailbox()
    server = Controller(mails, hostname="127.0.0.1", port=free_port(), ready_timeout=60)
    server.start()
    try:
        yield f"mailto://127.0.0.1:{server.port}?from=fire@example.org&to=duty@example.org", mails
    finally:
        server.stop()
