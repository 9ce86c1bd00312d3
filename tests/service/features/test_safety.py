"""A locked table stands for a slow query: it holds a request for as long as the test likes."""

import http.client
import itertools
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import psycopg
import pytest
import requests

from lsafire.errors import DatabaseError
from lsafire.pipeline.storing import store_products
from lsafire.store.features import reading
from lsafire.store.tables.slots import slots
from tests.support.products import fdm_product
from tests.support.service import client_of, server_of
from tests.support.stock import ITEMS, get, href, refusal, store_slot


@contextmanager
def pixels_locked(database):
    with psycopg.connect(database.url) as connection:
        connection.execute("LOCK lsafire.frp_pixels")
        yield


def wait_for_blocked(database, count):
    query = "SELECT FROM pg_locks WHERE NOT granted"
    with psycopg.connect(database.url, autocommit=True) as connection:
        for _ in range(3000):
            if connection.execute(query).rowcount >= count:
                return
            time.sleep(0.01)
    pytest.fail("the requests did not reach the database")


def test_the_service_cannot_write(api):
    def delete(database):
        with database.write() as connection:
            connection.execute(slots.delete())

    with pytest.raises(DatabaseError, match="read-only"):
        api.application.extensions["lsafire"].pools.run(delete)


def test_a_query_past_its_time_is_stopped_and_the_limit_named(stocked):
    with client_of(stocked, query_seconds=0.3) as client, pixels_locked(stocked):
        assert "0.3 s (query_seconds)" in refusal(client, ITEMS)
        for name in ("csv", "gpkg", "parquet"):
            assert "query_seconds" in refusal(client, f"{ITEMS}?f={name}")


def test_slow_queries_leave_room_for_quick_ones_and_still_finish(stocked):
    limits = {"max_slow_queries": 1, "max_quick_queries": 1, "quick_seconds": 0.5}
    with client_of(stocked, **limits) as client, ThreadPoolExecutor() as pool:
        with pixels_locked(stocked):
            slow = [pool.submit(client.application.test_client().get, ITEMS) for _ in range(2)]
            wait_for_blocked(stocked, 2)
            assert get(client, "/collections/slots/items", limit=1).json["numberMatched"] == 6
            assert not any(each.done() for each in slow)
        assert [each.result().status_code for each in slow] == [200, 200]


@pytest.mark.parametrize("name", ["csv", "gpkg"])
def test_stalled_downloads_block_only_other_downloads(stocked, monkeypatch, name):
    monkeypatch.setattr(reading, "POINT_BATCH_ROWS", 2)
    with client_of(stocked, max_downloads=1, quick_seconds=0.3) as client:
        stalled = client.get(f"{ITEMS}?f={name}")
        refused = client.get(f"{ITEMS}?f=csv")
        assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
        assert "max_downloads" in refused.json["description"]
        assert get(client).json["features"]
        stalled.close()
        client.head(f"{ITEMS}?f=csv").close()
        assert len(get(client, f="csv").text.splitlines()) == 26


def test_without_the_database_it_answers_503_and_recovers(databases, database, client):
    store_slot(database, "2016-06-01T12:00:00", (1, 2, 3, 4, 5))
    assert get(client).json["numberMatched"] == 5
    name = psycopg.conninfo.conninfo_to_dict(database.url)["dbname"]
    with psycopg.connect(databases.cluster.start("postgres"), autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s",
            [name],
        )
        for path in (ITEMS, f"{ITEMS}?f=fgb", "/health", "/collections"):
            assert name not in refusal(client, path, 503)
        assert "\nlsafire_database_up 0.0\n" in get(client, "/metrics").text
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert get(client).json["numberMatched"] == 5


@pytest.fixture(scope="module")
def served(databases):
    """A real server, and its database. The fire pixels are more than a socket's buffers hold."""
    with databases.fresh() as database:
        store_slot(database, "2016-08-15T12:00:00", (41, 42, 43, 44, 45))
        pixels = list(itertools.product(range(1800, 2050), range(1200, 1400)))
        store_products(database, [fdm_product("2016-08-15T12:00:00", pixels)])
        with server_of(database, "[service]\nworkers = 2\nclient_seconds = 2") as address:
            yield address, database


def connect(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server).port), 30)


def test_the_real_server_outlasts_slow_clients_and_takes_long_addresses(served):
    server, _ = served
    with ExitStack() as stack:
        stalled = [stack.enter_context(connect(server)) for _ in range(40)]
        for client in stalled:
            client.sendall(b"GET / HTTP/1.1\r\nHost: 127.")
        many = ",".join(map(str, range(44, 20_000)))
        answer = requests.get(f"{server}{ITEMS}", {"filter": f"frp IN ({many})"}, timeout=30)
        assert answer.json()["numberMatched"] == 2
        assert all(client.recv(1000) == b"" for client in stalled)
    # Whichever worker answers knows the other's requests.
    for _ in range(4):
        counted = f'lsafire_requests_total{{route="{ITEMS}",status="2xx"}} 1.0\n'
        assert counted in requests.get(f"{server}/metrics", timeout=30).text


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_a_download_that_is_cut_short_does_not_look_whole(served, version):
    """nginx speaks HTTP/1.0, which has no mark for the end of a body."""
    server, database = served

    @contextmanager
    def download(query):
        with connect(server) as client:
            path = f"/collections/fire-pixels/items?{query}"
            client.sendall(f"GET {path} HTTP/{version}\r\nHost: here\r\n\r\n".encode())
            with http.client.HTTPResponse(client) as response:
                response.begin()
                assert response.status == 200
                yield response

    with download("f=csv&grid_line=1800") as response:
        assert len(response.read().splitlines()) == 1 + 200
    with download("download=true") as response, psycopg.connect(database.url) as admin:
        admin.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
            " WHERE datname = current_database() AND query LIKE 'FETCH%'"
        )
        with pytest.raises((ConnectionResetError, http.client.IncompleteRead)):
            response.read()


def test_forwarding_headers_are_not_believed(served):
    server, _ = served
    headers = {"X-Forwarded-Proto": "https", "SCRIPT_NAME": "/elsewhere"}
    landing = requests.get(server, headers=headers, timeout=30).json()
    assert href(landing, "conformance") == f"{server}/conformance"


def test_a_busy_port_is_one_line(lsafire):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        result = lsafire("serve", "--port", busy.getsockname()[1])
    assert result.exit_code == 1
    assert "Address already in use). Choose another with --port" in result.stderr
