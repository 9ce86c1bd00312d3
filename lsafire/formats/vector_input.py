"""Reads one layer of features. GDAL is shown only GeoPackages and shapefiles, told by content."""

import json
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import shapely
import shapely.geometry

from lsafire.formats.compression import ZIP, InputFile

GEOPACKAGE, SHAPEFILE = b"SQLite f", b"\x00\x00\x27\x0a"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# A .dbf may name its code page in this byte. These values name none.
CODE_PAGE_BYTE, NO_CODE_PAGE = slice(29, 30), (b"\x00", b"\x57")
LARGEST_BYTES = 200 * 10**6
_SMALLER = "Simplify the outlines, or keep only the regions that you need"
_FORMATS = "Save the regions as GeoJSON, a GeoPackage or a shapefile"


@dataclass(frozen=True)
class Layer:
    shapes: list[shapely.Geometry | None]
    fields: dict[str, list[Any]]  # one value for each shape
    crs: str | None
    guessed_encoding: str | None = None


def read_layer(path: Path, name: str | None, encoding: str | None = None) -> Layer:
    """`name` chooses among a GeoPackage's layers, or among the files of a ZIP archive.

    `encoding` replaces the one that a shapefile states.
    """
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
        parts = _shapefile_parts(source, beside)
        for suffix, part in parts.items():
            Path(folder, f"layer{suffix}").write_bytes(part)
        return _shapefile(source, Path(folder, "layer.shp"), parts, encoding)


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


def _shapefile(
    source: InputFile, path: Path, parts: dict[str, bytes], encoding: str | None
) -> Layer:
    """One that does not state its encoding is mostly UTF-8, and else Western European."""
    stated = parts.get(".cpg", b"").decode("latin-1").strip()[:40]
    remedy = "Name the right one with --encoding, as in --encoding cp1252"
    try:
        if stated and not encoding:
            return _by_gdal(source, path, None)
        raw = _by_gdal(source, path, None, "ISO-8859-1")
        if encoding:
            return _decoded(raw, encoding)
        with suppress(UnicodeError):
            return _decoded(raw, "utf-8")
        if parts[".dbf"][CODE_PAGE_BYTE] not in NO_CODE_PAGE:
            with suppress(UnicodeError):
                return replace(
                    _by_gdal(source, path, None), guessed_encoding="its table's code page"
                )
        return replace(_decoded(raw, "cp1252", "replace"), guessed_encoding="cp1252 (Western)")
    except UnicodeError:
        given = encoding or f"{stated}, which its .cpg file states"
        raise source.error(f"has text that is not in the encoding {given}", remedy) from None
    except LookupError:
        raise source.error(f"cannot be read in the unknown encoding {encoding}", remedy) from None


def _decoded(raw: Layer, encoding: str, errors: str = "strict") -> Layer:
    """From a layer that was read as Latin-1, which keeps every byte."""

    def text(value: Any) -> Any:
        return value.encode("latin-1").decode(encoding, errors) if isinstance(value, str) else value

    # A field's name is cut to 10 bytes, perhaps within a letter.
    names = (name.encode("latin-1").decode(encoding, "replace") for name in raw.fields)
    columns = (list(map(text, values)) for values in raw.fields.values())
    return replace(raw, fields=dict(zip(names, columns, strict=True)))


def _by_gdal(source: InputFile, path: Path, name: str | None, encoding: str | None = None) -> Layer:
    import pyogrio

    try:
        with warnings.catch_warnings(action="ignore"):
            layers = [layer for layer, kind in pyogrio.list_layers(path) if kind]
            chosen = _choose(source, layers, name)
            meta, _, shapes, columns = pyogrio.raw.read(path, layer=chosen, encoding=encoding)
        fields = {key: each.tolist() for key, each in zip(meta["fields"], columns, strict=True)}
        outlines = shapely.from_wkb(shapes, on_invalid="fix").tolist()
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        if isinstance(error, UnicodeError) and path.suffix == ".shp":
            raise
        cause = str(error).replace(str(path), source.name)
        raise source.error(f"is truncated or damaged ({cause[:200]})") from None
    return Layer(outlines, fields, meta["crs"])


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
        RecursionError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise source.error(f"is not a GeoJSON feature collection ({cause})", _FORMATS) from None
    names = dict.fromkeys(name for record in records for name in record)
    fields = {name: [record.get(name) for record in records] for name in names}
    return Layer([shape or None for shape in shapes], fields, crs)
