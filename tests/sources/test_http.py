"""The HTTP client, against servers that misbehave."""

import gzip
import hashlib
import json
import time
from email.utils import formatdate

import pytest

from lsafire.errors import SourceError
from lsafire.sources import http
from lsafire.sources.accounts import Account, AccountKind
from lsafire.sources.http import AbsentError, Call, Client, DeniedError, Expected, OutageError
from tests.support.stand_ins.server import Answer, StandIn, file_answer

CONTENT = b"GRIB" + bytes(range(256)) * 40
GRIB = Expected("a GRIB message", rb"GRIB", 20_000)
SECRET = "pass word/é"


class Pauses(list):
    """In place of the event that a client waits on."""

    def wait(self, seconds):
        self.append(seconds)


@pytest.fixture
def server():
    with StandIn(lambda request: file_answer(request, CONTENT)) as running:
        yield running


@pytest.fixture
def pauses():
    return Pauses([0])


@pytest.fixture
def client(server, pauses):
    return Client(server.url, 30, Account("ana", SECRET), "Set the password", pauses)


@pytest.fixture
def get(client, tmp_path):
    def download(path="/file", md5="", **details):
        call = Call(path, authorization=client.basic, **details)
        return client.download(call, GRIB, tmp_path / "file", md5).read_bytes()

    return download


@pytest.mark.parametrize("fault", ["cut", "429", "503", "html", Answer(b""), Answer(b"<ows:Ex")])
def test_a_passing_fault_is_tried_again_and_a_lasting_one_leaves_no_file(
    server, get, pauses, tmp_path, fault
):
    server.fail(*[fault] * 7)
    with pytest.raises(SourceError, match=f"^{server.url}/file "):
        get()
    assert (len(server.requests), list(tmp_path.iterdir())) == (4, [])
    assert pauses == sorted(pauses)
    assert get() == CONTENT
    assert server.requests[0].headers["User-Agent"].startswith("lsafire/")


def test_a_server_that_stalls_is_given_up(server, pauses, tmp_path):
    server.fault = lambda *_: "stall"
    with pytest.raises(SourceError, match=r"was silent for 0\.05 s"):
        Client(server.url, 0.05, stop=pauses).download(Call("/file"), GRIB, tmp_path / "file")


def test_an_answer_that_only_trickles_is_given_up(get, monkeypatch):
    clock = iter(range(0, 10**6, 100))
    monkeypatch.setattr(http, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    with pytest.raises(SourceError, match="too slowly"):
        get()


@pytest.mark.parametrize("form", ["seconds", "date", "body"])
def test_it_waits_as_long_as_the_server_asks(server, get, pauses, form):
    def busy(seconds):
        end = time.time() + seconds
        body = json.dumps({"message": {"reason": "Too much", "retryAfter": int(end * 1000)}})
        header = {"seconds": seconds, "date": formatdate(end, usegmt=True), "body": "soon"}[form]
        return Answer(body.encode() * (form == "body"), 429, {"Retry-After": header})

    server.fail(busy(3000), busy(50))
    with pytest.raises(OutageError, match="Try again in") as raised:
        get()
    assert (len(server.requests), raised.value.wait_seconds) == (1, pytest.approx(3000, abs=30))
    assert get() == CONTENT
    assert pauses[1:] == [pytest.approx(50, abs=30)]


@pytest.mark.parametrize(
    ("status", "kind", "words"),
    [(401, DeniedError, "Set the password"), (404, AbsentError, "not"), (403, SourceError, "403")],
)
def test_a_refusal_is_not_tried_again(server, get, status, kind, words):
    server.fail(Answer(status=status))
    with pytest.raises(kind, match=words):
        get()
    assert len(server.requests) == 1


def test_the_checksum_and_the_size_are_checked(server, get):
    with pytest.raises(SourceError, match="checksum"):
        get(md5="0" * 32)
    server.fail(Answer(gzip.compress(CONTENT * 100), headers={"Content-Encoding": "gzip"}))
    with pytest.raises(SourceError, match=r"over 0\.02 MB"):
        get()
    assert get(md5=hashlib.md5(CONTENT).hexdigest().upper()) == CONTENT


def test_a_range_must_be_the_one_asked_for(server, get):
    other = Answer(CONTENT[:100], 206, {"Content-Range": "bytes 7-106/10244"})
    server.fail(Answer(CONTENT), other, Answer(CONTENT[:99], 206))
    assert get(part=range(100)) == CONTENT[:100]
    assert len(server.requests) == 4


def test_the_account_follows_a_redirect_only_on_its_own_host(server, get, monkeypatch, tmp_path):
    (netrc := tmp_path / "netrc").write_text("default login me password other")
    monkeypatch.setenv("NETRC", str(netrc))
    with StandIn(lambda request: Answer(CONTENT)) as other:
        server.fail(*(Answer(b"", 302, {"Location": to}) for to in ("/moved", f"{other.url}/x")))
        assert get() == CONTENT
        assert [each.has_account("ana", SECRET) for each in server.requests] == [True, True]
        assert [each.headers["Authorization"] for each in other.requests] == [None]


def test_a_key_in_the_path_is_not_redirected_to_another_host(server, get):
    path = "/api/pass%20word%2F%C3%A9/file"
    with StandIn(lambda request: Answer(CONTENT)) as other:
        server.fail(Answer(b"", 302, {"Location": other.url + path}))
        with pytest.raises(SourceError, match=r"/api/\*\*\*/file redirects"):
            get(path)
        assert other.requests == []


def test_redirects_end(server, get):
    server.fault = lambda *_: Answer(b"", 302, {"Location": "/file"})
    with pytest.raises(SourceError, match="without end"):
        get()


def test_a_secret_that_the_server_echoes_is_not_shown(server, get):
    def echo(request, _):
        return Answer(f"Bad {SECRET}\x1b[0m in {request.headers['Authorization']}".encode(), 400)

    server.fault = echo
    with pytest.raises(SourceError, match=r"'Bad \*\*\*\\x1b\[0m in Basic \*\*\*'"):
        get()


def test_the_proxy_of_the_environment_is_used(server, get, monkeypatch):
    with StandIn(lambda request: Answer(b"GRIB by proxy")) as proxy:
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", proxy.url)
        assert get() == b"GRIB by proxy"
    assert server.requests == []


def test_with_no_network_it_points_to_the_demo(nowhere, pauses):
    with pytest.raises(
        OutageError, match=r"cannot be reached \(Connection refused\).*lsafire demo"
    ):
        Client(nowhere, 30, stop=pauses).head(Call("/file"))


def test_an_account_comes_from_the_environment_or_its_host_s_entry(monkeypatch, tmp_path):
    kind = AccountKind("the web", "LSASAF_PASSWORD", "LSASAF_USERNAME")
    key = AccountKind("the web", "FIRMS_MAP_KEY", fixed_login="MAP_KEY")
    netrc = tmp_path / "netrc"
    netrc.write_text('machine a login ana password "b c"\ndefault login me password other\n')
    monkeypatch.setenv("NETRC", str(netrc))
    assert (kind.find("a"), kind.find("z"), key.find("a")) == (Account("ana", "b c"), None, None)
    assert "b c" not in repr(kind.find("a"))

    netrc.write_text("machine a login ana password my secret\n")
    with pytest.raises(SourceError, match="not a netrc file") as raised:
        kind.find("a")
    assert "secret" not in str(raised.value).replace(str(netrc), "")

    monkeypatch.setenv("LSASAF_PASSWORD", "x")
    with pytest.raises(SourceError, match="Set LSASAF_USERNAME and LSASAF_PASSWORD"):
        kind.find("a")
    monkeypatch.setenv("LSASAF_USERNAME", "bo")
    assert kind.find("a") == Account("bo", "x")
