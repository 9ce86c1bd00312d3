"""Tables with a latitude and a longitude: the Smithsonian's volcanoes, or static heat sources."""

from collections.abc import Sequence

from lsafire.formats.compression import InputFile
from lsafire.formats.identify import refuse_workbook, unknown_file_error
from lsafire.formats.tabular import read_table
from lsafire.model.arrays import Floats
from lsafire.science.surface.land_cover import Volcanoes

LATITUDES = ("latitude", "lat")
LONGITUDES = ("longitude", "lon", "long")
# The Smithsonian knows under 3,000. A longer list is something else, such as one of fires.
MOST_VOLCANOES = 10_000
MOST_STATIC_SOURCES = 500_000


def read_volcanoes(source: InputFile) -> Volcanoes:
    remedy = "Give the Smithsonian's list as downloaded, or saved as CSV"
    return Volcanoes(*_read_points(source, MOST_VOLCANOES, remedy))


def read_static_sources(source: InputFile) -> tuple[Floats, Floats]:
    """Longitudes and latitudes."""
    return _read_points(source, MOST_STATIC_SOURCES, "Give a CSV file with one source in each row")


def _read_points(source: InputFile, most: int, remedy: str) -> tuple[Floats, Floats]:
    refuse_workbook(source, source.members())

    def is_header(names: Sequence[str]) -> bool:
        if "acq_date" in names:
            raise source.error("is a list of fires", "Load it with `lsafire ingest`")
        return all(_columns(names))

    table = read_table(source, is_header, most)
    if table is None:
        error = source.error("is not a table with the columns Latitude and Longitude", remedy)
        raise unknown_file_error(source, "static", error)
    if not len(table):
        raise source.error("has 0 rows", remedy)
    longitude, latitude = _columns(list(table.columns))
    return table.numbers(longitude, -180, 180), table.numbers(latitude, -90, 90)


def _columns(names: Sequence[str]) -> list[str]:
    """The longitude's and the latitude's; empty if there is none."""
    return [
        next((name for name in known if name in names), "") for known in (LONGITUDES, LATITUDES)
    ]
