"""One product of one slot, with all that is stored about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.model.pixels import FirePixels, FrpPixels, Places
from lsafire.model.slot import Product, Slot
from lsafire.paths import as_text

# The name of a product's flag for every pixel: FRP-PIXEL's quality, or FD&M's class.
FLAGS = "flags"


@dataclass(frozen=True)
class Provenance:
    """How a product was made."""

    algorithm: str
    version: str
    inputs: tuple[str, ...] = ()  # file names
    settings: Mapping[str, Any] = field(default_factory=dict)
    layers: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "inputs", tuple(map(as_text, self.inputs)))
        object.__setattr__(self, "version", as_text(self.version))


@dataclass(frozen=True)
class SlotArray:
    """An image on `window`, or a list of records, which has none."""

    values: NDArray[Any]
    window: Window | None = None

    @property
    def extent(self) -> Window:
        """Where an image lies. One that has no window is of the full disk."""
        return self.window or Window(1, 1, *self.values.shape)


@dataclass(frozen=True)
class SlotProduct:
    slot: Slot
    satellite: str
    footprint: Footprint
    complete: bool
    provenance: Provenance
    pixels: FirePixels | FrpPixels
    places: Places
    # Arrays by name. Those not named here stay as stored: flags can arrive apart from their list.
    arrays: Mapping[str, SlotArray] = field(default_factory=dict)

    @property
    def product(self) -> Product:
        return Product.FRP_PIXEL if isinstance(self.pixels, FrpPixels) else Product.FDM
