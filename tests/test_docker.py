"""What can be checked of docker/ without a Docker engine."""

import json
import os
import re
import shutil
import subprocess

import click
import psycopg
import pytest
import yaml

from lsafire.cli.main import main
from lsafire.pipeline.storing import store_products, track_events
from lsafire.store.postgres.database import Database
from lsafire.store.postgres.programs import find_installation
from lsafire.store.postgres.schema import prepare
from tests.support.products import frp_product
from tests.support.real_data import ROOT
from tests.support.service import client_of

DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]


def test_no_password_has_a_default():
    passwords = [
        value
        for service in SERVICES.values()
        for name, value in service["environment"].items()
        if "PASSWORD" in name and value is not None  # which is passed on, if it is set
    ]
    assert len(passwords) == 6
    assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", value) for value in passwords)


def test_the_image_copies_what_the_wheel_needs_and_does_not_run_as_root():
    config = (DOCKER / "Dockerfile").read_text()
    lines = re.findall(r"^COPY (?!--)(.+) \S+$", config, re.MULTILINE)
    copied = {name for line in lines for name in line.split()}
    assert copied == {"pyproject.toml", "README.md", "LICENSE", "alembic", "api", "lsafire", "sql"}
    assert copied == set(re.findall(r"!(.+)", (DOCKER / "Dockerfile.dockerignore").read_text()))
    assert int(re.findall(r"^USER (\d+)$", config, re.MULTILINE)[-1]) > 0


@pytest.mark.parametrize("name", ["migration", "api", "live", "watcher"])
def test_each_command_parses(name, tmp_path):
    words = [word.replace("/incoming", str(tmp_path)) for word in SERVICES[name]["command"]]
    words = [re.sub(r"\$\{\w+:-\}", "", word) for word in words]
    command = main
    while isinstance(command, click.Group):
        command = command.get_command(None, words.pop(0))
    assert command.make_context(name, words).args == []


def test_compose_accepts_the_file_only_with_passwords():
    config = ["docker", "compose", "--file", DOCKER / "compose.yaml", "config", "--format", "json"]
    if not shutil.which("docker") or subprocess.run(config[:2], capture_output=True).returncode:
        pytest.skip("needs the docker compose client")
    chosen = {"LSAFIRE_READER_PASSWORD": "r"}
    assert subprocess.run(config, env=os.environ | chosen, capture_output=True).returncode
    chosen["LSAFIRE_OWNER_PASSWORD"] = "o"
    resolved = json.loads(subprocess.check_output(config, env=os.environ | chosen))
    assert resolved["services"]["api"]["environment"]["PGPASSWORD"] == "r"


def test_the_reader_role_serves_but_cannot_write(database, lsafire):
    psql = find_installation()
    if psql.version < 15:
        pytest.skip("the script needs psql 15, which the image has")
    subprocess.run(
        [psql.folder / "psql", "-qv", "ON_ERROR_STOP=1", "-f", DOCKER / "reader.sql", database.url],
        env=os.environ | {"LSAFIRE_READER_PASSWORD": "it's; secret"},
        check=True,
    )
    assert lsafire("db", "upgrade").exit_code == 0
    store_products(database, [frp_product("2020-08-01T12:00", [(2300, 2500)])])
    track_events(database)

    with Database(database.url.replace("postgres@", "lsafire_reader@")) as reader:
        with client_of(prepare(reader)) as client:
            for name in ("frp-pixels", "slots", "fire-events"):
                assert len(client.get(f"/collections/{name}/items").json["features"]) == 1
            assert client.get("/health").status_code == 200
        with (
            psycopg.connect(reader.url) as connection,
            pytest.raises(psycopg.errors.InsufficientPrivilege),
        ):
            connection.execute("DELETE FROM lsafire.frp_pixels")


def test_the_database_is_not_the_one_that_the_image_fills(database):
    assert "POSTGRES_DB" not in SERVICES["database"]["environment"]
    assert any(each.startswith("./database.sql:") for each in SERVICES["database"]["volumes"])
    script = (DOCKER / "database.sql").read_text().replace("E lsafire", "E composed")
    with psycopg.connect(database.url, autocommit=True) as connection:
        connection.execute(script)
        with psycopg.connect(database.url, dbname="composed") as made:
            assert made.execute("SELECT extname FROM pg_extension").fetchall() == [("plpgsql",)]
        connection.execute("DROP DATABASE composed WITH (FORCE)")
