"""The ground under the reports' maps."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from lsafire import builtin
from lsafire.model.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DOTS_ACROSS = 700


def draw_land(axes: "Axes", lon: Floats, lat: Floats) -> float:
    """The countries around some points. Returns the map's span in degrees."""
    from matplotlib.collections import PolyCollection

    span = max(float(np.ptp(lon)), float(np.ptp(lat)), 2.0)
    margin = span / 15
    lands = shapely.get_parts(list(builtin.countries().outlines.values()))
    rings = shapely.get_exterior_ring(shapely.simplify(lands, span / DOTS_ACROSS / 2))
    outlines = [shapely.get_coordinates(ring) for ring in rings]
    axes.add_collection(PolyCollection(outlines, fc="#eeeeea", ec="#9aa0a6", linewidths=0.4))
    axes.set(
        xlim=(lon.min() - margin, lon.max() + margin),
        ylim=(lat.min() - margin, lat.max() + margin),
        xlabel="longitude",
        ylabel="latitude",
        aspect=1 / np.cos(np.radians(np.median(lat))),
    )
    return span
