from datetime import UTC, datetime

import numpy as np
import pytest

from lsafire.model.gridded import Axes, Field, Gridded, Quantity, Step
from lsafire.science.regridding import cut, resampled

TENTHS = Axes(10, 41, 0.1, 0.1, columns=10, rows=10)


@pytest.mark.parametrize(
    ("asked", "cells"),
    [
        ((10.3, 40.3, 10.7, 40.7), (10.3, 40.3, 10.7, 40.7)),
        ((10.29, 40.31, 10.71, 40.69), (10.2, 40.3, 10.8, 40.7)),
        ((10.35, 40.35, 10.35, 40.35), (10.3, 40.3, 10.4, 40.4)),
        ((11, 40, 11, 40), (10.9, 40, 11, 40.1)),
        ((-180, -90, 180, 90), (10, 40, 11, 41)),
    ],
)
def test_a_box_takes_the_cells_that_it_touches(asked, cells):
    assert cut(TENTHS, asked).box == cells


@pytest.mark.parametrize("asked", [(11, 40, 12, 41), (9, 40, 10, 41), (10, 50, 11, 50)])
def test_a_box_beside_the_grid_takes_none(asked):
    assert cut(TENTHS, asked) is None


def test_resampling_takes_the_nearest_value_and_drops_the_cells_areas():
    time = datetime(2016, 6, 1, tzinfo=UTC)
    flux = Quantity("flux", "A flux", cf={"cell_measures": "area: cell_area"})
    gridded = Gridded(
        Axes(0, 2, 1, 1, columns=2, rows=2),
        (Step(time, time),),
        (Field(flux, np.array([[[1.0, 2.0], [3.0, 4.0]]])),),
        {},
        per_cell=(Field(Quantity("cell_area", "Area"), np.ones((2, 2))),),
    )
    wider = resampled(gridded, Axes.filling((0.5, 0, 2.5, 2), 4, 2))
    np.testing.assert_array_equal(
        wider.layer(wider.fields[0], 0), [[1, 2, 2, np.nan], [3, 4, 4, np.nan]]
    )
    assert (wider.per_cell, wider.fields[0].quantity.cf) == ((), {})
    south = resampled(wider, Axes.filling((1, -1, 2, 1), 1, 2))
    np.testing.assert_array_equal(south.layer(south.fields[0], 0), [[4], [np.nan]])
