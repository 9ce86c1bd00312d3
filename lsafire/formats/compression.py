"""Files as they lie on disk: plain, compressed with bzip2 or gzip, or inside a ZIP archive."""

import bz2
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from lsafire.errors import InputError

BZIP2, GZIP, ZIP = b"BZh", b"\x1f\x8b", b"PK\x03\x04"
FETCH_AGAIN = "Copy or download it again"
# zipfile raises RuntimeError for a password or an unknown method, and KeyError for a lost member.
UNPACKING_ERRORS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, KeyError)


@dataclass(frozen=True, order=True)
class InputFile:
    """A file, or one member of a ZIP file."""

    path: Path
    member: str = ""

    @property
    def name(self) -> str:
        return Path(self.member or self.path).name

    def error(self, cause: str, remedy: str = FETCH_AGAIN) -> InputError:
        return InputError(
            self.path, f"holds {self.member}, which {cause}" if self.member else cause, remedy
        )

    def signature(self) -> bytes:
        """The first bytes, before any bzip2 or gzip is undone."""
        with self._raw() as stream:
            return stream.read(8)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked content. A failure to read it is an `InputError`."""
        with self._raw() as stream:
            signature = stream.read(8)
            stream.seek(0)
            if signature.startswith(BZIP2):
                yield cast(IO[bytes], bz2.BZ2File(stream))
            elif signature.startswith(GZIP):
                yield cast(IO[bytes], gzip.GzipFile(fileobj=stream))
            else:
                yield stream

    def read(self, limit: int, remedy: str) -> bytes:
        """The unpacked content, if neither it nor the file has more than `limit` bytes."""
        with self.open() as stream:
            is_small = self.member or self.path.stat().st_size <= limit
            if is_small and len(content := stream.read(limit + 1)) <= limit:
                return content
        raise self.error(f"is over the limit of {limit // 10**6:,} MB, packed or unpacked", remedy)

    def take(self, stream: IO[bytes], size: int) -> bytes:
        """The next `size` bytes of the open content, all of them."""
        content = stream.read(size)
        if len(content) < size:
            raise self.error("is truncated")
        return content

    def members(self) -> list["InputFile"]:
        """The files in a ZIP archive; any other file is its own only member."""
        if not self.signature().startswith(ZIP):
            return [self]
        with self._explained(), zipfile.ZipFile(self.path) as archive:
            return [InputFile(self.path, name) for name in archive.namelist() if name[-1:] != "/"]

    @contextmanager
    def _raw(self) -> Iterator[IO[bytes]]:
        with self._explained(), ExitStack() as stack:
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(self.path))
                yield stack.enter_context(archive.open(self.member))
            else:
                yield stack.enter_context(self.path.open("rb"))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except EOFError as error:
            raise self.error("is truncated") from error
        except UNPACKING_ERRORS as error:
            if isinstance(error, OSError) and error.filename:
                cause = f"cannot be opened: {error.strerror}"
                raise self.error(cause, "Check its path and its permissions") from error
            raise self.error(f"is truncated or damaged ({error})") from error
