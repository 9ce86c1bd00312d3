"""Reads one layer of features. GDAL is shown only GeoPackages and shapefiles, told by content."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import shapely
import shapely.geometry

from lsafire.formats.compression import ZIP, InputFile

GEOPACKAGE, SHAPEFILE = b"SQLite f", b"\x00\x00\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
LARGEST_BYTES = 200 * 10**6
_SMALLER = "Simplify the outlines, or keep only the regions that you need"
_FORMATS = "Save the regions as GeoJSON, a GeoPackage or a shapefile"


@dataclass(frozen=True)
class Layer:
    shapes: list[shapely.Geometry | None]
    fields: dict[str, list[Any]]  # one value for each shape
    crs: str | None


def read_layer(path: Path, name: str | None) -> Layer:
    """`name` chooses among a GeoPackage's layers, or among the files of a ZIP archive."""
    source = InputFile(path)
    if source.signature().startswith(ZIP):
        beside = [each for each in source.members() if not each.name.startswith(".")]
        files = _files_by_label(beside)
        if len(files) == 1:
            (source,) = files.values()
        else:
            source, name = files[_choose(source, list(files), name)], None
    else:
        beside = [InputFile(each) for each in path.parent.iterdir()]
    content = source.read(LARGEST_BYTES, _SMALLER)
    if not content.startswith((GEOPACKAGE, SHAPEFILE)):
        return _geojson(source, content)
    with TemporaryDirectory(prefix="lsafire-") as folder:
        if content.startswith(GEOPACKAGE):
            Path(folder, "layer.gpkg").write_bytes(content)
            # While a GIS has the file open, its saved edits are in this log.
            for log in (each for each in beside if _place(each) == f"{_place(source)}-wal"):
                Path(folder, "layer.gpkg-wal").write_bytes(log.read(LARGEST_BYTES, _SMALLER))
            return _by_gdal(source, Path(folder, "layer.gpkg"), name)
        for suffix, part in _shapefile_parts(source, beside).items():
            Path(folder, f"layer{suffix}").write_bytes(part)
        return _by_gdal(source, Path(folder, "layer.shp"), None)


def _files_by_label(members: list[InputFile]) -> dict[str, InputFile]:
    """By their bare names, or by their whole paths if those would be ambiguous."""
    kinds = (".shp", ".gpkg", ".geojson", ".json")
    files = {each.member: each for each in members if each.name.lower().endswith(kinds)}
    by_stem = {Path(each.name).stem: each for each in files.values()}
    return by_stem if len(by_stem) == len(files) else files


def _place(file: InputFile) -> str:
    return file.member or file.name


def _shapefile_parts(source: InputFile, beside: list[InputFile]) -> dict[str, bytes]:
    stem = PurePosixPath(_place(source).lower()).with_suffix("")
    parts = {
        suffix: each.read(LARGEST_BYTES, _SMALLER)
        for each in beside
        for suffix in SHAPEFILE_PARTS
        if _place(each).lower() == f"{stem}{suffix}"
    }
    if lacking := [suffix for suffix in SHAPEFILE_PARTS[:3] if suffix not in parts]:
        raise source.error(f"lacks its {lacking[0]} file", "Keep a shapefile's files together")
    # After its header of 100 bytes, the index has 8 for each shape. GDAL would drop the surplus.
    shapes, records = (len(parts[".shx"]) - 100) // 8, int.from_bytes(parts[".dbf"][4:8], "little")
    if shapes != records:
        cause = f"has {max(shapes, 0)} shapes in its .shx, but {records} records in its .dbf"
        raise source.error(cause, "Copy all of the shapefile's files again")
    return parts


def _choose(source: InputFile, layers: list[str], name: str | None) -> str:
    if not layers:
        raise source.error("has no layer of features", _FORMATS)
    if name in layers or (name is None and len(layers) == 1):
        return name or layers[0]
    cause = f"has no layer {name!r}" if name else "has several layers"
    raise source.error(cause, f"Choose one with --layer: {', '.join(layers)}")


def _by_gdal(source: InputFile, path: Path, name: str | None) -> Layer:
    import pyogrio

    def read(encoding: str | None) -> Any:
        layers = [layer for layer, kind in pyogrio.list_layers(path) if kind]
        return pyogrio.raw.read(path, layer=_choose(source, layers, name), encoding=encoding)

    # A shapefile that does not state its encoding is mostly UTF-8, and else Western European.
    is_unstated = path.suffix == ".shp" and not path.with_suffix(".cpg").exists()
    try:
        with warnings.catch_warnings(action="ignore"):
            meta, _, shapes, columns = read("ISO-8859-1" if is_unstated else None)
        fields = {key: each.tolist() for key, each in zip(meta["fields"], columns, strict=True)}
        outlines = shapely.from_wkb(shapes, on_invalid="fix").tolist()
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(path), source.name)
        raise source.error(f"is truncated or damaged ({cause[:200]})") from None
    if is_unstated:
        fields = {key: _as_utf8_if_it_is(values) for key, values in fields.items()}
    return Layer(outlines, fields, meta["crs"])


def _as_utf8_if_it_is(values: list[Any]) -> list[Any]:
    try:
        return [v.encode("latin-1").decode() if isinstance(v, str) else v for v in values]
    except UnicodeError:
        return values


def _geojson(source: InputFile, content: bytes) -> Layer:
    try:
        text = content.decode(json.detect_encoding(content)).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError:
        if not content.lstrip().startswith(b"{"):
            raise source.error("is not a file of features", _FORMATS) from None
        raise source.error("is not UTF-8 text", "Save it as UTF-8") from None
    if not text.lstrip().startswith("{"):
        raise source.error("is not a file of features" if text.strip() else "is empty", _FORMATS)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise source.error(f"is not valid JSON ({error})", "Save it again as GeoJSON") from None
    try:
        features = document["features"] if document["type"] != "Feature" else [document]
        shapes = [
            each["geometry"] and shapely.geometry.shape(each["geometry"]) for each in features
        ]
        records = [
            ({"id": each["id"]} if "id" in each else {}) | (each.get("properties") or {})
            for each in features
        ]
        # Older GeoJSON could name another CRS, and GIS programs still write that.
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else "OGC:CRS84"
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise source.error(f"is not a GeoJSON feature collection ({cause})", _FORMATS) from None
    names = dict.fromkeys(name for record in records for name in record)
    fields = {name: [record.get(name) for record in records] for name in names}
    return Layer([shape or None for shape in shapes], fields, crs)
