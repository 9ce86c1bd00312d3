"""Hands one alert to one receiver. An address holds secrets, so no error here repeats any of it."""

import base64
import json
import logging
import socket
import ssl
import urllib.request
from datetime import UTC, datetime
from functools import cache
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urlsplit

from lsafire import __version__
from lsafire.formats.alerts import Alert, as_feature, message, title

TIMEOUT_SECONDS = 10
WEBHOOK = "webhook"
_CAUSES: tuple[tuple[type, str], ...] = (
    (TimeoutError, f"gave no answer within {TIMEOUT_SECONDS} s"),
    (ConnectionRefusedError, "refused the connection"),
    (socket.gaierror, "has a host name that is not known"),
    (ssl.SSLError, "has no certificate that can be trusted"),
)


def channel_of(url: str) -> str | None:
    """`webhook`, or the scheme of one of Apprise's services. None if it is no such address."""
    if not url.isprintable():
        return None
    try:
        if not _is_webhook(url):
            plugin = _apprise().Apprise.instantiate(url)
            return None if plugin is None else url.partition(":")[0].lower()
        parts = urlsplit(url)
        return WEBHOOK if parts.hostname and parts.port != 0 else None
    except (ValueError, TypeError, AttributeError):  # a traceback could show the address
        return None


def send(url: str, alert: Alert, base_url: str) -> str | None:
    """None if the receiver took it. Otherwise the cause, which follows "the receiver ..."."""
    now = datetime.now(UTC)
    try:
        if _is_webhook(url):
            _post(url, json.dumps(as_feature(alert, base_url, now)).encode())
            return None
        apprise = _apprise()
        notifier = apprise.Apprise()
        notifier.add(url)
        taken = notifier.notify(
            message(alert, base_url, now), title(alert), body_format=apprise.NotifyFormat.TEXT
        )
        return None if taken else "could not be reached, or refused the message"
    except HTTPError as error:
        error.close()
        return f"answered with status {error.code}"
    except Exception as error:
        reason = error.reason if isinstance(error, URLError) else error
        known = (cause for kind, cause in _CAUSES if isinstance(reason, kind))
        return next(known, f"failed ({type(reason).__name__})")


def _is_webhook(url: str) -> bool:
    return url.lower().startswith(("http://", "https://"))


def _post(url: str, body: bytes) -> None:
    parts = urlsplit(url)
    headers = {"Content-Type": "application/geo+json", "User-Agent": f"lsafire/{__version__}"}
    if parts.username is not None:
        login = f"{unquote(parts.username)}:{unquote(parts.password or '')}"
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    bare = parts._replace(
        netloc=parts.netloc.rpartition("@")[2],
        **{name: quote(getattr(parts, name), "%/?&=:@+,;$!*'()~") for name in ("path", "query")},
    )
    request = urllib.request.Request(bare.geturl(), body, headers)
    _opener().open(request, timeout=TIMEOUT_SECONDS).close()


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would drop the body, or take the alert to a host that nobody chose."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


@cache
def _opener() -> urllib.request.OpenerDirector:
    secure = urllib.request.HTTPSHandler(context=ssl.create_default_context())
    return urllib.request.build_opener(_NoRedirects, secure)


@cache
def _apprise() -> Any:
    import apprise

    logging.getLogger("apprise").disabled = True  # its messages can hold parts of an address
    return apprise
