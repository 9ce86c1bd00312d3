"""Keeps the geometry and the static layers of each grid: they cost more than a slot does."""

import threading
from dataclasses import dataclass

import numpy as np

from lsafire.imagers import SERVICES
from lsafire.model.grid import Geometry, Grid, Window
from lsafire.pipeline.layers import Layers
from lsafire.science.surface.land_cover import Surface

# The services' slots come interleaved. Each pixel takes 14 bytes.
GRIDS_KEPT = len(SERVICES)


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

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._kept: dict[tuple[Grid, float], CachedWindow] = {}  # the most recently used is last
        self._lock = threading.Lock()

    def of(self, grid: Grid, window: Window, volcano_radius_km: float) -> CachedWindow:
        with self._lock:
            cached = self._kept.pop((grid, volcano_radius_km), None)
            if len(self._kept) == GRIDS_KEPT:
                del self._kept[next(iter(self._kept))]
            wanted = Window.around([window, cached.window]) if cached else window
            if not cached or cached.window != wanted:
                cached = self._compute(grid, wanted, volcano_radius_km)
            self._kept[grid, volcano_radius_km] = cached
            return cached.cut(window)

    def _compute(self, grid: Grid, window: Window, volcano_radius_km: float) -> CachedWindow:
        geometry = Geometry.of(grid, window)
        surface = Surface(
            # Line by line, the intermediates stay in the processor's cache.
            np.array(list(map(self._layers.land_cover.at, geometry.lon, geometry.lat))),
            self._layers.volcanoes.mask(grid, window, geometry, volcano_radius_km),
        )
        for shared in (*vars(geometry).values(), *vars(surface).values()):
            shared.flags.writeable = False
        return CachedWindow(window, geometry, surface)
