"""An unchanged pygeoapi on loopback, started as its manual says from lsafire's configuration."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

# Another environment's Python, to try another release of pygeoapi.
PYTHON = os.environ.get("LSAFIRE_TEST_PYGEOAPI_PYTHON", sys.executable)
ROOT = Path(__file__).parents[2]


@contextmanager
def pygeoapi_of(config, database_url, folder):
    """The address of pygeoapi's own Flask application. `config` is the configuration's text."""
    path, openapi, log = folder / "config.yml", folder / "openapi.yml", folder / "log"
    path.write_text(config)
    env = os.environ | {
        "LSAFIRE_DATABASE_URL": database_url,
        "PYGEOAPI_CONFIG": str(path),
        "PYGEOAPI_OPENAPI": str(openapi),
        "PYTHONPATH": str(ROOT),
    }
    for command in (
        ("config", "validate", "--config", path),
        ("openapi", "generate", path, "--output-file", openapi),
    ):
        subprocess.run([Path(PYTHON).with_name("pygeoapi"), *command], env=env, check=True)
    with log.open("w") as output:
        process = subprocess.Popen(
            [PYTHON, "-m", "flask", "--app", "pygeoapi.flask_app:APP", "run", "--port", "0"],
            env=env,
            cwd=folder,
            stdout=output,
            stderr=output,
        )
    try:
        while not (found := re.search(r"Running on (http://[\d.:]+)\s", log.read_text())):
            assert process.poll() is None, log.read_text()
            time.sleep(0.05)
        yield found[1]
    finally:
        process.terminate()
        process.wait(30)
        print(log.read_text(), file=sys.stderr)
