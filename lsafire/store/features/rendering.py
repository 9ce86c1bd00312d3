"""Has PostgreSQL write each feature's text, so that Python never handles single values."""

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ClauseElement,
    ColumnElement,
    Text,
    case,
    cast,
    column,
    func,
    literal,
    literal_column,
)
from sqlalchemy.dialects import postgresql

from lsafire.store.features.table import FeatureTable, Kind

Sql = ColumnElement[Any]
MOST_ARGUMENTS = 100  # of a PostgreSQL function
# From here on PostgreSQL writes a number with an exponent.
_EXPONENT_FROM = {Kind.REAL: "1e6", Kind.DOUBLE: "1e15"}
# The same texts as in lsafire/formats/text_output.py.
_FORMULA = "^[-=+@\t\r\n]"


class Encoding(Enum):
    GEOJSON = "one text a feature"
    CSV = "one line a feature: the id, the geometry, the properties"
    VALUES = "the id, the properties, the geometry as WKB"


@dataclass(frozen=True)
class Rendering:
    encoding: Encoding
    properties: tuple[str, ...]
    geometry: bool = True
    srid: int = 4326
    latitude_first: bool = False  # in GeoJSON; files always have x before y


@lru_cache(maxsize=256)
def rendered(table: FeatureTable, rendering: Rendering) -> tuple[Sql, ...]:
    """The columns to select from the table's rows.

    They hold no client's text. They are compiled once, as that takes longer than a small query.
    """
    build = {Encoding.GEOJSON: _geojson, Encoding.CSV: _csv, Encoding.VALUES: _values}
    values = build[rendering.encoding](table, rendering)
    return tuple(literal_column(compiled(each)) for each in values)


def compiled(sql: ClauseElement) -> str:
    """With its values written in, so they must not be a client's."""
    dialect = postgresql.dialect(paramstyle="named")  # type: ignore[no-untyped-call]
    return str(sql.compile(dialect=dialect, compile_kwargs={"literal_binds": True}))


def time_text(time: Sql) -> Sql:
    """RFC 3339, since sessions are in UTC."""
    return func.replace(func.replace(cast(time, Text), " ", "T"), "+00", "Z", type_=Text)


def _geojson(table: FeatureTable, rendering: Rendering) -> list[Sql]:
    geom = _geometry(rendering)
    parts: list[Sql | str] = ['{"type":"Feature","id":', column("id"), ',"geometry":']
    if not rendering.geometry:
        parts.append("null")
    elif table.geometry_type == "POINT":
        # Unrounded, so that a box through the printed point holds it.
        x, y = [func.ST_X(geom), func.ST_Y(geom)][:: -1 if rendering.latitude_first else 1]
        parts += ['{"type":"Point","coordinates":[', x, ",", y, "]}"]
    else:
        geom = func.ST_ForcePolygonCCW(geom)
        geom = func.ST_FlipCoordinates(geom) if rendering.latitude_first else geom
        parts.append(func.coalesce(func.ST_AsGeoJSON(geom, 15, 0), "null"))
    parts.append(',"properties":{')
    for index, name in enumerate(rendering.properties):
        parts += [f'{"," if index else ""}"{name}":', *_json_value(table, name)]
    return [_joined([*parts, "}}"])]


def _json_value(table: FeatureTable, name: str) -> list[Sql | str]:
    value: Sql = column(name)
    kind, null = table.kinds[name], "null" if table.is_nullable(name) else ""
    if not null and (kind is Kind.TIME or name in table.choices):
        return ['"', *_plain(value, kind), '"']
    if kind is Kind.TIME:
        return [func.coalesce(literal('"') + time_text(value) + '"', null)]
    if kind in (Kind.TEXT, Kind.JSON):
        return [func.coalesce(func.to_json(value), null) if null else func.to_json(value)]
    return _plain(value, kind, null)


def _plain(value: Sql, kind: Kind, null: str = "") -> list[Sql | str]:
    """The value, and what must follow it. `concat` writes a number faster than a cast does."""
    endings: list[tuple[Sql, str]] = [(value.is_(None), null)] if null else []
    if kind in _EXPONENT_FROM:
        # Clients guess a field's type from the first values, and "50" would make it an integer.
        is_whole = (value == func.trunc(value)) & (func.abs(value) < _EXPONENT_FROM[kind])
        endings.append((is_whole, ".0"))
    elif kind is Kind.BOOLEAN:
        value = cast(value, Text)
    elif kind is Kind.TIME:
        value = time_text(value)
    return [value, case(*endings)] if endings else [value]


def _csv(table: FeatureTable, rendering: Rendering) -> list[Sql]:
    geom = _geometry(rendering)
    parts: list[Sql | str] = [column("id")]
    if rendering.geometry and table.geometry_type == "POINT":
        parts += [",", func.ST_X(geom), ",", func.ST_Y(geom)]
    elif rendering.geometry:
        parts += [',"', func.ST_AsText(geom), '"']
    for name in rendering.properties:
        parts += [",", *_cell(table, name)]
    return [_joined(parts)]


def _cell(table: FeatureTable, name: str) -> list[Sql | str]:
    value: Sql = column(name)
    kind = table.kinds[name]
    if kind not in (Kind.TEXT, Kind.JSON) or name in table.choices:
        return _plain(value, kind)
    text = cast(func.to_json(value) if kind is Kind.JSON else value, Text)
    harmless = case((text.regexp_match(_FORMULA), "'" + text), else_=text)
    quoted = func.concat('"', func.replace(harmless, '"', '""'), '"')
    return [case((text.regexp_match(f'{_FORMULA}|[",\r\n]'), quoted), else_=text)]


def _values(table: FeatureTable, rendering: Rendering) -> list[Sql]:
    values = [
        cast(func.to_json(column(name)), Text) if table.kinds[name] is Kind.JSON else column(name)
        for name in ("id", *rendering.properties)
    ]
    return [*values, *([func.ST_AsBinary(_geometry(rendering))] if rendering.geometry else [])]


def _geometry(rendering: Rendering) -> Sql:
    geom: Sql = column("geom")
    return geom if rendering.srid == 4326 else func.ST_Transform(geom, rendering.srid)


def _joined(parts: list[Sql | str]) -> Sql:
    merged: list[Sql | str] = []
    for part in parts:
        if isinstance(part, str) and merged and isinstance(merged[-1], str):
            merged[-1] += part
        else:
            merged.append(part)
    values = [literal(part) if isinstance(part, str) else part for part in merged]
    while len(values) > MOST_ARGUMENTS:
        values[:MOST_ARGUMENTS] = [func.concat(*values[:MOST_ARGUMENTS])]
    return func.concat(*values)
