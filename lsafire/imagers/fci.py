"""FCI, on Meteosat-12. Its two resolutions are two services, each with its own settings.

docs/reference/imagery.md says how well each constant is known.
"""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from lsafire.model.grid import Grid, Window
from lsafire.model.imager import Band, Channel, Imager, Sensor
from lsafire.model.slot import Service

# The official fire pixels lie within 0.001 pixel of this grid's centres. Nadir is a corner.
GRID = Grid(
    size=11136,
    centre=5568.5,
    step=1000.0,
    height=35786400.0,
    equatorial_radius=6378137.0,
    polar_radius=6356752.314245,
)
GRID_2KM = replace(GRID, size=5568, centre=2784.5, step=2000.0)

# A slot comes in chunks, from south to north. These are the rows of the 1 km grid, counted from the
# south, with which they end, as EUMETSAT measured them in real files.
CHUNKS = range(1, 41)
_LAST_ROWS = [number * GRID.size // len(CHUNKS) for number in range(len(CHUNKS) + 1)]
_LAST_ROWS[26:33] = 7258, 7556, 7856, 8133, 8391, 8649, 8908
# Lines around a box in which its pixels find their background.
BOX_MARGIN = 16

# EUMETSAT's values. Level 1c files carry their own, which the reader checks against these.
SENSORS = {
    "Meteosat-12": Sensor(
        Band(2644.3291, 0.99667156, 2.2583971),
        Band(949.97345, 0.99903220, 0.36442751),
        Band(813.12415, 0.99954486, 0.14765778),
        65.7278,
        71.4211,
    ),
}

HIGHEST_COUNT = 4095 - 204  # twelve bits, less the count of empty space
# The gain at 3.8 um, and the radiance at which its second, coarser gain ends.
MIR_GAIN = 0.00122469
HIGHEST_MIR_RADIANCE = 103.97  # 496 K

# The other gains, and the noise, are estimates. Only the simulator uses them.
_CHANNELS = {
    "reflectance_06": Channel("vis_06", 0.00645, 1.0, HIGHEST_COUNT),
    "reflectance_08": Channel("vis_08", 0.00701, 1.0, HIGHEST_COUNT),
    # Noise: 0.2 K at 300 K in each thermal channel.
    "bt_mir": Channel("ir_38", MIR_GAIN, 5.0, int(HIGHEST_MIR_RADIANCE / MIR_GAIN)),
    "bt_tir": Channel("ir_105", 0.0492, 7.0, HIGHEST_COUNT),
    "bt_120": Channel("ir_123", 0.0533, 7.0, HIGHEST_COUNT),
}


def _imager(name: str, title: str, grid: Grid) -> Imager:
    return Imager(
        name=name,
        title=title,
        channels=_CHANNELS,
        sensors=SENSORS,
        field_of_view=1.3 * grid.step,  # an estimate
        settings={
            "frp": {
                # Fitted to the band from 650 to 1350 K, and scaled as SEVIRI's official value is
                # to the same fit. It has not been compared with an official list.
                "coefficient": 12.05,
                "nadir_pixel_area_km2": (grid.step / 1000) ** 2,
                "saturation_bt": 495.0,
                "saturated_radiance": HIGHEST_MIR_RADIANCE,
            },
            # SEVIRI's 10 K would keep an eighth of Cyprus's real sunlit land out of the background.
            "fta": {"background_difference": 13.0},
        },
    )


FCI = _imager("fci", "FCI", GRID)
FCI_2KM = _imager("fci_2km", "FCI at 2 km", GRID_2KM)


def _service(name: str, label: str, imager: Imager, grid: Grid, id_block: int) -> Service:
    return Service(
        name,
        label=label,
        imager=imager,
        grid=grid,
        repeat_cycle=timedelta(minutes=10),
        # The scan is quicker near the poles, where swaths are short. This steady one is within
        # 15 s of the times in the names of real chunks, from the equator to northern Europe.
        first_line_delay=timedelta(0),
        line_interval=timedelta(seconds=590) / grid.size,
        id_block=id_block,
    )


HIGH_RESOLUTION = _service("mtg", "MTG", FCI, GRID, 4)
NORMAL_RESOLUTION = _service("mtg-2km", "MTG at 2 km", FCI_2KM, GRID_2KM, 3)


def chunk_window(number: int, grid: Grid = GRID) -> Window:
    """Where a chunk usually lies. Each file states its own rows."""
    before, last = (row * grid.size // GRID.size for row in _LAST_ROWS[number - 1 : number + 1])
    return Window(grid.size + 1 - last, 1, last - before, grid.size)


def chunks_for_box(west: float, south: float, east: float, north: float) -> list[int]:
    """The chunks, of either resolution, that a box of degrees needs; none if it is out of view."""
    if west > east:  # across the date line
        parts = chunks_for_box(west, south, 180, north) + chunks_for_box(-180, south, east, north)
        return sorted(set(parts))
    # Parallels bend on the image, and are furthest from the equator at the satellite's longitude.
    lon = np.append(np.linspace(west, east, 200), np.clip(GRID.longitude, west, east))
    lines, _ = GRID.line_column(lon, np.linspace(south, north, 200)[:, None])
    if np.isnan(lines).all():
        return []
    first, last = np.nanmin(lines) - BOX_MARGIN, np.nanmax(lines) + BOX_MARGIN
    windows = {number: chunk_window(number) for number in CHUNKS}
    return [n for n, each in windows.items() if each.last_line >= first and each.first_line <= last]
