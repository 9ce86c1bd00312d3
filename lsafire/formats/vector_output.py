"""GeoParquet, GeoPackage and FlatGeobuf, written from batches of rows in bounded memory."""

import io
import json
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

Batches = Iterable[Sequence[Sequence[Any]]]
GEOMETRY = "geometry"
ROW_GROUP_ROWS = 50_000
CHUNK_BYTES = 2**20
# GDAL holds Python's lock while it works, and the other requests wait. It takes about a second to
# index this many rows, and minutes for the largest download.
MOST_INDEXED_ROWS = 250_000
GDAL_BATCH_ROWS = 1_000
_SHAPES = {"POINT": "Point", "POLYGON": "Polygon", "MULTIPOLYGON": "MultiPolygon"}
_GDAL_DRIVERS = {"gpkg": "GPKG", "fgb": "FlatGeobuf"}


@dataclass(frozen=True)
class Layer:
    """A row has a value for each field, then its geometry as WKB. Further values are ignored."""

    name: str
    fields: Sequence[tuple[str, pa.DataType]]
    geometry_type: str | None  # as PostGIS names it; None if the rows have no geometry
    epsg: int

    @property
    def schema(self) -> pa.Schema:
        return pa.schema([*self.fields, *([(GEOMETRY, pa.binary())] if self.geometry_type else [])])


def write_geoparquet(layer: Layer, batches: Batches) -> Iterator[bytes]:
    """GeoParquet 1.1, one row group at a time."""
    from pyarrow import parquet

    schema, sink, group = layer.schema.with_metadata(_geo_metadata(layer)), _Sink(), []
    with parquet.ParquetWriter(sink, schema, compression="zstd") as writer:
        for batch in _record_batches(layer, batches):
            group.append(batch)
            if sum(map(len, group)) >= ROW_GROUP_ROWS:
                writer.write_table(pa.Table.from_batches(group, schema))
                group.clear()
                yield sink.drain()
        if group:
            writer.write_table(pa.Table.from_batches(group, schema))
    yield sink.drain()


def write_with_gdal(layer: Layer, batches: Batches, extension: str) -> Iterator[bytes]:
    """By way of a temporary file, since GDAL goes back to fill in the header."""
    with tempfile.TemporaryDirectory(prefix="lsafire-") as folder:
        path = Path(folder, f"features.{extension}")
        with tempfile.TemporaryFile(dir=folder) as spool:
            # All rows are read first, as their number decides on the index.
            count = 0
            with pa.ipc.new_stream(spool, layer.schema) as writer:
                for batch in _record_batches(layer, batches):
                    writer.write_table(pa.Table.from_batches([batch]), GDAL_BATCH_ROWS)
                    count += len(batch)
            spool.seek(0)
            # FlatGeobuf's index would reorder the features.
            is_indexed = extension == "gpkg" and count <= MOST_INDEXED_ROWS
            _convert(layer, pa.ipc.open_stream(spool), path, is_indexed)
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK_BYTES), b"")


def _convert(layer: Layer, rows: pa.RecordBatchReader, path: Path, is_indexed: bool) -> None:
    import pyogrio

    driver = _GDAL_DRIVERS[path.suffix[1:]]
    geometry = {
        "geometry_name": GEOMETRY,
        "geometry_type": _SHAPES.get(layer.geometry_type or "", "Unknown"),
        "crs": f"EPSG:{layer.epsg}",
    }
    pyogrio.write_arrow(
        # Through a generator, so that other threads run between the batches.
        pa.RecordBatchReader.from_batches(layer.schema, (batch for batch in rows)),
        path,
        layer=layer.name,
        driver=driver,
        # Older GDAL warns about the newer versions.
        dataset_options={"VERSION": "1.2"} if driver == "GPKG" else {},
        layer_options={"SPATIAL_INDEX": "YES" if is_indexed else "NO"},
        **(geometry if layer.geometry_type else {}),
    )


def _record_batches(layer: Layer, batches: Batches) -> Iterator[pa.RecordBatch]:
    # Arrow's own allocator keeps what is freed.
    schema, pool = layer.schema, pa.system_memory_pool()
    for rows in filter(None, batches):
        columns = zip(schema, zip(*rows, strict=True), strict=False)
        arrays = [pa.array(values, field.type, memory_pool=pool) for field, values in columns]
        yield pa.record_batch(arrays, schema)


def _geo_metadata(layer: Layer) -> dict[str, str]:
    if layer.geometry_type is None:
        return {}
    shape = _SHAPES.get(layer.geometry_type)
    column: dict[str, Any] = {"encoding": "WKB", "geometry_types": [shape] if shape else []}
    if layer.epsg != 4326:  # without a CRS, it is longitude and latitude
        import pyproj

        column["crs"] = pyproj.CRS.from_epsg(layer.epsg).to_json_dict()
    about = {"version": "1.1.0", "primary_column": GEOMETRY, "columns": {GEOMETRY: column}}
    return {"geo": json.dumps(about)}


class _Sink(io.BytesIO):
    """Hands over what has been written. Arrow counts the position itself."""

    def drain(self) -> bytes:
        written = self.getvalue()
        self.seek(0)
        self.truncate()
        return written
