"""Checks CQL2 JSON against a table, so that no filter can fail in the database."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import shapely

from lsafire.service.cql2 import spatial, temporal
from lsafire.service.cql2.temporal import Span
from lsafire.service.cql2.text import parse_text, too_deep
from lsafire.service.crs import Crs
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.parsing import checked_geometry, nested_collections, parse_time
from lsafire.settings.service import ServiceSettings
from lsafire.store.features.conditions import ARITHMETIC, COMPARISONS, SPATIAL_RELATIONS, box_shape
from lsafire.store.features.query import GEOMETRY, Expression, Name, Operation
from lsafire.store.features.table import FeatureTable, Kind

NUMBER, TEXT, TIME, TRUTH, SHAPE = "a number", "a text", "a time", "true or false", "a geometry"
INTERVAL = "an interval"
_TYPES = {Kind.TEXT: TEXT, Kind.TIME: TIME, Kind.BOOLEAN: TRUTH}
_FOR_EVER = (datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC))
# PostgreSQL takes neither a null character nor half of a surrogate pair.
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class _Typed:
    type: str
    value: Any  # an Expression; a Span for a time or an interval
    label: str


def parse_filter(
    source: str, is_json: bool, table: FeatureTable, crs: Crs, limits: ServiceSettings
) -> Expression:
    if len(source) > limits.max_filter_length:
        raise too_long(limits)
    try:
        tree = json.loads(source) if is_json else parse_text(source, limits.max_filter_depth)
    except RecursionError:
        raise too_deep(limits.max_filter_depth) from None
    except ValueError as error:
        raise RequestError(f"filter is not CQL2 JSON: {str(error)[:100]}.") from None
    return _as(TRUTH, _Checker(table, crs, limits).read(tree, 0), "A filter")


def too_long(limits: ServiceSettings) -> RequestError:
    return over_limit(
        "The filter's length", None, limits.max_filter_length, "max_filter_length", "Shorten it"
    )


def _as(wanted: str, operand: _Typed, user: str) -> Any:
    if wanted in (TIME, INTERVAL) and isinstance(operand.value, str):
        return Span(*parse_time("filter", operand.value))
    if operand.type != wanted and (wanted, operand.type) != (INTERVAL, TIME):
        raise RequestError(f"{user} needs {wanted}, but {operand.label} is {operand.type}.")
    return operand.value


class _Checker:
    def __init__(self, table: FeatureTable, crs: Crs, limits: ServiceSettings) -> None:
        self._table, self._crs, self._limits = table, crs, limits
        self._terms = self._vertices = 0

    def read(self, node: Any, depth: int) -> _Typed:
        if depth > self._limits.max_filter_depth:
            raise too_deep(self._limits.max_filter_depth)
        match node:
            case bool():
                return _Typed(TRUTH, node, str(node).lower())
            case int() | float() if abs(node) < 1e308 and math.isfinite(node):
                return _Typed(NUMBER, node, quoted(node).strip("'"))
            case str() if not UNSTORABLE.search(node):
                return _Typed(TEXT, node, quoted(node))
            case {"property": str(name)}:
                return self._property(name)
            case {"timestamp": str(text)} | {"date": str(text)}:
                return _Typed(TIME, Span(*parse_time("filter", text)), quoted(text))
            case {"interval": [_, _] as ends}:
                return self._interval(ends, depth)
            case {"op": str(operator), "args": list(operands)}:
                return self._operation(operator.lower(), operands, depth + 1)
            case shapely.Geometry() | {"type": str()} | {"bbox": list()}:
                return _Typed(SHAPE, self._shape(node), "the geometry")
        raise RequestError(f"filter has {quoted(node)}, which is not a CQL2 expression.")

    def _property(self, name: str) -> _Typed:
        if name == GEOMETRY:
            return _Typed(SHAPE, Name(name), name)
        if name not in self._table.queryables:
            known = ", ".join([GEOMETRY, *self._table.queryables])
            raise RequestError(
                f"filter names {quoted(name)}, which cannot be queried. Put a text in single"
                f" quotes, or use one of: {known}."
            )
        kind = _TYPES.get(self._table.kinds[name], NUMBER)
        return _Typed(kind, Span(Name(name), Name(name)) if kind == TIME else Name(name), name)

    def _interval(self, ends: list[Any], depth: int) -> _Typed:
        start, end = (
            _FOR_EVER[n] if each == ".." else _as(TIME, self.read(each, depth + 1), "INTERVAL")[n]
            for n, each in enumerate(ends)
        )
        if isinstance(start, datetime) and isinstance(end, datetime) and start > end:
            raise RequestError("filter has an interval that ends before it starts.")
        return _Typed(INTERVAL, Span(start, end), "the interval")

    def _shape(self, node: Any) -> shapely.Geometry:
        if isinstance(node, dict) and "type" not in node:
            return box_shape(self._crs.box("BBOX", ",".join(map(str, node["bbox"]))))
        if isinstance(node, dict):
            try:
                node = shapely.geometry.shape(node)
            except (
                shapely.errors.ShapelyError,
                ValueError,
                TypeError,
                LookupError,
                AttributeError,
                OverflowError,
                RecursionError,
            ):
                raise RequestError(f"filter has {quoted(node)}, which is not GeoJSON.") from None
        if any(isinstance(part, shapely.GeometryCollection) for part in shapely.get_parts(node)):
            raise nested_collections("filter")
        self._vertices += shapely.get_num_coordinates(node)
        most = self._limits.max_vertices
        if self._vertices > most:
            raise over_limit(
                "The filter's number of vertices", None, most, "max_vertices", "Simplify it"
            )
        shape = checked_geometry("filter", self._crs.to_lonlat(node), most)
        # The parts of a collection may overlap, and GEOS cannot relate such parts to anything.
        is_collection = isinstance(shape, shapely.GeometryCollection)
        return shapely.union_all(shape.geoms) if is_collection else shape

    def _operation(self, operator: str, nodes: list[Any], depth: int) -> _Typed:
        self._count_terms(1)
        if operator == "in" and len(nodes) == 2 and isinstance(nodes[1], list):
            nodes = [nodes[0], *nodes[1]]
        if operator not in _OPERATORS:
            raise RequestError(f"filter uses {quoted(operator)}, which is not supported.")
        build, least, most = _OPERATORS[operator]
        if not least <= len(nodes) <= most:
            needed = least if least == most else f"at least {least}"
            raise RequestError(f"{operator.upper()} needs {needed} arguments, not {len(nodes)}.")
        operands = [self.read(node, depth) for node in nodes]
        if operator == "in" and not _is_plain_list(operands):
            self._count_terms(len(operands))
        if operator in ("and", "or"):
            self._count_terms(sum(not isinstance(each.value, Operation) for each in operands))
        kind = TEXT if operator == "casei" else NUMBER if operator in ARITHMETIC else TRUTH
        return _Typed(kind, build(operator, *operands), f"the result of {operator.upper()}")

    def _count_terms(self, count: int) -> None:
        self._terms += count
        if self._terms > (most := self._limits.max_filter_terms):
            raise over_limit(
                "The filter's number of terms", None, most, "max_filter_terms", "Use IN"
            )


def _all_of(wanted: str) -> Callable[..., Operation]:
    def build(operator: str, *operands: _Typed) -> Operation:
        return Operation(operator, tuple(_as(wanted, each, operator.upper()) for each in operands))

    return build


def _compare(sign: str, a: _Typed, b: _Typed) -> Operation:
    wanted = TIME if TIME in (a.type, b.type) else a.type
    if wanted in (SHAPE, INTERVAL):
        raise RequestError(f"{sign} cannot compare {wanted}. Use S_INTERSECTS or T_INTERSECTS.")
    left, right = (_as(wanted, each, f"The comparison with {a.label}") for each in (a, b))
    return temporal.compare(sign, left, right) if wanted == TIME else Operation(sign, (left, right))


def _between(_: str, value: _Typed, low: _Typed, high: _Typed) -> Operation:
    return Operation("and", (_compare(">=", value, low), _compare("<=", value, high)))


def _is_plain_list(operands: list[_Typed] | tuple[_Typed, ...]) -> bool:
    """Whether an IN list has only numbers or texts. SQL then gets it as one array."""
    subject, *choices = operands
    is_plain = all(isinstance(each.value, int | float | str) for each in choices)
    return is_plain and subject.type in (NUMBER, TEXT)


def _in(operator: str, subject: _Typed, *choices: _Typed) -> Operation:
    if _is_plain_list((subject, *choices)):
        return _all_of(subject.type)(operator, subject, *choices)
    return Operation("or", tuple(_compare("=", subject, each) for each in choices))


def _like(operator: str, value: _Typed, pattern: _Typed) -> Operation:
    text = pattern.value
    while isinstance(text, Operation) and text.operator == "casei":
        text = text.operands[0]
    if not isinstance(text, str) or (len(text) - len(text.rstrip("\\"))) % 2:
        raise RequestError("LIKE needs a pattern in quotes, which does not end in a lone \\.")
    return _all_of(TEXT)(operator, value, pattern)


def _is_null(operator: str, value: _Typed) -> Operation:
    return Operation(
        operator, (value.value.start if isinstance(value.value, Span) else value.value,)
    )


def _spatial(operator: str, *operands: _Typed) -> Expression:
    return spatial.relate(operator, *(_as(SHAPE, each, operator.upper()) for each in operands))


def _temporal(operator: str, *operands: _Typed) -> Operation:
    return temporal.relate(operator, *(_as(INTERVAL, each, operator.upper()) for each in operands))


# How each is built, and its least and greatest number of arguments.
_OPERATORS: dict[str, tuple[Callable[..., Expression], int, float]] = {
    **dict.fromkeys(("and", "or"), (_all_of(TRUTH), 2, math.inf)),
    **dict.fromkeys(ARITHMETIC, (_all_of(NUMBER), 2, 2)),
    **dict.fromkeys(COMPARISONS, (_compare, 2, 2)),
    **dict.fromkeys((f"s_{name}" for name in (*SPATIAL_RELATIONS, "disjoint")), (_spatial, 2, 2)),
    **dict.fromkeys(temporal.RELATIONS, (_temporal, 2, 2)),
    "not": (_all_of(TRUTH), 1, 1),
    "casei": (_all_of(TEXT), 1, 1),
    "between": (_between, 3, 3),
    "in": (_in, 2, math.inf),
    "like": (_like, 2, 2),
    "isnull": (_is_null, 1, 1),
}
