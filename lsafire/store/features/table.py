"""Says how a table is read as features."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum
from functools import cached_property
from typing import Any

from sqlalchemy import ColumnElement, Connection, FromClause, Select, types

from lsafire.model.slot import Product
from lsafire.store.features.query import FeatureQuery

LookUp = Callable[[Connection, FeatureQuery], str]  # a value that depends on what is stored


class Kind(Enum):
    INTEGER = "integer"
    REAL = "real"  # single precision
    DOUBLE = "double"
    BOOLEAN = "boolean"
    TEXT = "text"
    TIME = "time"
    JSON = "json"  # a list or an object, which is shown but cannot be queried


_KINDS = (
    (types.Integer, Kind.INTEGER),
    (types.REAL, Kind.REAL),
    (types.Float, Kind.DOUBLE),
    (types.Boolean, Kind.BOOLEAN),
    (types.String, Kind.TEXT),
    (types.DateTime, Kind.TIME),
    (types.JSON, Kind.JSON),
    (types.ARRAY, Kind.JSON),
)


@dataclass(frozen=True)
class Property:
    """The column of that name, whose type it has."""

    name: str
    description: str
    unit: str | None = None  # UCUM
    choices: tuple[str, ...] = ()  # all the values that a text can have
    pattern: str | None = None  # or their form, where they are too many to list


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A table or subquery with a unique integer `id` and a `geom` in longitude and latitude.

    Pages are in the order of (`time`, `id`), which needs an index.
    """

    rows: FromClause
    properties: tuple[Property, ...]
    time: str = "time"  # the instant, or the interval's start
    end: str | None = None  # the start of the interval's last slot
    until: str | None = None  # the first instant after the interval, which is never null
    takes_region: bool = False  # whether `region=` selects its features, which have a `country`
    # Finds the partition of one feature. None means that there is no such id.
    time_of_id: Callable[[int], datetime | None] | None = None
    # The product whose entries in the ledger of slots count these rows.
    ledger: Product | None = None
    # A property, the value that it is taken to have, and the properties whose mention lifts that.
    implied: tuple[tuple[str, bool | LookUp, tuple[str, ...]], ...] = ()
    # The properties that are no columns, and how each is looked up for rows of the table.
    computed: Mapping[str, Callable[[FromClause], ColumnElement[Any]]] = field(default_factory=dict)
    # With `computed`: adds them all by one look-up, for the rows that are sent.
    extended: Callable[[FromClause], Select[*tuple[Any, ...]]] | None = None
    # For a computed integer property: a condition, fit for an index, that the rows with one of
    # the values in the given array meet.
    finders: Mapping[str, Callable[[ColumnElement[Any]], ColumnElement[bool]]] = field(
        default_factory=dict
    )
    # For a property that holds another feature's id: the id that a former one now stands for.
    current_ids: Mapping[str, Callable[[Connection, int], int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.computed and not self.extended:
            raise ValueError("computed properties need `extended`")

    def __deepcopy__(self, _: object) -> "FeatureTable":
        """It never changes, and pygeoapi copies its configuration for every page."""
        return self

    def column(self, name: str) -> ColumnElement[Any]:
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[str, ColumnElement[Any]]:
        computed = {name: look_up(self.rows) for name, look_up in self.computed.items()}
        return {**dict(self.rows.c.items()), **computed}

    def is_nullable(self, name: str) -> bool:
        return name not in ("id", self.time) and getattr(self.column(name), "nullable", True)

    def is_list(self, name: str) -> bool:
        return isinstance(self.column(name).type, types.ARRAY)

    @cached_property
    def choices(self) -> dict[str, tuple[str, ...]]:
        return {each.name: each.choices for each in self.properties if each.choices}

    @cached_property
    def patterns(self) -> dict[str, str]:
        return {each.name: each.pattern for each in self.properties if each.pattern}

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """Of `id` and each property."""
        names = ["id", *(each.name for each in self.properties)]
        return {
            name: next(kind for base, kind in _KINDS if isinstance(self.column(name).type, base))
            for name in names
        }

    @cached_property
    def queryables(self) -> tuple[str, ...]:
        return tuple(name for name, kind in self.kinds.items() if kind is not Kind.JSON)

    @cached_property
    def geometry_type(self) -> str:
        """POINT, POLYGON, MULTIPOLYGON or GEOMETRY."""
        return str(getattr(self.column("geom").type, "geometry_type", "GEOMETRY"))
