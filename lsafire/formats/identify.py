"""Tells what a file is: finds the data in a download, and explains an unknown file."""

from dataclasses import replace
from pathlib import PurePosixPath

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN, InputFile

HEAD_BYTES = 1024
TAR_MARK = slice(257, 262)

SHAPEFILE_PARTS = (".shp", ".shx", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx")
# Excel's and OpenDocument's files are ZIP archives that hold one of these.
WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}


def unknown_file_error(source: InputFile, refused_by: str, otherwise: InputError) -> InputError:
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
    is_official = (head.startswith(b"\x89HDF") and "LSASAF" in name) or "MTFRPPIXEL" in name
    return "ingest" if is_official or b"acq_date" in head.lower() else None


def data_files(source: InputFile) -> list[InputFile]:
    """The file, or those in a ZIP archive. A shapefile is its table, the .dbf."""
    members = source.members()
    if members == [source]:
        return [_table_beside(source)]
    refuse_workbook(source, members)
    tables = {each.member[:-4] for each in members if each.member.lower().endswith(".dbf")}

    def has_data(member: PurePosixPath) -> bool:
        is_part = member.suffix.lower() in SHAPEFILE_PARTS and str(member)[:-4] in tables
        return not is_part and not member.name.lower().startswith((".", "readme"))

    found = [each for each in members if has_data(PurePosixPath(each.member))]
    if not found:
        raise source.error("holds no data", "Give the ZIP file as downloaded")
    return found


def refuse_workbook(source: InputFile, members: list[InputFile]) -> None:
    if any(each.member in WORKBOOK_MEMBERS for each in members):
        raise source.error("is a workbook", "Save its sheet as CSV")


def _table_beside(source: InputFile) -> InputFile:
    if source.path.suffix.lower() in SHAPEFILE_PARTS:
        for suffix in (".dbf", ".DBF"):
            if (table := source.path.with_suffix(suffix)).is_file():
                return replace(source, path=table)
    return source
