from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from lsafire.sources import http
from tests.support.stand_ins.server import settings_file
from tests.support.stand_ins.services import ACCOUNTS, DataStore, Ecmwf, EumetView, Firms, LsaSaf


@pytest.fixture
def services(monkeypatch, tmp_path):
    """An empty stand-in for each source, by its name. The commands use them, and have accounts."""
    with ExitStack() as stack:
        running = [stack.enter_context(k()) for k in (EumetView, LsaSaf, DataStore, Ecmwf, Firms)]
        config = settings_file(tmp_path / "sources.toml", *running)
        environment = {"LSAFIRE_CONFIG": str(config), "LSAFIRE_HOME": str(tmp_path / "home")}
        for name, value in (ACCOUNTS | environment).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(http, "FIRST_PAUSE_SECONDS", 0.001)
        yield SimpleNamespace(**{each.name: each for each in running})
