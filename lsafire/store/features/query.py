"""Which features are wanted, and in what order. All of it has been checked against the table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

import shapely

from lsafire.model.bounds import Box, Period

Value = bool | int | float | str | datetime
GEOMETRY = "geometry"


@dataclass(frozen=True)
class Name:
    """A property, `id` or GEOMETRY."""

    name: str


@dataclass(frozen=True)
class Operation:
    """CQL2's operators, in lower case. Those on time are spelt out as comparisons."""

    operator: str
    operands: tuple["Expression", ...]


Expression: TypeAlias = Operation | Name | Value | shapely.Geometry


@dataclass(frozen=True)
class FeatureQuery:
    period: Period = field(default_factory=Period)
    box: Box | None = None
    equal: Mapping[str, Value] = field(default_factory=dict)
    filter: Expression | None = None

    def mentions(self, name: str) -> bool:
        return name in self.equal or _mentions(self.filter, name)


@dataclass(frozen=True)
class SortKey:
    name: str
    descending: bool = False


@dataclass(frozen=True)
class Slice:
    """A run of the selection, in an order in which no two features tie."""

    order: tuple[SortKey, ...]
    after: tuple[Value | None, ...] | None = None  # the keys of the feature before the first
    offset: int = 0
    limit: int | None = None


def _mentions(expression: Expression | None, name: str) -> bool:
    if isinstance(expression, Operation):
        return any(_mentions(operand, name) for operand in expression.operands)
    return isinstance(expression, Name) and expression.name == name
