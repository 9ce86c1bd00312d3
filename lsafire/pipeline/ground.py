"""Geometry and static layers on an image's pixels. They cost more than a slot, so they are kept."""

import threading
from dataclasses import dataclass

import numpy as np

from lsafire.pipeline.layers import Layers
from lsafire.science.grid import Geometry, Grid, Window
from lsafire.science.slot import Service
from lsafire.science.surface import Surface

# The services' slots come interleaved. A full disk takes 190 MB.
GRIDS_KEPT = len(Service)


@dataclass(frozen=True)
class Ground:
    window: Window
    geometry: Geometry
    surface: Surface

    def cut(self, window: Window) -> "Ground":
        part = window.slices_in(self.window)
        return Ground(
            window,
            Geometry(*(values[part] for values in vars(self.geometry).values())),
            self.surface.cut(part),
        )


class Grounds:
    """For each grid, the smallest window that holds all those asked for so far."""

    def __init__(self, layers: Layers, volcano_radius_km: float) -> None:
        self._layers = layers
        self._volcano_radius_km = volcano_radius_km
        self._kept: dict[Grid, Ground] = {}  # the most recently used is last
        self._lock = threading.Lock()

    def of(self, grid: Grid, window: Window) -> Ground:
        with self._lock:
            ground = self._kept.pop(grid, None)
            if len(self._kept) == GRIDS_KEPT:
                del self._kept[next(iter(self._kept))]
            wanted = Window.around([window, ground.window]) if ground else window
            if not ground or ground.window != wanted:
                ground = self._compute(grid, wanted)
            self._kept[grid] = ground
            return ground.cut(window)

    def _compute(self, grid: Grid, window: Window) -> Ground:
        geometry = Geometry.of(grid, window)
        surface = Surface(
            # Line by line, the intermediates stay in the processor's cache.
            np.array(list(map(self._layers.land_cover.at, geometry.lon, geometry.lat))),
            self._layers.volcanoes.mask(grid, window, geometry, self._volcano_radius_km),
        )
        for shared in (*vars(geometry).values(), *vars(surface).values()):
            shared.flags.writeable = False
        return Ground(window, geometry, surface)
