"""Groups pixels that touch. Each group within one image is a fire (Roberts et al. 2005)."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lsafire.model.arrays import Floats, Integers, Times
from lsafire.model.grid import MAX_GRID_SIZE

# A place is a pixel of a numbered image, as one integer. No grid is this wide, so none wraps.
SIDE = MAX_GRID_SIZE
# From a place to itself and its eight neighbours.
AROUND = np.array([line * SIDE + column for line in (-1, 0, 1) for column in (-1, 0, 1)])
FORWARD = AROUND[AROUND > 0]

Pairs = tuple[Integers, Integers]


def places(image: Integers | int, line: Integers | int, column: Integers | int) -> Integers:
    return np.asarray((np.asarray(image, np.int64) * SIDE + line) * SIDE + column)


def lines_and_columns(place: Integers) -> tuple[Integers, Integers]:
    return place // SIDE % SIDE, place % SIDE


def pairs_apart(keys: Integers, steps: Integers) -> Pairs:
    """The indices of each two of the distinct keys that lie one of the steps apart."""
    order = np.argsort(keys)
    ordered = keys[order]
    wanted = ordered + steps[:, None]
    found = np.searchsorted(ordered, wanted).clip(max=len(keys) - 1)
    step, index = np.nonzero(ordered[found] == wanted)
    return order[index], order[found[step, index]]


def groups(count: int, links: Iterable[Pairs]) -> Integers:
    """Numbers from 0 the groups that the links make of `count` things."""
    one, other = np.concatenate(list(links), axis=1)
    graph = coo_array((np.ones(len(one), bool), (one, other)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def label_fires(image: Integers | int, line: Integers, column: Integers) -> Integers:
    """Numbers from 0 the fires among distinct pixels. A shared corner is enough to touch."""
    return groups(len(line), [pairs_apart(places(image, line, column), FORWARD)])


def run_starts(*columns: Integers | Times) -> Integers:
    """The first row, and each in which a column differs from the row before."""
    is_start = np.ones(len(columns[0]), bool)
    is_start[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.flatnonzero(is_start)


def index_of_most(group: Integers, value: Floats | Integers) -> Integers:
    """For each group in turn, its greatest value's index: the first of equals."""
    order = np.lexsort((-value, group))
    return order[run_starts(group[order])]
