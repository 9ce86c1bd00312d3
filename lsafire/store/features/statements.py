"""Writes a statement's SQL once for each shape, since that takes longer than to read a small page.

A statement is first described as a tree of `Call`. Its shape is that tree without the values.
"""

from collections.abc import Callable
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import literal, types
from sqlalchemy.dialects.postgresql import ARRAY, psycopg

LARGEST_KEPT = 200  # calls and operands; a long filter's statement takes megabytes
_TYPES: dict[type, types.TypeEngine[Any]] = {
    bool: types.Boolean(),
    int: types.BigInteger(),
    float: types.Double(),
    str: types.Text(),
    bytes: types.LargeBinary(),
    datetime: types.DateTime(timezone=True),
}
_LIST_TYPES = {kind: ARRAY(each) for kind, each in _TYPES.items()}
_DIALECT = psycopg.dialect(paramstyle="numeric_dollar")  # type: ignore[no-untyped-call]


class Call(NamedTuple):
    """A function that builds SQL, and its operands.

    An operand that is no `Call` or `Bound` is part of the shape, so it must not be a client's text.
    """

    function: Callable[..., Any]
    operands: tuple[Any, ...]


class Bound(NamedTuple):
    """A value that is sent as a parameter."""

    value: Any
    type: types.TypeEngine[Any]


class _Position(NamedTuple):
    number: int  # among a statement's values


def call(function: Callable[..., Any], *operands: Any) -> Call:
    return Call(function, operands)


def bound(value: Any) -> Bound:
    is_list = isinstance(value, list)
    return Bound(value, _LIST_TYPES[type(value[0])] if is_list else _TYPES[type(value)])


def size(tree: Any) -> int:
    return 1 + sum(map(size, tree.operands)) if isinstance(tree, Call) else 1


def built(tree: Any) -> Any:
    """As SQLAlchemy's objects."""
    if isinstance(tree, Call):
        return tree.function(*map(built, tree.operands))
    return literal(tree.value, tree.type) if isinstance(tree, Bound) else tree


def written(statement: Call, inline: bool = False) -> tuple[str, list[Any]]:
    """The text and the parameters, for psycopg's raw cursors.

    `inline` writes the values into the text, so they must not be a client's text. The service sets
    `force_custom_plan`, so PostgreSQL keeps the plan only of a statement without parameters.
    """
    values: list[Any] = []

    def shape(tree: Any) -> Any:
        if isinstance(tree, Call):
            return Call(tree.function, tuple(map(shape, tree.operands)))
        if isinstance(tree, Bound) and inline:
            return call(_inlined, *tree)
        if isinstance(tree, Bound):
            values.append(tree.value)
            return Bound(_Position(len(values) - 1), tree.type)
        return tree

    write = _write if size(statement) <= LARGEST_KEPT else _write.__wrapped__
    text, parameters = write(shape(statement))
    return text, [values[each.number] if type(each) is _Position else each for each in parameters]


def _inlined(value: Any, kind: types.TypeEngine[Any]) -> Any:
    return literal(value, kind, literal_execute=True)


@lru_cache(maxsize=500)
def _write(shape: Call) -> tuple[str, list[Any]]:
    """The parameters are positions, and the constants of the table's own definition."""
    compiled = built(shape).compile(dialect=_DIALECT, compile_kwargs={"render_postcompile": True})
    parameters = compiled.params
    return str(compiled), [parameters[name] for name in compiled.positiontup]
