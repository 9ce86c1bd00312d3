"""Runs the application on gunicorn.

Two of gunicorn's internals are replaced here, so pyproject.toml bounds its version.
"""

import logging
import multiprocessing
import os
import signal
import socket
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

from flask import Flask
from gunicorn import util
from gunicorn.app.base import BaseApplication
from gunicorn.http import message

from lsafire.errors import LsafireError
from lsafire.service.app import create_app
from lsafire.settings import Settings
from lsafire.threads import CORES

MOST_WORKERS_BY_DEFAULT = 4


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, app: Flask, options: dict[str, Any]) -> None:
        self._app, self._options = app, options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            if name in self.cfg.settings:  # older releases lack some
                self.cfg.set(name, value)

    def load(self) -> Flask:
        return self._app


def run_server(
    database_url: str, settings: Settings, host: str, port: int, on_ready: Callable[[str], None]
) -> None:
    """Serves until SIGINT or SIGTERM. `on_ready` gets the address; port 0 takes a free one."""
    listener = _listen(host, port)
    name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    address = f"http://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}"
    service = settings.service
    _drop_silent_clients(listener, service.client_seconds)
    _close_in_background()
    # gunicorn's limit is either 8 kB or none. Escaping can triple a filter's length.
    longest_line = message.MAX_REQUEST_LINE = 3 * service.max_filter_length + 2**20
    options = {
        "bind": f"fd://{listener.detach()}",
        "workers": service.workers or min(CORES, MOST_WORKERS_BY_DEFAULT),
        "worker_class": "gthread",
        "threads": service.threads,
        "graceful_timeout": 5,
        "limit_request_line": longest_line,
        "forwarded_allow_ips": "",  # by default, it believes the headers of local clients
        "loglevel": "warning",
        "accesslog": "-" if service.access_log else None,
        "control_socket_disable": True,
        "when_ready": lambda _: on_ready(address),
    }
    parent = os.getpid()
    try:
        _Server(create_app(database_url, settings), options).run()
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else 0
        if os.getpid() != parent:
            # A worker must not run the clean-up of the caller that it was forked from.
            os._exit(status)
        if status:
            raise


@contextmanager
def server_process(
    database_url: str, settings: Settings, host: str, port: int, stop: threading.Event
) -> Iterator[str]:
    """Serves from a child process, and gives its address. Enter it before starting any thread.

    `stop` is set if the server ends. The server ends with this process, even if that is killed.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def serve() -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        try:
            run_server(database_url, settings, host, port, sender.send)
        except LsafireError as error:
            sender.send(error)

    def report_end() -> None:
        wait([server.sentinel])
        stop.set()

    server = context.Process(target=serve)
    server.start()
    try:
        wait([receiver, server.sentinel])
        address = receiver.recv() if receiver.poll() else LsafireError("The server did not start.")
        if isinstance(address, LsafireError):
            raise address
        threading.Thread(target=report_end, daemon=True).start()
        yield address
    finally:
        server.terminate()
        server.join()
    if server.exitcode not in (0, -signal.SIGTERM):
        raise LsafireError(f"The server ended with status {server.exitcode}. Start it again.")


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGINT)


def _drop_silent_clients(listener: socket.socket, seconds: float) -> None:
    """Sets timeouts, which gunicorn's threads lack. Connections inherit them from the listener."""
    timeout = struct.pack("ll", int(seconds), int(seconds % 1 * 1e6))
    for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
        listener.setsockopt(socket.SOL_SOCKET, option, timeout)
    logging.getLogger("gunicorn.error").addFilter(
        lambda record: not (record.exc_info and record.exc_info[0] is BlockingIOError)
    )


def _close_in_background() -> None:
    """gunicorn waits 2 s for a client to hang up, in the one thread that accepts all others."""
    if not (linger := getattr(util, "close_graceful", None)):
        return

    def close(client: socket.socket, *arguments: object) -> None:
        with suppress(OSError):
            if not client.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT):
                client.close()  # most have hung up already, and need no thread
                return
        threading.Thread(target=linger, args=(client, *arguments), daemon=True).start()

    util.close_graceful = close


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise LsafireError(
            f"Cannot listen on {host} port {port} ({cause}). Choose another with --port or --host."
        ) from None
