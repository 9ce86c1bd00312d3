"""Finds a PostgreSQL installation that has PostGIS."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from lsafire.errors import DatabaseError

OLDEST_VERSION = 14
# Debian, Red Hat and Homebrew keep the server's programs off the PATH.
USUAL_FOLDERS = (
    "usr/lib/postgresql/*/bin",
    "usr/pgsql-*/bin",
    "opt/homebrew/opt/postgresql*/bin",
    "usr/local/opt/postgresql*/bin",
)


@dataclass(frozen=True, order=True)
class Installation:
    version: int
    folder: Path


def find_installation(version: int | None = None) -> Installation:
    """The newest installation, or that of the major version that made an existing cluster."""
    found = [each for each in _installations() if version in (None, each.version)]
    if found:
        return max(found)
    if version is None:
        wanted, packages = f"{OLDEST_VERSION} or later", "postgresql postgresql-postgis"
    else:
        wanted, packages = f"{version}, which made the database,", f"postgresql-{version}-postgis-3"
    raise DatabaseError(
        f"PostgreSQL {wanted} is not installed with PostGIS. Install both (on Debian and Ubuntu:"
        f" apt install {packages}), set LSAFIRE_POSTGRES_BIN to the folder of their pg_ctl, or set"
        " LSAFIRE_DATABASE_URL to a server."
    )


def _installations() -> Iterator[Installation]:
    for folder in _folders():
        if not (folder / "initdb").exists():
            continue
        try:
            printed = _output(folder / "pg_ctl", "--version")
        except (OSError, subprocess.CalledProcessError):
            continue
        number = re.search(r"\d+", printed)
        if number and int(number[0]) >= OLDEST_VERSION and not _lacks_postgis(folder):
            yield Installation(int(number[0]), folder)


def _folders() -> list[Path]:
    if chosen := os.environ.get("LSAFIRE_POSTGRES_BIN"):
        return [Path(chosen).resolve()]
    folders = [folder for pattern in USUAL_FOLDERS for folder in Path("/").glob(pattern)]
    if on_path := shutil.which("pg_ctl"):
        folders.append(Path(on_path).resolve().parent)
    return folders


def _lacks_postgis(folder: Path) -> bool:
    try:
        shared = Path(_output(folder / "pg_config", "--sharedir"))
    except (OSError, subprocess.CalledProcessError):
        # Some systems ship pg_config apart; creating the extension will tell.
        return False
    return not (shared / "extension" / "postgis_raster.control").exists()


def _output(*command: Path | str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
