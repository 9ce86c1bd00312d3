"""The service over a given database: in this process, or as a real server on loopback."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from lsafire.service.app import close_app, create_app
from lsafire.settings import Settings
from lsafire.settings.service import ServiceSettings


@contextmanager
def client_of(database, settings=None, **service):
    """Flask's test client. Keywords are settings of the service."""
    app = create_app(database.url, settings or Settings(service=ServiceSettings(**service)))
    try:
        yield app.test_client()
    finally:
        close_app(app)


@contextmanager
def server_of(database, config="[service]\nworkers = 1"):
    """The address of `lsafire serve` on a free port. `config` is the settings file's text."""
    with tempfile.TemporaryDirectory() as folder:
        settings, log = Path(folder, "settings.toml"), Path(folder, "log")
        settings.write_text(config)
        with log.open("w") as output:
            process = subprocess.Popen(
                [sys.executable, "-m", "lsafire", "serve", "--port", "0", "--config", settings],
                env=os.environ | {"LSAFIRE_DATABASE_URL": database.url},
                stderr=output,
            )
        try:
            while not (found := re.search(r"Serving at (\S+)\n", log.read_text())):
                assert process.poll() is None, log.read_text()
                time.sleep(0.05)
            yield found[1]
        finally:
            process.send_signal(2)
            process.wait(30)
            print(log.read_text(), file=sys.stderr)
