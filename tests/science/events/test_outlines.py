"""Traced outlines, against Shapely's union of the pixels."""

import numpy as np
import pytest
import shapely

from lsafire.imagers.seviri import GRID
from lsafire.science import clusters
from lsafire.science.events.outlines import event_outlines


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_holes_islands_and_shared_corners_give_valid_outlines(share):
    event, line, column = np.nonzero(np.random.default_rng(0).random((20, 12, 12)) < share)
    line, column = line + 2300, column + 2500
    outlines = event_outlines(GRID, event * 7, clusters.places(3, line, column))
    assert shapely.is_valid(outlines).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(shapely.get_parts(outlines))).all()
    squares = shapely.box(line - 0.5, column - 0.5, line + 0.5, column + 0.5)
    for number, outline in enumerate(outlines):
        on_grid = shapely.transform(outline, GRID.line_column, interleaved=False)
        assert (on_grid ^ shapely.union_all(squares[event == number])).area < 0.05


def test_outlines_along_the_limb_are_valid():
    line, column = np.mgrid[40:700, 500:1857]
    radius = np.hypot(line - GRID.centre, column - GRID.centre)
    rim = (radius > 1795) & (radius < 1815) & (np.random.default_rng(0).random(line.shape) < 0.6)
    line, column = line[rim], column[rim]
    seen = np.isfinite(GRID.lonlat(line, column)[0])
    line, column = line[seen], column[seen]
    outlines = event_outlines(GRID, line // 4, clusters.places(0, line, column))
    assert shapely.is_valid(outlines).all()
    assert (shapely.area(outlines) > 0).all()
