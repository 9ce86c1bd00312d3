"""Downloads wait on disk until they are stored, so that an interruption costs no second one."""

import fcntl
import hashlib
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lsafire.paths import home

KEPT_SECONDS = 6 * 3600  # for the files of an item that nobody came back to


@contextmanager
def download_folder(source: str, key: str) -> Iterator[Path]:
    """An item's own folder. It is removed if the block ends without an error.

    Commands that share a home take turns at each source.
    """
    root = home() / "downloads" / source
    root.mkdir(parents=True, exist_ok=True)
    folder = root / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24]
    with root.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for other in root.iterdir():
            if other != folder and time.time() - other.stat().st_mtime > KEPT_SECONDS:
                shutil.rmtree(other, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        try:
            yield folder
            shutil.rmtree(folder)
        finally:
            with suppress(OSError):
                folder.rmdir()  # if nothing came
