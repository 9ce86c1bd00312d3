"""The stretches of time and space by which queries select."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sqlalchemy import ColumnElement  # the commands import this module to parse their options


@dataclass(frozen=True)
class Period:
    """Both ends belong to it, and None is an open end. A whole day ends at 23:59:59.999999."""

    start: datetime | None = None
    end: datetime | None = None

    def is_longer_than(self, length: timedelta) -> bool:
        return self.start is None or self.end is None or self.end - self.start > length

    def conditions(self, time: "ColumnElement[Any]") -> "list[ColumnElement[bool]]":
        """That a column lies within it."""
        return ([time >= self.start] if self.start else []) + (
            [time <= self.end] if self.end else []
        )

    def __and__(self, other: "Period") -> "Period":
        starts = [time for time in (self.start, other.start) if time]
        ends = [time for time in (self.end, other.end) if time]
        return Period(max(starts, default=None), min(ends, default=None))


@dataclass(frozen=True)
class Box:
    """In degrees, edges included. With `west` above `east` it crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    def parts(self) -> tuple["Box", ...]:
        """One or two boxes, none of which crosses the antimeridian."""
        if self.west <= self.east:
            return (self,)
        return Box(self.west, self.south, 180, self.north), Box(
            -180, self.south, self.east, self.north
        )


WORLD = Box(-180, -90, 180, 90)


@dataclass(frozen=True)
class Tile:
    """Of the tile matrix set WebMercatorQuad."""

    zoom: int
    row: int
    column: int

    def box(self, margin: float = 0) -> Box:
        """`margin` is a fraction of the tile's side."""
        side = 1 << self.zoom

        def longitude(column: float) -> float:
            return column / side * 360 - 180

        def latitude(row: float) -> float:
            return math.degrees(math.atan(math.sinh(math.pi * (1 - 2 * row / side))))

        return Box(
            longitude(self.column - margin),
            latitude(self.row + 1 + margin),
            longitude(self.column + 1 + margin),
            latitude(self.row - margin),
        )


@dataclass(frozen=True)
class Extent:
    """Where and when a collection has data. The default suits one that has none."""

    box: Box = WORLD
    period: Period = Period()
