"""What the store hands to the calculations. Times are whole seconds since 1970."""

from dataclasses import dataclass, replace

import numpy as np

from lsafire.imagers import DEFAULT_SERVICE
from lsafire.model.arrays import Floats, Integers, Mask, Texts
from lsafire.model.footprint import Footprint
from lsafire.model.slot import Product, Service, Source


@dataclass(frozen=True)
class PixelFilter:
    """Which pixels are summed. Without a `source`, each slot has the first of `Source`."""

    service: Service = DEFAULT_SERVICE
    source: Source | None = None
    min_confidence: float | None = None
    max_view_zenith: float | None = None
    static_sources: bool = True
    product: Product = Product.FRP_PIXEL
    event_id: int | None = None

    @property
    def slot_seconds(self) -> int:
        return int(self.service.repeat_cycle.total_seconds())

    @property
    def takes_all_pixels(self) -> bool:
        return self == PixelFilter(self.service, self.source)

    def narrowed(self, footprint: Footprint) -> Footprint:
        """Ground beyond the chosen view zenith angle is not observed, rather than free of fire."""
        if self.max_view_zenith is None or self.max_view_zenith >= footprint.max_view_zenith:
            return footprint
        return replace(footprint, max_view_zenith=self.max_view_zenith)


@dataclass(frozen=True)
class Ledger:
    """The slots that count, in order of time."""

    selection: PixelFilter
    time: Integers
    source: Texts
    pixel_count: Integers  # on the whole disk
    has_flags: Mask
    footprint: Integers  # a place in `footprints`
    footprints: tuple[Footprint, ...]

    def __len__(self) -> int:
        return len(self.time)

    def only(self, chosen: Mask | slice) -> "Ledger":
        names = ("time", "source", "pixel_count", "has_flags", "footprint")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})


@dataclass(frozen=True)
class PowerSums:
    """One entry for each slot and zone that has fires. Powers are in MW."""

    time: Integers
    zone: Integers
    pixel_count: Integers
    frp: Floats
    frp_clear_sky: Floats  # each pixel's over its cell's clear fraction; NaN without flags
    shared_error: Floats  # the coefficient's, which is the same fault in every pixel
    own_variance: Floats  # of the other errors, in MW2


def split_errors(
    frp: Floats, uncertainty: Floats, error_coefficient: Floats
) -> tuple[Floats, Floats]:
    """Each pixel's `shared_error` and `own_variance`. Give zero for what is unknown."""
    shared = frp * error_coefficient
    return shared, np.maximum(uncertainty * uncertainty - shared * shared, 0.0)


def combined_error(shared_error: Floats, own_variance: Floats) -> Floats:
    """Of a sum of pixels: shared errors have been added as they are, the rest in quadrature."""
    return np.sqrt(shared_error**2 + own_variance)


def ratio(numerator: Floats | Integers, denominator: Floats | Integers) -> Floats:
    """NaN where the denominator is zero."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))
