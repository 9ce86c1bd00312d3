"""Downloads come with files that hold no data: notes, and the other parts of a shapefile."""

from dataclasses import replace
from pathlib import PurePosixPath

from lsafire.formats.packing import Packed

SHAPEFILE_PARTS = (".shp", ".shx", ".prj", ".cpg", ".qix", ".qmd", ".sbn", ".sbx")
# Excel's and OpenDocument's files are ZIP archives that hold one of these.
WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}


def data_files(source: Packed) -> list[Packed]:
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


def refuse_workbook(source: Packed, members: list[Packed]) -> None:
    if any(each.member in WORKBOOK_MEMBERS for each in members):
        raise source.error("is a workbook", "Save its sheet as CSV")


def _table_beside(source: Packed) -> Packed:
    if source.path.suffix.lower() in SHAPEFILE_PARTS:
        for suffix in (".dbf", ".DBF"):
            if (table := source.path.with_suffix(suffix)).is_file():
                return replace(source, path=table)
    return source
