"""A selection as SQL. Every value from a client is a bound parameter."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import shapely
from sqlalchemy import (
    ColumnElement,
    Function,
    Grouping,
    and_,
    any_,
    case,
    cast,
    false,
    func,
    not_,
    or_,
    select,
    true,
    tuple_,
    types,
)

from lsafire.model.bounds import Box, Period
from lsafire.store.features.query import (
    GEOMETRY,
    Expression,
    FeatureQuery,
    Name,
    Operation,
    SortKey,
    Value,
)
from lsafire.store.features.statements import LARGEST_KEPT, Bound, Call, bound, built, call, size
from lsafire.store.features.table import FeatureTable, Kind

Sql = ColumnElement[Any]
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# On exact decimals, so that a confidence of 0.7 times 100 is 70. Division by zero gives null.
ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: a.op("/")(func.nullif(b, 0)),
    "%": lambda a, b: func.mod(a, func.nullif(b, 0)),
    "div": lambda a, b: func.div(a, func.nullif(b, 0)),
    "^": func.power,
}
SPATIAL_RELATIONS = (
    "intersects",
    "within",
    "contains",
    "equals",
    "touches",
    "overlaps",
    "crosses",
)


def conditions(table: FeatureTable, selection: FeatureQuery) -> list[Sql]:
    return [
        built(each) if size(each) <= LARGEST_KEPT else _Uncached(built(each))
        for each in described_conditions(table, selection)
    ]


def described_conditions(table: FeatureTable, selection: FeatureQuery) -> list[Call | Bound | Sql]:
    """The conditions, not yet built."""
    found: list[Call | Bound | Sql] = [*_during(table, selection.period)]
    if selection.box:
        found.append(call(or_, *(_in_box(table, part) for part in selection.box.parts())))
    found += [
        call(operator.eq, table.column(name), _bound(value, table.kinds[name]))
        for name, value in selection.equal.items()
    ]
    if selection.filter is not None:
        found.append(_filter(table, selection.filter))
    for name, finder in table.finders.items():
        wanted = [[selection.equal[name]]] if name in selection.equal else []
        for values in (*wanted, *_required_values(selection.filter, name)):
            if all(type(each) is int and abs(each) < 2**63 for each in values):
                found.append(call(finder, bound(list(values))))
    return found


def _required_values(expression: Expression | None, name: str) -> Iterator[Sequence[Any]]:
    """Each `name = value` and `name IN (values)` that has to hold for the filter to hold."""
    if not isinstance(expression, Operation):
        return
    if expression.operator == "and":
        for operand in expression.operands:
            yield from _required_values(operand, name)
    elif expression.operator in ("=", "in") and expression.operands[0] == Name(name):
        yield expression.operands[1:]


class _Uncached(Grouping[Any]):
    """SQLAlchemy keeps hundreds of compiled statements, and a long filter's takes megabytes."""

    inherit_cache = False


def _during(table: FeatureTable, period: Period) -> Iterator[Call]:
    """The feature's instant or interval shares an instant with the period."""
    time = table.column(table.time)
    if period.start and table.until:
        yield call(_lasts_past, time, table.column(table.until), bound(period.start))
    elif period.start:
        yield call(operator.ge, time, bound(period.start))
    if period.end:
        yield call(operator.le, time, bound(period.end))


def _lasts_past(time: Sql, until: Sql, instant: Sql) -> Sql:
    # Spares a walk through all earlier years, given an index on the duration.
    longest = select(func.max(until - time)).correlate(None).scalar_subquery()
    return and_(until > instant, time >= instant - longest)


def near(geom: Sql, box: Box, *exactly: Sql) -> Sql:
    """The index narrows the search in single precision, and the exact conditions decide."""
    return _near(geom, [*map(float, astuple(box))], *exactly)


def _near(geom: Sql, edges: Sequence[Sql | float], *exactly: Sql) -> Sql:
    envelope: Sql = Function("ST_MakeEnvelope", *edges, 4326)
    # Outside a CASE, the planner expects each to drop most rows, and shuns the order of time.
    return and_(geom.bool_op("&&")(envelope), case((and_(*exactly), true()), else_=false()))


def _in_box(table: FeatureTable, box: Box) -> Call:
    geom = table.column("geom")
    if table.geometry_type != "POINT":
        # The box of a line or a point would be no valid polygon.
        return call(_OPERATORS["s_intersects"], geom, _bound(box_shape(box)))
    return call(_point_in_box, geom, *(bound(float(edge)) for edge in astuple(box)))


def _point_in_box(geom: Sql, *edges: Sql) -> Sql:
    west, south, east, north = edges
    x, y = func.ST_X(geom), func.ST_Y(geom)
    return _near(geom, edges, x.between(west, east), y.between(south, north))


def box_shape(box: Box) -> shapely.Geometry:
    shapes = [shapely.box(*astuple(part)).convex_hull for part in box.parts()]
    return shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)


def after(table: FeatureTable, order: Sequence[SortKey], keys: Sequence[Value | None]) -> Call:
    """The features that follow the one with these keys."""
    values = [
        None if value is None else _bound(value, table.kinds[key.name])
        for key, value in zip(order, keys, strict=True)
    ]
    return call(_after, table, tuple(order), *values)


def _after(table: FeatureTable, order: Sequence[SortKey], *values: Sql | None) -> Sql:
    """Nulls come last in either direction."""
    columns = [table.column(key.name) for key in order]
    beyond = [operator.lt if key.descending else operator.gt for key in order]
    if len(set(beyond)) == 1 and not any(table.is_nullable(key.name) for key in order):
        # An index can start at a comparison of rows.
        return and_(beyond[0](tuple_(*columns), tuple_(*values)))
    later: Sql = false()
    for column, value, is_beyond in reversed(list(zip(columns, values, beyond, strict=True))):
        if value is None:
            later = column.is_(None) & later
        else:
            later = is_beyond(column, value) | column.is_(None) | ((column == value) & later)
    return later


def _filter(
    table: FeatureTable, expression: Expression, beside: Kind | None = None
) -> Call | Bound | Sql:
    if isinstance(expression, Name):
        return table.column("geom" if expression.name == GEOMETRY else expression.name)
    if not isinstance(expression, Operation):
        return _bound(expression, beside)
    name, operands = expression.operator, expression.operands
    if name in ARITHMETIC:
        return call(_calculate, name, *(_filter(table, each) for each in operands))
    kind = next((table.kinds.get(each.name) for each in operands if isinstance(each, Name)), None)
    if name == "in":
        return call(_OPERATORS[name], _filter(table, operands[0]), _bound_list(operands[1:], kind))
    return call(_OPERATORS[name], *(_filter(table, each, kind) for each in operands))


def _calculate(name: str, *numbers: Sql) -> Sql:
    return Grouping(ARITHMETIC[name](*(cast(each, types.Numeric()) for each in numbers)))


_OPERATORS: dict[str, Callable[..., Any]] = {
    **COMPARISONS,
    **{f"s_{name}": getattr(func, f"ST_{name.capitalize()}") for name in SPATIAL_RELATIONS},
    "s_covers": func.ST_Covers,
    "and": and_,
    "or": or_,
    # SQLAlchemy would write (NOT a) IS NULL without its brackets.
    "not": lambda value: Grouping(not_(value)),
    "in": lambda value, values: value == any_(values),
    "isnull": lambda value: value.is_(None),
    "like": lambda value, pattern: value.like(pattern),
    "casei": func.lower,
}


def _bound(value: Any, beside: Kind | None = None) -> Call | Bound:
    if isinstance(value, shapely.Geometry):
        return call(_from_wkb, bound(value.wkb))
    return bound(_as_stored(value, beside))


def _from_wkb(wkb: Sql) -> Sql:
    return func.ST_GeomFromWKB(wkb, 4326)


def _bound_list(values: Sequence[Any], beside: Kind | None) -> Bound:
    stored = [_as_stored(value, beside) for value in values]
    if any(isinstance(value, float) for value in stored):
        stored = [float(value) for value in stored]
    return bound(stored)


def _as_stored(value: Any, beside: Kind | None) -> Any:
    if isinstance(value, str):
        return str(value)  # a service or a member of an enumeration is its name
    if beside is Kind.REAL and type(value) in (int, float):
        # The stored 0.8 is 0.800000012 in double precision, and would not equal the client's.
        with np.errstate(over="ignore"):
            return float(np.float32(value))
    return float(value) if type(value) is int and abs(value) >= 2**63 else value
