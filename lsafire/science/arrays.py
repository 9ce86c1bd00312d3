"""Names for the kinds of array that the algorithms pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Codes = NDArray[np.uint8]
Times = NDArray[np.datetime64]
Texts = NDArray[np.str_]
