"""The kinds of array that the algorithms pass around, and dataclasses of them."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Codes = NDArray[np.uint8]
Times = NDArray[np.datetime64]
Texts = NDArray[np.str_]
Columns = TypeVar("Columns")  # a dataclass of arrays of one length


def select(columns: Columns, which: Mask | Integers) -> Columns:
    return type(columns)(**{name: values[which] for name, values in vars(columns).items()})


def joined(parts: Sequence[Columns]) -> Columns:
    """End to end."""
    names = vars(parts[0])
    columns = {name: np.concatenate([getattr(each, name) for each in parts]) for name in names}
    return type(parts[0])(**columns)
