"""Starts lsafire and its peers on loopback, each with the same number of workers."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg
import yaml
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import select, text
from sqlalchemy.dialects import postgresql

from lsafire.paths import bundled
from lsafire.service.collections.pixels import FRP_TABLE
from lsafire.store.events.reading import with_events

COLUMNS = ", ".join(FRP_TABLE.kinds)


@dataclass(frozen=True)
class Server:
    name: str
    port: int
    items: str  # the path of the features
    process: int


def make_peers_table(url: str) -> None:
    """The same rows as the peers' manuals want them: one table, indexed by id, time and place."""
    wanted = select(text(f"{COLUMNS}, geom")).select_from(with_events(FRP_TABLE.rows))
    rows = wanted.compile(dialect=postgresql.dialect(), compile_kwargs={"literal_binds": True})
    with psycopg.connect(url, autocommit=True) as connection:
        if connection.execute("SELECT to_regclass('peers.pixels')").fetchone()[0]:
            return
        connection.execute(f"""
            SET maintenance_work_mem = '256MB';
            CREATE SCHEMA peers;
            CREATE TABLE peers.pixels AS {rows} ORDER BY time, id;
            ALTER TABLE peers.pixels ADD PRIMARY KEY (id);
            CREATE INDEX ON peers.pixels (time);
            CREATE INDEX ON peers.pixels USING gist (geom)
        """)
        connection.execute("VACUUM ANALYZE")  # both sides' tables, as autovacuum would in time


def index_power_and_country(url: str, wanted: bool) -> None:
    """An administrator who expects those queries would add these to the peers' table."""
    with psycopg.connect(url, autocommit=True) as connection:
        for name, columns in (("pixels_frp_idx", "frp"), ("pixels_country_id_idx", "country, id")):
            connection.execute(f"DROP INDEX IF EXISTS peers.{name}")
            if wanted:
                connection.execute(f"CREATE INDEX {name} ON peers.pixels ({columns})")


@contextmanager
def lsafire(url: str, folder: Path, workers: int) -> Iterator[Server]:
    settings = folder / "lsafire.toml"
    settings.write_text(f"[service]\nworkers = {workers}\n")
    command = [sys.executable, "-m", "lsafire", "serve", "--config", settings, "--port", "{port}"]
    environment = {"LSAFIRE_DATABASE_URL": url}
    with _running("lsafire", "frp-pixels", command, environment, folder) as server:
        yield server


@contextmanager
def pygeoapi(url: str, folder: Path, workers: int, peers: Path) -> Iterator[Server]:
    config = yaml.safe_load((bundled("api") / "pygeoapi.yml").read_text())
    config["server"]["bind"] = {"host": "127.0.0.1", "port": 0}
    config["server"]["limits"] = {"default_items": 10, "max_items": 10_000}
    provider = {
        "type": "feature",
        "name": "PostgreSQL",
        "data": conninfo_to_dict(url) | {"search_path": ["peers", "public"]},
        "table": "pixels",
        "id_field": "id",
        "geom_field": "geom",
        "time_field": "time",
        "count": False,
    }
    about = {"type": "collection", "title": "pixels", "description": "pixels", "keywords": []}
    extents = {"spatial": {"bbox": [-180, -90, 180, 90]}}
    config["resources"] = {"pixels": about | {"extents": extents, "providers": [provider]}}
    (folder / "pygeoapi.yml").write_text(yaml.safe_dump(config))
    (folder / "openapi.yml").write_text("openapi: 3.0.2\npaths: {}\n")
    environment = {
        "PYGEOAPI_CONFIG": str(folder / "pygeoapi.yml"),
        "PYGEOAPI_OPENAPI": str(folder / "openapi.yml"),
    }
    command = [peers / "bin/gunicorn", *_gunicorn_options(workers), "pygeoapi.flask_app:APP"]
    with _running("pygeoapi", "pixels", command, environment, folder) as server:
        yield server


@contextmanager
def bare(url: str, folder: Path, workers: int) -> Iterator[Server]:
    command = [sys.executable, "-m", "gunicorn", *_gunicorn_options(workers)]
    command += [f"--pythonpath={Path(__file__).parents[1]}", "benchmarks.bare_server:application"]
    with _running("bare", "pixels", command, {"LSAFIRE_DATABASE_URL": url}, folder) as server:
        yield server


def _gunicorn_options(workers: int) -> list[str]:
    pace = [f"--workers={workers}", "--threads=4", "--timeout=300"]
    return [*pace, "--bind=127.0.0.1:{port}", "--no-control-socket"]


@contextmanager
def _running(
    name: str, collection: str, command: list, environment: dict[str, str], folder: Path
) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    log = folder / f"{name}.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [str(part).replace("{port}", str(port)) for part in command],
            env=os.environ | environment,
            cwd=folder,
            stdout=output,
            stderr=output,
        )
    try:
        while not _answers(port):
            if process.poll() is not None:
                raise RuntimeError(f"{name} did not start:\n{log.read_text()}")
            time.sleep(0.3)
        yield Server(name, port, f"/collections/{collection}/items", process.pid)
    finally:
        process.terminate()
        process.wait()


def _answers(port: int) -> bool:
    try:
        urllib.request.urlopen(f"http://127.0.0.1:{port}/conformance", timeout=30).close()
    except OSError:
        return False
    return True
