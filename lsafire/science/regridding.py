"""Cutting grids, and moving values between them by nearest neighbour: none is ever blended."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Grid, Window
from lsafire.model.gridded import Axes, Gridded

Edges = tuple[float, float, float, float]  # west, south, east, north
_SLACK = 1e-6  # of a cell: an edge typed as 10.3 must not take in the next cell by rounding


def cut(axes: Axes, edges: Edges) -> Axes | None:
    """The whole cells that a box touches; None if there are none. A line takes one row of them."""
    west, south, east, north = edges
    columns = _span(
        (west - axes.west) / axes.x_step, (east - axes.west) / axes.x_step, axes.columns
    )
    rows = _span((axes.north - north) / axes.y_step, (axes.north - south) / axes.y_step, axes.rows)
    if not (columns and rows):
        return None
    return replace(
        axes,
        west=round(axes.west + columns.start * axes.x_step, 10),
        north=round(axes.north - rows.start * axes.y_step, 10),
        columns=len(columns),
        rows=len(rows),
    )


def _span(low: float, high: float, count: int) -> range:
    low, high = (min(max(edge, -1.0), count + 1.0) for edge in (low, high))
    first = count - 1 if abs(high - count) + abs(low - count) < _SLACK else math.floor(low + _SLACK)
    return range(max(first, 0), min(max(math.ceil(high - _SLACK), first + 1), count))


def resampled(gridded: Gridded, axes: Axes) -> Gridded:
    """On other axes in the same projection. What was given per cell no longer holds."""
    old = gridded.axes
    if axes == old:
        return gridded
    rows = np.floor((old.north - axes.y) / old.y_step)[:, None]
    lookup = _flat(rows, np.floor((axes.x - old.west) / old.x_step), old.shape)
    if gridded.lookup is not None:
        lookup = np.append(gridded.lookup, np.int32(-1))[lookup]
    fields = tuple(
        replace(each, quantity=replace(each.quantity, cf=_without_measures(each.quantity.cf)))
        for each in gridded.fields
    )
    return replace(gridded, axes=axes, fields=fields, lookup=lookup, per_cell=())


def _without_measures(attributes: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in attributes.items() if name != "cell_measures"}


def pixel_lookup(view: Grid, window: Window, lon: Floats, lat: Floats) -> Integers:
    """For each latitude and longitude, the flat index of the window's pixel there, or -1."""
    lookup = np.empty((len(lat), len(lon)), np.int32)
    rows = max(1, 2**16 // len(lon))  # in strips, to keep the float64 intermediates small
    for row in range(0, len(lat), rows):
        line, column = np.rint(view.line_column(lon, lat[row : row + rows, None]))
        lookup[row : row + rows] = _flat(
            line - window.first_line, column - window.first_column, window.shape
        )
    return lookup


def _flat(row: Floats, column: Floats, shape: tuple[int, int]) -> Integers:
    inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
    return np.where(inside, row * shape[1] + column, -1).astype(np.int32)


def window_over(view: Grid, edges: Edges, within: Window) -> Window:
    """The pixels of `within` that a box of longitudes and latitudes can touch."""
    west, south, east, north = edges
    lon, lat = np.linspace(west, east, 129), np.linspace(south, north, 129)
    line, column = view.line_column(lon, lat[:, None])
    if np.isnan(line).all():
        return replace(within, lines=0, columns=0)
    # Between the samples, an edge can bulge by a trifle; at the limb, by a few dozen pixels.
    margin = 0.05 if np.isfinite(line).all() else 80
    top, left = (round(float(np.nanmin(each)) - margin) for each in (line, column))
    bottom, right = (round(float(np.nanmax(each)) + margin) for each in (line, column))
    return within.overlap(Window(top, left, bottom - top + 1, right - left + 1))
