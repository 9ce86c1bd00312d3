"""The one HTTP client of all sources: time-outs, retries, limits, and no secret in any message."""

import base64
import hashlib
import io
import json
import random
import re
import ssl
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from threading import Event
from typing import IO, Any, TypeVar
from urllib.parse import quote, urljoin, urlsplit

import requests
import urllib3

from lsafire import __version__
from lsafire.errors import SourceError
from lsafire.model.times import as_utc
from lsafire.sources.accounts import Account

T = TypeVar("T")

ATTEMPTS = 4
FIRST_PAUSE_SECONDS = 1.0  # it doubles at each attempt
LONGEST_PAUSE_SECONDS = 60.0  # a server that asks for more ends the attempts
MOST_REDIRECTS = 5
SLOWEST_BYTES_PER_SECOND = 2000
LARGEST_TEXT_BYTES = 100 * 10**6
HEAD_BYTES = 4096  # enough to tell what an answer is
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
TRY_LATER = "Try again later"
NO_NETWORK = "Check the network and the proxy. With no network, lsafire demo shows simulated fires"


class AbsentError(SourceError):
    """The service does not have it, or not yet."""


class ForbiddenError(SourceError):
    """The account may not have it."""


class OutageError(SourceError):
    """No other request to this service would do better now."""

    def __init__(self, message: str, wait_seconds: float = 0.0) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds  # as the service asked


class DeniedError(OutageError):
    """The service does not accept the account."""


class _PassingError(Exception):
    """Worth another attempt. Reads as the end of "<the address> ..."."""

    def __init__(self, cause: str, outage_remedy: str = "", wait_seconds: float = 0.0) -> None:
        super().__init__(cause)
        self.outage_remedy = outage_remedy
        self.wait_seconds = wait_seconds


@dataclass(frozen=True)
class Expected:
    """How to tell a file from an error that was sent in its place."""

    name: str  # as in "a GRIB message"
    start: bytes  # a regular expression
    largest_bytes: int = LARGEST_TEXT_BYTES


@dataclass(frozen=True)
class Call:
    path: str  # after the service's address
    query: Mapping[str, str | int] | None = None
    authorization: str = ""
    form: Mapping[str, str] | None = None  # makes it a POST
    part: range | None = None  # of the file's bytes
    also_passing: Collection[int] = ()  # statuses that this service sends by mistake


JSON = Expected("JSON", rb"\s*\{")


class _Session(requests.Session):
    def get_redirect_target(self, resp: Any) -> None:
        """`Client` follows redirects itself, and decides what goes with them."""


class Client:
    """For one service, and one thread. It makes one request at a time, on one connection."""

    def __init__(
        self,
        url: str,
        timeout_seconds: float,
        account: Account | None = None,
        account_remedy: str = "Check the source's url",
        stop: Event | None = None,
    ) -> None:
        self.url = url.rstrip("/")
        self.account = account
        self.account_remedy = account_remedy
        self.token = ""  # for a service that issues them
        self._timeout = timeout_seconds
        self._stop = stop or Event()
        self._session = _Session()
        self._session.headers["User-Agent"] = f"lsafire/{__version__}"
        # Without this, requests would add a password from ~/.netrc by itself.
        self._session.auth = lambda request: request

    def close(self) -> None:
        self._session.close()

    @property
    def basic(self) -> str:
        """The account, as an Authorization header."""
        if self.account is None:
            return ""
        pair = f"{self.account.login}:{self.account.password}".encode(errors="surrogateescape")
        return f"Basic {base64.b64encode(pair).decode()}"

    def head(self, call: Call) -> Mapping[str, str]:
        return self._attempts(call, lambda answer: answer.headers, "HEAD")

    def read(self, call: Call, expected: Expected, parse: Callable[[bytes], T]) -> T:
        """An answer that `parse` cannot use counts as damaged, and is asked for again."""

        def take(answer: requests.Response) -> T:
            self._copy(answer, expected, content := io.BytesIO())
            try:
                return parse(content.getvalue())
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                raise _PassingError(
                    f"sent {expected.name} that is cut short, or of another form:"
                    f" {self._excerpt(content.getvalue())}"
                ) from None

        return self._attempts(call, take)

    def download(self, call: Call, expected: Expected, path: Path, md5: str = "") -> Path:
        """The file appears only when it is whole. One that is already there is kept."""
        partial = path.with_name(f".{path.name}.part")

        def take(answer: requests.Response) -> None:
            with partial.open("w+b") as file:
                self._copy(answer, expected, file)
                if call.part and file.tell() != len(call.part):
                    raise _PassingError(f"sent {file.tell():,} of {len(call.part):,} bytes")
                file.seek(0)
                if md5 and hashlib.file_digest(file, _md5).hexdigest() != md5.lower():
                    raise _PassingError("sent a file whose checksum is wrong")
            partial.replace(path)

        if not path.exists():
            try:
                self._attempts(call, take)
            finally:
                partial.unlink(missing_ok=True)
        return path

    def explain(self, call: Call, cause: str, remedy: str) -> str:
        return self._without_secrets(f"{self.url}{call.path} {cause}. {remedy}.")

    def _attempts(self, call: Call, take: Callable[[requests.Response], T], method: str = "") -> T:
        attempt = 1
        while True:
            try:
                with self._open(call, method or ("POST" if call.form else "GET")) as answer:
                    self._check_status(call, answer)
                    return take(answer)
            except _TooLargeError as error:
                raise SourceError(self.explain(call, str(error), "Ask for less")) from None
            except _PassingError as error:
                pause = FIRST_PAUSE_SECONDS * 2 ** (attempt - 1) * random.uniform(0.5, 1)
                pause = max(pause, error.wait_seconds)
                if attempt == ATTEMPTS or pause > LONGEST_PAUSE_SECONDS or self._stop.wait(pause):
                    message = self.explain(call, str(error), error.outage_remedy or TRY_LATER)
                    if error.outage_remedy:
                        raise OutageError(message, error.wait_seconds) from None
                    raise SourceError(message) from None
            attempt += 1

    def _open(self, call: Call, method: str) -> requests.Response:
        """Follows redirects. The account goes only to the service's own host."""
        url, query = self.url + call.path, call.query
        # Ranges and sizes are those of the file itself only if it is not compressed on the way.
        headers = {"Accept-Encoding": "identity"} if call.part or method == "HEAD" else {}
        if call.part:
            headers["Range"] = f"bytes={call.part.start}-{call.part.stop - 1}"
        for _ in range(MOST_REDIRECTS + 1):
            is_own = _origin(url) == _origin(self.url)
            own = {"Authorization": call.authorization} if is_own and call.authorization else {}
            with self._network_failures("cannot be reached", NO_NETWORK):
                answer = self._session.request(
                    method,
                    url,
                    params=query,
                    data=call.form,
                    headers=headers | own,
                    timeout=self._timeout,
                    allow_redirects=False,
                    stream=True,
                )
            if not answer.is_redirect:
                return answer
            answer.close()
            url, query = self._redirected(call, url, answer.headers["Location"]), None
        raise SourceError(self.explain(call, "redirects without end", "Check the source's url"))

    def _redirected(self, call: Call, url: str, location: str) -> str:
        with suppress(ValueError):
            target = urljoin(url, location)
            is_safe = urlsplit(target).scheme in ("https", urlsplit(self.url).scheme)
            is_private = call.form or self._without_secrets(target) != target
            if is_safe and (not is_private or _origin(target) == _origin(self.url)):
                return target
        cause = "redirects to an address that is not safe to follow"
        raise OutageError(self.explain(call, cause, "Check the source's url"))

    def _check_status(self, call: Call, answer: requests.Response) -> None:
        status = answer.status_code
        if status == (206 if call.part else 200):
            start = f"bytes {call.part.start}-" if call.part else ""
            if not answer.headers.get("Content-Range", start).startswith(start):
                raise _PassingError("sent another part of the file than was asked for")
            return
        body = b""
        with suppress(_PassingError), self._network_failures(""):
            body = answer.raw.read1(HEAD_BYTES, decode_content=True)
        if status == 200:
            raise _PassingError(f"does not send parts of files, but: {self._excerpt(body)}")
        cause = f"answers {status}" + (f": {self._excerpt(body)}" if body.strip() else "")
        if status in (404, 410):
            raise AbsentError(self.explain(call, "is not there", TRY_LATER))
        if status == 401:
            raise DeniedError(self.explain(call, "refuses the login (401)", self.account_remedy))
        if status == 403:
            raise ForbiddenError(self.explain(call, cause, "Check the account and its licences"))
        if status in PASSING_STATUSES or status in call.also_passing:
            wait = _asked_wait(answer, body)
            remedy = f"Try again in {wait:,.0f} s" if wait else TRY_LATER * (status in (429, 503))
            raise _PassingError(cause, remedy, wait)
        raise SourceError(self.explain(call, cause, "Check the source's url and account"))

    def _copy(self, answer: requests.Response, expected: Expected, target: IO[bytes]) -> None:
        start, size, head = time.monotonic(), 0, b""

        def check_head() -> None:
            if not re.match(expected.start, head):
                raise _PassingError(f"sent {self._excerpt(head)} in place of {expected.name}")

        while True:
            with self._network_failures("broke off its answer"):
                block = answer.raw.read1(2**20, decode_content=True)
            if not block:
                break
            if len(head) < HEAD_BYTES:
                head += block[:HEAD_BYTES]
                if len(head) >= HEAD_BYTES:
                    check_head()
            size += target.write(block)
            if size > expected.largest_bytes:
                raise _TooLargeError(f"sent over {expected.largest_bytes / 1e6:,g} MB")
            if time.monotonic() - start > self._timeout + size / SLOWEST_BYTES_PER_SECOND:
                raise _PassingError("answers too slowly")
        check_head()

    @contextmanager
    def _network_failures(self, cause: str, remedy: str = "") -> Iterator[None]:
        """The libraries' own messages are not shown: they quote addresses, and proxies' too."""
        try:
            yield
        except (OSError, urllib3.exceptions.HTTPError, ValueError) as error:
            if isinstance(error, requests.ReadTimeout | urllib3.exceptions.ReadTimeoutError):
                silent = f"was silent for {self._timeout:g} s"
                raise _PassingError(silent, remedy and TRY_LATER) from None
            raise _PassingError(f"{cause} ({_reason(error)})", remedy) from None

    def _excerpt(self, body: bytes) -> str:
        text = body[:HEAD_BYTES].decode(errors="replace")
        if re.match(r"(?i)\W*<(!doctype html|html|head|body)", text):
            return "a web page"
        if "\0" in text:
            return "other data"
        # Before it is cut, which could leave half of a secret.
        words = re.sub(r"<[^>]*>", " ", self._without_secrets(text)).split()
        return repr(" ".join(words)[:160]) if words else "nothing"

    def _without_secrets(self, text: str) -> str:
        password = self.account.password if self.account else ""
        spellings = (password, quote(password, "", errors="replace"), json.dumps(password)[1:-1])
        for secret in filter(None, (self.basic.removeprefix("Basic "), self.token, *spellings)):
            text = text.replace(secret, "***")
        return text


class _TooLargeError(Exception):
    pass


def http_time(text: str) -> datetime | None:
    with suppress(ValueError):
        moment = parsedate_to_datetime(text)
        return as_utc(moment)
    return None


def _asked_wait(answer: requests.Response, body: bytes) -> float:
    """In seconds, up to a day. EUMETSAT gives the end of the wait in the body, in ms."""
    header, seconds = answer.headers.get("Retry-After", "").strip(), 0.0
    if header.isdecimal():
        seconds = float(header)
    elif until := http_time(header):
        seconds = until.timestamp() - time.time()
    elif found := re.search(rb'"retryAfter"\s*:\s*"?(\d+)', body):
        seconds = float(found[1]) / 1000 - time.time()
    return min(max(seconds, 0.0), 86400.0)


def _reason(error: BaseException) -> str:
    cause: BaseException | None = error
    reason = "the connection failed"
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            reason = f"its certificate is not trusted: {cause.verify_message}"
        elif isinstance(cause, TimeoutError):
            reason = "no answer in time"
        elif isinstance(cause, OSError) and cause.strerror:
            reason = cause.strerror
        cause = cause.__cause__ or cause.__context__
    return reason + ", at the proxy" * isinstance(error, requests.exceptions.ProxyError)


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def _md5() -> Any:
    return hashlib.md5(usedforsecurity=False)
