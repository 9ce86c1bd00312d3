"""Where the stored FRP slots lie."""

from dataclasses import astuple

from lsafire.science.energy.cells import globe
from lsafire.science.gridded import Axes
from lsafire.science.regridding import cut
from lsafire.science.slot import Product
from lsafire.service.call import Call
from lsafire.service.features.api import slot_extent

frp_extent = slot_extent(Product.FRP_PIXEL)


def cells_in_view(call: Call, step: float) -> Axes:
    """The globe's cells of `step` degrees, as far as any slot has looked."""
    return cut(globe(step), astuple(frp_extent(call).box)) or globe(step)


def offered_cells(call: Call, step: float) -> Axes:
    """A client that names an area gets all of it, so that the answer fits its model's grid."""
    return globe(step) if call.text("bbox") else cells_in_view(call, step)
