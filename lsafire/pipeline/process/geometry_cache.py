"""Keeps the geometry and the static layers of each grid: they cost more than a slot does."""

import threading
from dataclasses import dataclass

import numpy as np

from lsafire.model.grid import Geometry, Grid, Window
from lsafire.model.slot import Service
from lsafire.pipeline.layers import Layers
from lsafire.science.surface.land_cover import Surface

# The services' slots come interleaved. A full disk takes 190 MB.
GRIDS_KEPT = len(Service)


@dataclass(frozen=True)
class CachedWindow:
    window: Window
    geometry: Geometry
    surface: Surface

    def cut(self, window: Window) -> "CachedWindow":
        part = window.slices_in(self.window)
        return CachedWindow(
            window,
            Geometry(*(values[part] for values in vars(self.geometry).values())),
            self.surface.cut(part),
        )


class GeometryCache:
    """For each grid, the smallest window that holds all those asked for so far."""

    def __init__(self, layers: Layers, volcano_radius_km: float) -> None:
        self._layers = layers
        self._volcano_radius_km = volcano_radius_km
        self._kept: dict[Grid, CachedWindow] = {}  # the most recently used is last
        self._lock = threading.Lock()

    def of(self, grid: Grid, window: Window) -> CachedWindow:
        with self._lock:
            cached = self._kept.pop(grid, None)
            if len(self._kept) == GRIDS_KEPT:
                del self._kept[next(iter(self._kept))]
            wanted = Window.around([window, cached.window]) if cached else window
            if not cached or cached.window != wanted:
                cached = self._compute(grid, wanted)
            self._kept[grid] = cached
            return cached.cut(window)

    def _compute(self, grid: Grid, window: Window) -> CachedWindow:
        geometry = Geometry.of(grid, window)
        surface = Surface(
            # Line by line, the intermediates stay in the processor's cache.
            np.array(list(map(self._layers.land_cover.at, geometry.lon, geometry.lat))),
            self._layers.volcanoes.mask(grid, window, geometry, self._volcano_radius_km),
        )
        for shared in (*vars(geometry).values(), *vars(surface).values()):
            shared.flags.writeable = False
        return CachedWindow(window, geometry, surface)
