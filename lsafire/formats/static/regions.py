"""Named polygons from GeoJSON, a GeoPackage or a shapefile, in any CRS."""

import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import shapely

from lsafire.errors import InputError
from lsafire.formats.tabular.table import listed, looks_garbled
from lsafire.formats.vector_input import Layer, read_layer
from lsafire.science.energy.area import Region, polygons_of

# The first of these fields that a file has names its regions.
NAME_FIELDS = ("name", "nome", "nom", "nombre", "region", "label", "title")
LONGEST_NAME = 200
NAME_ENCODING = "For a shapefile, name the right encoding with --encoding, as in --encoding cp1253"
# A straight edge bends in another CRS, so it is cut to this share of its polygon's size.
EDGE_STEP = 0.01


@dataclass(frozen=True)
class RegionOptions:
    name_field: str | None = None
    id_field: str | None = None
    layer: str | None = None
    crs: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class RegionFile:
    regions: list[Region]
    notes: list[str]


def read_regions(path: Path, options: RegionOptions) -> RegionFile:
    """Features with the same id make one region."""
    layer = read_layer(path, options.layer, options.encoding)
    if not layer.shapes:
        raise InputError(path, "has no features", "Save the regions' polygons in it")
    names = _texts(path, layer, _name_field(path, layer, options))
    id_field = _id_field(path, layer, options)
    ids = _texts(path, layer, id_field) if id_field else names
    to_lonlat = _transformer(path, options.crs or layer.crs)
    named: dict[str, str] = {}
    parts, repaired = defaultdict(list), []
    for key, name, shape in zip(ids, names, layer.shapes, strict=True):
        key = key.replace("/", "-")  # an id is one step of a URL's path
        outline = _in_lonlat(path, name, shape, to_lonlat)
        if not outline.is_valid:
            outline = shapely.union_all(shapely.make_valid(shapely.get_parts(outline)))
            repaired.append(key)
        if (outline := polygons_of(outline)).is_empty:
            raise InputError(path, f"has no area for {name!r}", "Draw each region as a polygon")
        if named.setdefault(key, name) != name:
            cause = f"gives the id {key!r} to both {named[key]!r} and {name!r}"
            raise InputError(path, cause, "Name a field that tells them apart with --id-field")
        parts[key].append(outline)
    regions = [
        Region(key, named[key], shapely.orient_polygons(polygons_of(shapely.union_all(outlines))))
        for key, outlines in parts.items()
    ]
    notes = [
        f"The outline of {key} crossed itself, and was repaired." for key in dict.fromkeys(repaired)
    ]
    return RegionFile(
        regions, notes + _on_spelling(path, layer, [*names, *ids]) + _on_merging(layer, ids)
    )


def _on_spelling(path: Path, layer: Layer, texts: list[str]) -> list[str]:
    if layer.guessed_encoding and (text := next((t for t in texts if not t.isascii()), None)):
        guess = f"In {layer.guessed_encoding}, one of its names is {text!r}"
        return [f"{path} has no .cpg file to state its encoding. {guess}. {NAME_ENCODING}."]
    if garbled := next(filter(looks_garbled, texts), None):
        return [f"{path} has the name {garbled!r}, which looks garbled. {NAME_ENCODING}."]
    return []


def _on_merging(layer: Layer, ids: list[str]) -> list[str]:
    """They may be one region's islands, or places that only share a name."""
    counts = Counter(ids)
    shared = [key for key, count in counts.items() if count > 1]
    if not shared:
        return []
    unique = [name for name, values in layer.fields.items() if len({*map(str, values)}) == len(ids)]
    remedy = f"give --id-field {' or '.join(unique[:3])}" if unique else "give each its own name"
    merged = listed(f"{key} ({counts[key]})" for key in shared)
    return [f"Features with the same id make one region: {merged}. To keep them apart, {remedy}."]


def read_outlines(path: Path, options: RegionOptions) -> list[Region]:
    """Each feature on its own, with its number as its id. It needs no name."""
    layer = read_layer(path, options.layer)
    if not layer.shapes:
        raise InputError(path, "has no features", "Save the polygons in it")
    field = next(filter(None, (_find(layer, name) for name in (*NAME_FIELDS, "id"))), None)
    to_lonlat, regions = _transformer(path, options.crs or layer.crs), []
    for number, shape in enumerate(layer.shapes, start=1):
        given = layer.fields[field][number - 1] if field else None
        name = f"feature {number}" if given in (None, "") else str(given)
        parts = shapely.make_valid(shapely.get_parts(_in_lonlat(path, name, shape, to_lonlat)))
        if (outline := polygons_of(shapely.union_all(parts))).is_empty:
            raise InputError(path, f"has no area for {name!r}", "Draw each as a polygon")
        regions.append(Region(str(number), name, outline))
    return regions


def _find(layer: Layer, name: str) -> str | None:
    alike = (field for field in layer.fields if field.strip().lower() == name.lower())
    return name if name in layer.fields else next(alike, None)


def _chosen(path: Path, layer: Layer, name: str) -> str:
    if (field := _find(layer, name)) is None:
        raise InputError(path, f"has no field {name!r}", f"Use one of: {', '.join(layer.fields)}")
    return field


def _name_field(path: Path, layer: Layer, options: RegionOptions) -> str:
    if options.name_field:
        return _chosen(path, layer, options.name_field)
    if usual := next(filter(None, (_find(layer, name) for name in NAME_FIELDS)), None):
        return usual
    texts = [
        name for name, values in layer.fields.items() if any(isinstance(v, str) for v in values)
    ]
    if len(candidates := texts or list(layer.fields)) == 1:
        return candidates[0]
    if options.id_field:
        return _chosen(path, layer, options.id_field)
    if not candidates:
        raise InputError(path, "has no field that names its regions", "Add a field called name")
    remedy = f"Choose one with --name-field: {', '.join(layer.fields)}"
    raise InputError(path, "has no field called name", remedy)


def _id_field(path: Path, layer: Layer, options: RegionOptions) -> str | None:
    if options.id_field:
        return _chosen(path, layer, options.id_field)
    field = _find(layer, "id")
    # GIS programs add a field of row numbers, or of nothing, by this name.
    return field if field and all(isinstance(v, str) for v in layer.fields[field]) else None


def _texts(path: Path, layer: Layer, field: str) -> list[str]:
    texts = []
    for number, value in enumerate(layer.fields[field], start=1):
        if isinstance(value, float):
            value = None if np.isnan(value) else int(value) if value.is_integer() else value
        text = " ".join(str("" if value is None else value).split())
        if any("\x80" <= each <= "\x9f" for each in text):  # Latin-1 has no letters there
            raise InputError(path, f"has a garbled {field} in feature {number}", NAME_ENCODING)
        has_controls = any(unicodedata.category(each) in ("Cc", "Cs") for each in text)
        if not text.strip(".") or has_controls or len(text) > LONGEST_NAME:
            raise InputError(
                path,
                f"has no usable {field} in feature {number}",
                f"Give each region a name of 1 to {LONGEST_NAME} printable characters",
            )
        texts.append(unicodedata.normalize("NFC", text))
    return texts


def _transformer(path: Path, crs: str | None) -> pyproj.Transformer:
    remedy = "Name it with --crs, as in --crs EPSG:4326"
    if crs is None:
        raise InputError(path, "does not state its CRS (a shapefile's is its .prj file)", remedy)
    try:
        return pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(path, f"cannot be placed with the CRS {crs[:80]!r}", remedy) from None


def _in_lonlat(
    path: Path, name: str, shape: shapely.Geometry | None, to_lonlat: pyproj.Transformer
) -> shapely.Geometry:
    if shape is None or shape.is_empty or shapely.get_dimensions(shape) < 2:
        kind = "no geometry" if shape is None or shape.is_empty else f"a {shape.geom_type}"
        raise InputError(path, f"has {kind} for {name!r}", "Draw each region as a polygon")
    shape = shapely.force_2d(shape)
    is_projected = to_lonlat.source_crs is not None and to_lonlat.source_crs.is_projected
    if is_projected and 0 < shape.envelope.length < np.inf and shape.is_valid:
        shape = shapely.segmentize(shape, shape.envelope.length * EDGE_STEP)
    placed = shapely.transform(shape, to_lonlat.transform, interleaved=False)
    points = shapely.get_coordinates(placed)
    if not (abs(points) <= (180.001, 90.001)).all():
        remedy = "Check its CRS, or name the right one with --crs"
        raise InputError(path, f"puts {name!r} beyond longitude 180 or latitude 90", remedy)
    rings = shapely.get_rings(shapely.get_parts(placed)) if is_projected else ()
    if any((abs(np.diff(shapely.get_coordinates(ring)[:, 0])) > 180).any() for ring in rings):
        raise InputError(path, f"has {name!r} across longitude 180", "Split it there")
    return placed
