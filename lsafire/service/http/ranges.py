"""Byte ranges on files, which GDAL, netCDF and Parquet readers need to open an address.

A file is made for each request, and the data can change between two requests. So the file that a
client has begun to read is kept on disk, where every worker finds it, and its ranges come from it.
"""

import hashlib
import json
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from flask import Request, Response, abort, send_file

KEPT_SECONDS = 3600  # after a copy's last use
MOST_KEPT_BYTES = 2 * 2**30
# A request for a file's first bytes after such a pause is a new reading, and gets today's data.
# So is one for its last bytes, with which Parquet readers begin.
PAUSE_SECONDS = 10


class KeptFiles:
    """Make it before the workers are forked."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="lsafire-ranges-"))
        self.close = weakref.finalize(self, _remove, self._folder, os.getpid())

    def answer(self, request: Request, make: Callable[[], Response]) -> Response:
        """`make` gives the whole answer. It is a file if it has a name to be saved under."""
        ranges = request.range.ranges if request.method == "GET" and request.range else []
        # Several ranges at once may be answered with the whole file.
        if request.method != "HEAD" and len(ranges) != 1:
            response = make()
            if _is_file(response):
                response.accept_ranges = "bytes"
            return response
        reader = request.remote_addr, request.user_agent.string, request.headers.get("Accept")
        note = self._folder / hashlib.sha256(repr((reader, request.url)).encode()).hexdigest()
        with suppress(FileNotFoundError):
            idle = time.time() - note.stat().st_mtime
            if ranges and idle < (KEPT_SECONDS if ranges[0][0] > 0 else PAUSE_SECONDS):
                return self._send(note, request)
        response = make()
        if not _is_file(response):
            return response
        self._keep(response, note)
        return self._send(note, request)

    def _keep(self, response: Response, note: Path) -> None:
        """The copy is named by its content, and the note says which copy a client is reading."""
        self._folder.mkdir(0o700, exist_ok=True)  # a system may clear its old temporary files
        self._remove_old()
        digest = hashlib.sha1(usedforsecurity=False)  # so the ETag is that of a plain GET
        with closing(response), tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            draft = Path(scratch, "draft")
            with draft.open("wb") as file:
                for piece in response.iter_encoded():
                    digest.update(piece)
                    file.write(piece)
            draft.replace(self._folder / digest.hexdigest())
            headers = [each for each in response.headers if each[0] != "Content-Length"]
            draft.write_text(json.dumps([digest.hexdigest(), headers]))
            draft.replace(note)

    def _send(self, note: Path, request: Request) -> Response:
        digest, headers = json.loads(note.read_text())
        for path in (note, self._folder / digest):
            os.utime(path)
        if request.if_match and not request.if_match.contains_weak(digest[:32]):
            abort(412)  # send_file does not check this for a range
        response = send_file(self._folder / digest, dict(headers)["Content-Type"], etag=digest[:32])
        response.headers.update(headers)
        response.accept_ranges = "bytes"
        del response.last_modified  # it would be the time of the last request
        return response

    def _remove_old(self) -> None:
        files = []
        for path in self._folder.iterdir():
            with suppress(FileNotFoundError):  # another worker was first
                if path.is_file():
                    files.append((path.stat().st_mtime, path.stat().st_size, path))
        total = 0
        for used, size, path in sorted(files, reverse=True):
            total += size
            if total > MOST_KEPT_BYTES or time.time() - used > KEPT_SECONDS:
                path.unlink(missing_ok=True)


def _is_file(response: Response) -> bool:
    return response.status_code == 200 and "Content-Disposition" in response.headers


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # not when a worker ends
        shutil.rmtree(folder, ignore_errors=True)
