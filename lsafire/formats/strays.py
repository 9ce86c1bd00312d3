"""Says what a file is when a command does not know it, so that the remedy can be exact."""

from lsafire.errors import InputError
from lsafire.formats.packing import FETCH_AGAIN, Packed

HEAD_BYTES = 1024
TAR_MARK = slice(257, 262)


def stray_error(source: Packed, refused_by: str, otherwise: InputError) -> InputError:
    try:
        with source.open() as stream:
            head = stream.read(HEAD_BYTES)
    except InputError:
        return otherwise
    if not head:
        return source.error("is empty", FETCH_AGAIN)
    if head[TAR_MARK] == b"ustar":
        return source.error("is a tar archive", "Unpack it first")
    if (command := _command_for(source.name, head)) not in (None, refused_by):
        return InputError(otherwise.path, otherwise.cause, f"Give it to lsafire {command}")
    return otherwise


def _command_for(name: str, head: bytes) -> str | None:
    if head.startswith(b"GRIB"):
        return "risk"
    if b"H-000-MSG" in head:
        return "process"
    is_official = head.startswith(b"\x89HDF") and "LSASAF" in name
    return "ingest" if is_official or b"acq_date" in head.lower() else None
