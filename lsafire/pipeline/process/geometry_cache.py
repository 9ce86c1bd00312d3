"""Keeps each grid's geometry and static layers on disk: they cost more than a slot does.

A file holds one array for some whole lines of a grid. It is made when it is first needed.
"""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire import __version__
from lsafire.model.grid import Geometry, Grid, Window
from lsafire.paths import home
from lsafire.pipeline.layers import Layers
from lsafire.science.surface.land_cover import Surface
from lsafire.threads import load_safely

FILE_LINES = 232
_COMPUTING = threading.Lock()  # neighbouring strips need the same files


def geometry_and_surface(
    grid: Grid, window: Window, layers: Layers, volcano_radius_km: float
) -> tuple[Geometry, Surface]:
    folder = home() / "geometry" / digest(grid)
    layers_key = digest(__version__, layers.names, volcano_radius_km)
    angles = np.empty((3, *window.shape), np.float32)
    codes = np.empty((2, *window.shape), np.uint8)

    def fill(block: Window) -> None:
        def surface() -> NDArray[Any]:
            geometry = Geometry(*block_angles)
            # Line by line, the intermediates stay in the processor's cache.
            cover = list(map(layers.land_cover.at, geometry.lon, geometry.lat))
            volcano = layers.volcanoes.mask(grid, block, geometry, volcano_radius_km)
            return np.array([cover, volcano], np.uint8)

        block_angles = _kept(
            folder / f"{block.first_line}-angles.{digest(__version__)}",
            lambda: np.array(list(vars(Geometry.of(grid, block)).values())),
        )
        block_codes = _kept(folder / f"{block.first_line}-surface.{layers_key}", surface)
        part = block.overlap(window)
        angles[:, *part.slices_in(window)] = block_angles[:, *part.slices_in(block)]
        codes[:, *part.slices_in(window)] = block_codes[:, *part.slices_in(block)]

    first = window.first_line - (window.first_line - 1) % FILE_LINES
    for line in range(first, window.last_line + 1, FILE_LINES):
        fill(Window(line, 1, FILE_LINES, grid.size).overlap(grid.full_disk))
    return Geometry(*angles), Surface(codes[0], codes[1].view(bool))


def digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:16]


def _kept(path: Path, compute: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    """The path's suffix stands for all that the array depends on."""
    if (values := _load(path)) is None:
        with _COMPUTING:
            if (values := _load(path)) is None:
                values = compute()
                # On a full or read-only disk, the next slot computes it again.
                with suppress(OSError):
                    _save(path, values)
    return values


def _load(path: Path) -> NDArray[Any] | None:
    try:
        return np.asarray(load_safely(lambda: np.load(path, mmap_mode="r")))
    except (OSError, ValueError, EOFError):
        return None


def _save(path: Path, values: NDArray[Any]) -> None:
    """Other processes see the whole file or none. It replaces those with another suffix."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        with (Path(scratch) / path.name).open("wb") as file:
            np.save(file, values)
            file.flush()
            os.fsync(file.fileno())
        for outdated in path.parent.glob(f"{path.stem}.*"):
            outdated.unlink(missing_ok=True)
        Path(file.name).replace(path)
