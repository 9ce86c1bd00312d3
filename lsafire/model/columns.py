"""Declares a stored column once: the tables, the API and the Python functions all follow from it.

docs/development/adding-a-column.md has the recipe.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from functools import cache
from typing import Any, Literal, Self, get_type_hints

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times

SqlType = Literal[
    "real", "double precision", "smallint", "integer", "bigint", "boolean", "text", "timestamptz"
]
# The default of a field that a producer may leave out.
UNKNOWN: Any = object()
COUNTRY_CODE = "[A-Z]{3}"  # ISO 3166 alpha-3


@dataclass(frozen=True)
class Column:
    """Annotates a field of a `ColumnArrays`: `frp: Annotated[Floats, Column("Power.", "MW")]`."""

    description: str
    unit: str | None = None  # UCUM
    sql: SqlType | None = None  # by default, the usual one for the field's kind of array
    nullable: bool = True
    published: bool = True  # in the collections, and in the results of the Python functions
    choices: tuple[str, ...] = ()  # all the values that a text can have
    pattern: str | None = None  # or their form, where they are too many to list


@dataclass(frozen=True)
class _ArrayKind:
    sql: SqlType
    dtype: str
    unknown: object  # what stands for null; None if nothing can


_ARRAY_KINDS: dict[Any, _ArrayKind] = {
    Floats: _ArrayKind("real", "f8", np.nan),
    Integers: _ArrayKind("integer", "i8", None),
    Mask: _ArrayKind("boolean", "?", False),
    Texts: _ArrayKind("text", "U", ""),
    Times: _ArrayKind("timestamptz", "M8[us]", np.datetime64("NaT", "us")),
}


@dataclass(frozen=True)
class ColumnArrays:
    """Records, as one array for each field. NaN, NaT and the empty text are unknown values."""

    def __post_init__(self) -> None:
        for name in [name for name, values in vars(self).items() if values is UNKNOWN]:
            kind = _array_kinds(type(self))[name]
            if kind.unknown is None:
                raise TypeError(f"{name} can be unknown, so make it Floats, with sql='integer'")
            object.__setattr__(self, name, np.full(len(self), kind.unknown, kind.dtype))

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    @classmethod
    def columns(cls) -> dict[str, Column]:
        """The fields that are stored as they are, each with its SQL type."""
        kinds = _array_kinds(cls)
        return {
            name: replace(column, sql=column.sql or kinds[name].sql)
            for name, hint in get_type_hints(cls, include_extras=True).items()
            for column in getattr(hint, "__metadata__", ())
        }

    @classmethod
    def required(cls) -> list[str]:
        """The fields that every producer gives."""
        return [field.name for field in fields(cls) if field.default is MISSING]

    @classmethod
    def from_values(cls, values: Mapping[str, Sequence[Any]]) -> Self:
        """From Python values by field name. None is unknown, and times are in UTC."""
        arrays = {}
        for name, kind in _array_kinds(cls).items():
            known = values[name]
            if kind.sql == "timestamptz":
                known = [time and time.replace(tzinfo=None) for time in known]
            filled = [kind.unknown if value is None else value for value in known]
            arrays[name] = np.array(filled, kind.dtype)
        return cls(**arrays)


def _array_kinds(records: type) -> dict[str, _ArrayKind]:
    return {name: _ARRAY_KINDS[hint] for name, hint in _hints(records).items()}


_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)
