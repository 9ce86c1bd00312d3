"""Tells what a file is: finds the data in a download, and explains an unknown file."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN, InputFile
from lsafire.formats.tabular.rows import likely_headings
from lsafire.formats.tabular.table import listed

HEAD_BYTES = 4096
TAR_MARK = slice(257, 262)

SHAPEFILE_PARTS = (".shp", ".shx", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx")
# Excel's and OpenDocument's files are ZIP archives that hold one of these.
WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
DELIVERY_NOTE = re.compile(
    r"(read[ _-]?me|licen[cs]e|citation)[^.]*(\.(txt|md|rst|rtf|html?|pdf))?"
    r"|eopmetadata\.xml|manifest\.xml|thumbs\.db|desktop\.ini|(md5|sha\d*|check)sums?(\.txt)?"
    r"|.*\.(md5|sha1|sha256|sha512|idx|index|qml|(aux|shp)\.xml)",
    re.IGNORECASE,
)
# By what their first bytes hold: the files that another command reads.
COMMANDS = {
    rb"\AGRIB": "risk",
    rb"H-000-MSG|\AFormatName +: NATIVE": "process",
    rb"(?i)acq_date": "ingest",
}
# And the formats that are often taken for one that lsafire reads.
FORMATS = {
    rb"<kml\b": "It is KML, which is not read. From FIRMS, download CSV, JSON or a shapefile",
    rb"\A\s*YYYYMMDD[ ,]+HHMM": (
        "It is a monthly list (MCD14ML or VNP14IMGML), which is not read."
        " Download those fires from FIRMS's archive"
    ),
    rb"\ACDF[\x01\x02\x05]": (
        "It is netCDF-3, which only lsafire risk reads. Order imagery as netCDF-4 or native"
    ),
    rb"(?i)\A\s*<(!doctype html|html)": (
        "It is a web page, perhaps one that asks for a login. Download the data again"
    ),
    rb"\A(7z\xbc\xaf|Rar!|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x9d)": (
        "It is packed with 7-Zip, RAR, xz, Zstandard or compress. Unpack it first"
    ),
    rb"\APK\x03\x04": "It is a ZIP file within another archive. Unpack it first",
    rb"\A\xd0\xcf\x11\xe0": "It is an Office file. Save its sheet as CSV",
    rb"\A\x0e\x03\x13\x01": "It is HDF4, which is not read",
    rb"\A(II[*+]\x00|MM\x00[*+])": "It is TIFF, which only lsafire static land-cover reads",
    rb"\A(PAR1|SQLite format)": "It is Parquet or SQLite. Save its table as CSV",
}


def is_delivery_note(name: str) -> bool:
    """Whether a file of this name comes with a download, and holds none of its data."""
    return bool(DELIVERY_NOTE.fullmatch(name))


def unknown_file_error(source: InputFile, refused_by: str, otherwise: InputError) -> InputError:
    """`otherwise`, with what the file's first bytes add to it."""
    try:
        if not source.member and source.members() != [source]:
            source = data_files(source)[0]
        with source.open() as stream:
            head = stream.read(HEAD_BYTES)
    except InputError:
        return otherwise
    if not head:
        return source.error("is empty", FETCH_AGAIN)
    if head[TAR_MARK] == b"ustar":
        return source.error("is a tar archive", "Unpack it first")
    is_official = head.startswith(b"\x89HDF") and "LSASAF" in source.name
    command = "ingest" if is_official else _first_match(COMMANDS, head)
    remedy = _first_match(FORMATS, head)
    if not remedy and command not in (None, refused_by):
        remedy = f"Give it to lsafire {command}"
    if not remedy and refused_by != "process" and (headings := likely_headings(head)):
        remedy = f"Its headings are {listed(headings)}. {otherwise.remedy}"
    return InputError(otherwise.path, otherwise.cause, remedy or otherwise.remedy)


def _first_match(patterns: dict[bytes, str], head: bytes) -> str | None:
    return next((text for pattern, text in patterns.items() if re.search(pattern, head)), None)


def data_files(source: InputFile) -> list[InputFile]:
    """The file, or those in a ZIP archive. A shapefile is its table, the .dbf."""
    members = source.members()
    if members == [source]:
        return [_table_beside(source)]
    refuse_workbook(source, members)
    tables = {each.member[:-4] for each in members if each.member.lower().endswith(".dbf")}

    def has_data(member: PurePosixPath) -> bool:
        is_part = member.suffix.lower() in SHAPEFILE_PARTS and str(member)[:-4] in tables
        return not (is_part or member.name.startswith(".") or is_delivery_note(member.name))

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
