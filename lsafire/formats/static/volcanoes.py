"""The Smithsonian's volcano list, or any table with a latitude and a longitude."""

from collections.abc import Sequence

from lsafire.formats.compression import InputFile
from lsafire.formats.identify import refuse_workbook, unknown_file_error
from lsafire.formats.tabular import read_table
from lsafire.science.surface.land_cover import Volcanoes

LATITUDES = ("latitude", "lat")
LONGITUDES = ("longitude", "lon", "long")
# The Smithsonian knows under 3,000. A longer list is something else, such as one of fires.
MOST_VOLCANOES = 10_000
REMEDY = "Give the Smithsonian's list as downloaded, or saved as CSV"


def read_volcanoes(source: InputFile) -> Volcanoes:
    refuse_workbook(source, source.members())

    def is_header(names: Sequence[str]) -> bool:
        if "acq_date" in names:
            raise source.error("is a list of fires", "Load it with `lsafire ingest`")
        return all(_columns(names))

    table = read_table(source, is_header, MOST_VOLCANOES)
    if table is None:
        error = source.error("is not a table with the columns Latitude and Longitude", REMEDY)
        raise unknown_file_error(source, "static", error)
    if not len(table):
        raise source.error("has 0 rows", REMEDY)
    longitude, latitude = _columns(list(table.columns))
    return Volcanoes(table.numbers(longitude, -180, 180), table.numbers(latitude, -90, 90))


def _columns(names: Sequence[str]) -> list[str]:
    """The longitude's and the latitude's; empty if there is none."""
    return [
        next((name for name in known if name in names), "") for known in (LONGITUDES, LATITUDES)
    ]
