"""Where lsafire finds its own files and keeps its state."""

import os
from pathlib import Path
from typing import Literal

import platformdirs

PACKAGE = Path(__file__).resolve().parent


def bundled(name: Literal["alembic", "api", "sql"]) -> Path:
    """A folder that the wheel carries inside the package, and a checkout beside it."""
    in_wheel = PACKAGE / "_bundled" / name
    return in_wheel if in_wheel.is_dir() else PACKAGE.parent / name


def home() -> Path:
    """The folder of the private database."""
    if chosen := os.environ.get("LSAFIRE_HOME"):
        return Path(chosen).expanduser().resolve()
    if os.geteuid() == 0:
        # PostgreSQL refuses to run as root, and no other user can enter root's home.
        return Path("/var/lib/lsafire")
    return platformdirs.user_data_path("lsafire")


def as_text(name: Path | str) -> str:
    """A file's name can hold bytes that are no text, which the database would refuse."""
    return os.fsencode(name).decode(errors="backslashreplace").replace("\0", "\\x00")
