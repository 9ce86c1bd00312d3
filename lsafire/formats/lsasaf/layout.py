"""How a dataset stores a quantity: value = stored / SCALING_FACTOR + OFFSET."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Dataset:
    """One row of a format's table. A value outside `valid` means that the file is damaged."""

    name: str
    scale: float = 1.0
    units: str = "p.n."
    valid: tuple[float, float] = (-np.inf, np.inf)
    dtype: str = "<i2"
    missing: int = -999

    @property
    def is_real(self) -> bool:
        return np.dtype(self.dtype).kind == "f"

    def pack(self, values: ArrayLike) -> NDArray[Any]:
        """The numbers to store. NaN, and a value too large for the type, become `missing`."""
        exact = np.asarray(values, np.float64) * self.scale
        if self.is_real:
            fits = np.abs(exact) <= np.finfo(self.dtype).max
            return np.where(fits, exact, self.missing).astype(self.dtype)
        stored = np.rint(exact)
        # A real value must not read as the missing one: it takes the nearer neighbour.
        stored = np.where(stored == self.missing, stored + np.where(exact < stored, -1, 1), stored)
        limits = np.iinfo(self.dtype)
        fits = (stored >= limits.min) & (stored <= limits.max)
        return np.where(fits, stored, self.missing).astype(self.dtype)

    def count_too_large(self, values: ArrayLike) -> int:
        """How many real values `pack` loses."""
        return int(np.count_nonzero((self.pack(values) == self.missing) & ~np.isnan(values)))
