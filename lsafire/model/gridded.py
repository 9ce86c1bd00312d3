"""Fields on a regular grid through time: what a coverage is before it becomes a file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Grid, Window


@dataclass(frozen=True)
class Axes:
    """Equal cells, counted from the north-west corner of the first.

    Lengths are degrees of longitude and latitude, or metres of the projection of `view`.
    """

    west: float
    north: float
    x_step: float
    y_step: float
    columns: int
    rows: int
    view: Grid | None = None

    @classmethod
    def of_window(cls, view: Grid, window: Window) -> "Axes":
        west, step, _, north, _, _ = view.geotransform(window)
        return cls(west, north, step, step, window.columns, window.lines, view)

    @classmethod
    def filling(
        cls,
        box: tuple[float, float, float, float],
        columns: int,
        rows: int,
        view: Grid | None = None,
    ) -> "Axes":
        west, south, east, north = box
        return cls(
            west, north, (east - west) / columns, (north - south) / rows, columns, rows, view
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def window(self) -> Window:
        """The inverse of `of_window`."""
        if self.view is None:
            raise ValueError("Axes in degrees are no window of a disk")
        x, y = self.view.xy(0, 0)
        line, column = (y - self.y[0]) / self.y_step, (self.x[0] - x) / self.x_step
        return Window(round(float(line)), round(float(column)), self.rows, self.columns)

    @property
    def box(self) -> tuple[float, float, float, float]:
        """The outer edges: west, south, east, north."""
        x, y = self._x(np.array([0.0, self.columns])), self._y(np.array([0.0, self.rows]))
        return float(x[0]), float(y[1]), float(x[1]), float(y[0])

    @property
    def x(self) -> Floats:
        """The centres of the columns, from west to east."""
        return self._x(np.arange(self.columns) + 0.5)

    @property
    def y(self) -> Floats:
        """The centres of the rows, from north to south."""
        return self._y(np.arange(self.rows) + 0.5)

    @property
    def x_edges(self) -> Floats:
        return self._x(np.arange(self.columns + 1.0))

    @property
    def y_edges(self) -> Floats:
        return self._y(np.arange(self.rows + 1.0))

    # Rounded, so that a user who selects longitude 10.35 finds it.
    def _x(self, cells: Floats) -> Floats:
        return np.round(self.west + cells * self.x_step, 10)

    def _y(self, cells: Floats) -> Floats:
        return np.round(self.north - cells * self.y_step, 10)


@dataclass(frozen=True)
class Category:
    value: int
    name: str  # one word, as in "cold_start"
    meaning: str = ""


@dataclass(frozen=True)
class Quantity:
    """What a field holds. One with `categories` is written as whole numbers, with no unit."""

    name: str
    title: str
    unit: str = "1"  # as UDUNITS spells it
    description: str = ""
    categories: tuple[Category, ...] = ()
    cf: Mapping[str, str] = field(default_factory=dict)  # standard_name, cell_methods and the like


@dataclass(frozen=True)
class Field:
    """NaN stands for no value, in classes too."""

    quantity: Quantity
    values: Floats


@dataclass(frozen=True)
class LazyField:
    """A field that makes one step at a time, as float32, so that its length costs no memory.

    Writers take all fields of a step before the next step, which lets the fields share work.
    """

    quantity: Quantity
    at_step: Callable[[int], Floats]


@dataclass(frozen=True)
class Step:
    """Values that hold for [start, end)."""

    start: datetime
    end: datetime
    label: datetime | None = None  # for a product that goes by another time than its start

    @property
    def time(self) -> datetime:
        return self.label or self.start


@dataclass(frozen=True)
class Gridded:
    axes: Axes
    steps: tuple[Step, ...]
    fields: tuple[Field | LazyField, ...]  # each of shape (steps, rows, columns)
    attributes: Mapping[str, str]  # at least "title" and "source"; "warning" if it is not whole
    per_cell: tuple[Field, ...] = ()  # of shape (rows, columns); only netCDF carries them
    per_step: tuple[Field, ...] = ()  # of shape (steps,)
    # If set, `fields` lie on another grid, and this gives each cell's flat index in it, or -1.
    # A writer then needs memory for only one resampled layer at a time.
    lookup: Integers | None = None

    def __post_init__(self) -> None:
        for fields, shape in (
            (self.fields if self.lookup is None else (), (len(self.steps), *self.axes.shape)),
            (self.per_cell, self.axes.shape),
            (self.per_step, (len(self.steps),)),
        ):
            for each in fields:
                if isinstance(each, Field) and each.values.shape != shape:
                    raise ValueError(f"{each.quantity.name} is {each.values.shape}, not {shape}")

    def layer(self, field: Field | LazyField, step: int) -> Floats:
        """One field at one step, of shape (rows, columns)."""
        values: Floats = field.values[step] if isinstance(field, Field) else field.at_step(step)
        return values if self.lookup is None else looked_up(values, self.lookup)


def looked_up(values: Floats, lookup: Integers) -> Floats:
    """The values at flat indices, with NaN at -1."""
    return np.append(values, values.dtype.type(np.nan))[lookup]
