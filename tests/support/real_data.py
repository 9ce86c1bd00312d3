"""Real satellite and weather files, which are not part of the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("LSAFIRE_TEST_DATA", ROOT.parent / "shared" / "data"))


def real(relative):
    """The path of a real file or folder. Skips the test where it is absent."""
    path = FOLDER / relative
    if not path.exists():
        pytest.skip(f"needs real data: {relative} is not under LSAFIRE_TEST_DATA")
    return path
