"""Writes batches of features as a file, piece by piece."""

from collections.abc import Iterable, Iterator

from lsafire.formats.kml import write_kml
from lsafire.formats.text_output import write_csv
from lsafire.service.http.media import CSV, Format
from lsafire.store.features.reading import Rows
from lsafire.store.features.rendering import Encoding, Rendering
from lsafire.store.features.table import FeatureTable, Kind

GEOPACKAGE = Format("gpkg", "application/geopackage+sqlite3", "GeoPackage", "gpkg", ("geopackage",))
FLATGEOBUF = Format(
    "fgb",
    "application/flatgeobuf",
    "FlatGeobuf",
    "fgb",
    ("flatgeobuf", "application/vnd.flatgeobuf"),
)
GEOPARQUET = Format(
    "parquet",
    "application/vnd.apache.parquet",
    "GeoParquet",
    "parquet",
    ("geoparquet", "application/x-parquet"),
)
KML = Format("kml", "application/vnd.google-earth.kml+xml", "KML", "kml")
FILE_FORMATS = (CSV, GEOPACKAGE, FLATGEOBUF, GEOPARQUET, KML)
# Ids are too large for KML's integers, so they are texts.
_KML_TYPES = {Kind.INTEGER: "int", Kind.REAL: "double", Kind.DOUBLE: "double", Kind.BOOLEAN: "bool"}


def encoding_of(media: Format) -> Encoding:
    if media is CSV:
        return Encoding.CSV
    return Encoding.VALUES if media in FILE_FORMATS else Encoding.GEOJSON


def write(
    media: Format, name: str, table: FeatureTable, rendering: Rendering, batches: Iterable[Rows]
) -> Iterator[bytes]:
    """Yields nothing until the first batch is read, so an early failure gets an error status."""
    if rendering.encoding is Encoding.GEOJSON:
        return _text('{"type":"FeatureCollection","features":[\n', ",\n", "\n]}\n", batches)
    if rendering.encoding is Encoding.CSV:
        return _text(_csv_header(table, rendering), "\r\n", "", batches, last="\r\n")
    if media is KML:
        fields = {
            each: "string"
            if each.rpartition("_")[2] == "id"
            else _KML_TYPES.get(table.kinds[each], "string")
            for each in ("id", *rendering.properties)
        }
        times = [table.time, *filter(None, [table.until])]
        return write_kml(name, fields, times, rendering.geometry, batches)
    return _binary(media, name, table, rendering, batches)


def _text(
    head: str, between: str, tail: str, batches: Iterable[Rows], last: str = ""
) -> Iterator[bytes]:
    is_empty = True
    for rows in filter(None, batches):
        yield ((head if is_empty else between) + between.join([row[0] for row in rows])).encode()
        is_empty = False
    yield ((head if is_empty else last) + tail).encode()


def _csv_header(table: FeatureTable, rendering: Rendering) -> str:
    place = ["lon", "lat"] if rendering.srid == 4326 else ["x", "y"]
    place = place if table.geometry_type == "POINT" else ["wkt"]
    return write_csv(
        ["id", *(place if rendering.geometry else []), *rendering.properties], []
    ).decode()


def _binary(
    media: Format, name: str, table: FeatureTable, rendering: Rendering, batches: Iterable[Rows]
) -> Iterator[bytes]:
    import pyarrow as pa

    from lsafire.formats import vector_output

    types = {
        Kind.INTEGER: pa.int64(),
        Kind.REAL: pa.float64(),  # read from its shortest text, so that 0.8 stays 0.8
        Kind.DOUBLE: pa.float64(),
        Kind.BOOLEAN: pa.bool_(),
        Kind.TIME: pa.timestamp("us", "UTC"),
    }
    fields = [
        (each, types.get(table.kinds[each], pa.string())) for each in ("id", *rendering.properties)
    ]
    layer = vector_output.Layer(
        name, fields, table.geometry_type if rendering.geometry else None, rendering.srid
    )
    if media is GEOPARQUET:
        return vector_output.write_geoparquet(layer, batches)
    return vector_output.write_with_gdal(layer, batches, media.extension)
