"""One real PostGIS cluster for the whole run; each test gets a fresh copy of an empty database."""

import os
import shutil
import socket
import tempfile
from dataclasses import fields
from pathlib import Path

import hypothesis
import pytest
from click.testing import CliRunner

from lsafire.cli.main import main
from lsafire.settings.sources import SourcesSettings
from tests.support.databases import Databases

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def home():
    """Keeps the tests away from the user's own database and settings."""
    folder = Path(tempfile.mkdtemp(prefix="lsafire-test-"))
    folder.chmod(0o711)
    os.environ["LSAFIRE_HOME"] = str(folder)
    os.environ.pop("LSAFIRE_DATABASE_URL", None)
    os.environ.pop("LSAFIRE_CONFIG", None)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session", autouse=True)
def nowhere():
    """No test, and no process that it starts, reaches a real data service or uses a real account.

    A source whose `url` a test does not set gets this address, which refuses every connection.
    """
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        for source in fields(SourcesSettings):
            os.environ[f"LSAFIRE_{source.name.upper()}_URL"] = url
        for name in list(os.environ):
            if name.startswith(("LSASAF_", "EUMETSAT_", "FIRMS_")):
                del os.environ[name]
        os.environ["NETRC"] = os.devnull
        os.environ["no_proxy"] = f"127.0.0.1,localhost,{os.environ.get('no_proxy', '')}"
        yield url


@pytest.fixture(scope="session")
def databases(home):
    """`with databases.fresh() as database:` suits fixtures of a wider scope than a test."""
    made = Databases(home)
    yield made
    made.cluster.stop()


@pytest.fixture
def database(databases, monkeypatch):
    """Empty but for its tables. Commands use it too."""
    with databases.fresh() as fresh:
        monkeypatch.setenv("LSAFIRE_DATABASE_URL", fresh.url)
        yield fresh


@pytest.fixture
def lsafire(database):
    """Runs a command in this process. The result has `exit_code`, `stdout` and `stderr`."""

    def run(*arguments):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    return run
