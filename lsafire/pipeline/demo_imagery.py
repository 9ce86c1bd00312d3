"""The demo's imagery: six simulated hours of wildfires in Iberia and around it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from lsafire.formats import builtin
from lsafire.science.arrays import Mask
from lsafire.science.grid import Geometry, Grid, Window
from lsafire.science.imagery import Imagery
from lsafire.science.simulation import Conditions, add_fires, simulate_clouds, simulate_imagery
from lsafire.science.simulation.outbreaks import Outbreaks
from lsafire.science.slot import Service, Slot, Source
from lsafire.science.surface import LandCover

WINDOW = Window(420, 1560, 300, 450)  # about 34 to 46 N, 10 W to 5 E
SLOTS = 24
HOURS = 6.0
SEED = 7
WILDFIRES = 36
TWINS = 4  # of the largest get a second ignition beside them, and the two fronts meet
CONDITIONS = Conditions(SEED, cloud_cover=0.15, cirrus_cover=0.08, warming=4.0)
BURNABLE = (
    LandCover.BROADLEAF_EVERGREEN_FOREST,
    LandCover.BROADLEAF_DECIDUOUS_FOREST,
    LandCover.NEEDLELEAF_FOREST,
    LandCover.MIXED_FOREST,
    LandCover.WOODY_SAVANNA,
    LandCover.SAVANNA,
    LandCover.SHRUBLAND,
    LandCover.GRASSLAND,
)
MARGIN = 7  # pixels that a wildfire needs around it, with no water or town


def demo_slots(end: datetime) -> Iterator[Imagery]:
    """`SLOTS` slots in time order. The last is the one that starts at or just before `end`."""
    cycle = Service.ZERO_DEGREE.repeat_cycle
    end = end.astimezone(UTC)
    last = end - (end - end.replace(minute=0, second=0, microsecond=0)) % cycle
    times = [last - cycle * back for back in reversed(range(SLOTS))]
    grid = Grid()
    geometry = Geometry.of(grid, WINDOW)
    land_cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    random = np.random.default_rng(SEED)
    cloudiness = np.mean([simulate_clouds(t, WINDOW, CONDITIONS).cover for t in times[::3]], axis=0)
    barrier = np.isin(land_cover, (LandCover.WATER, LandCover.URBAN))
    sites = np.isin(land_cover, BURNABLE) & ~_near(barrier)
    # Wildfires favour the clearer half of the land, whatever the clouds of the day.
    outbreaks = _outbreaks(sites & (cloudiness <= np.median(cloudiness[sites])), random)
    for time in times:
        slot = Slot(time, Source.SIMULATED, Service.ZERO_DEGREE)
        imagery = simulate_imagery(slot, grid, WINDOW, geometry, land_cover, CONDITIONS)
        fires = outbreaks.burning((time - times[0]) / timedelta(hours=1), random)
        rows = np.rint(fires.line).astype(int) - WINDOW.first_line
        columns = np.rint(fires.column).astype(int) - WINDOW.first_column
        hidden = simulate_clouds(time, WINDOW, CONDITIONS).cover[rows, columns]
        yield add_fires(imagery, geometry, replace(fires, power=fires.power * (1 - hidden)))


def _near(barrier: Mask) -> Mask:
    """Within the margin of a barrier or of the window's edge."""
    padded = np.pad(barrier, MARGIN, constant_values=True)
    views = np.lib.stride_tricks.sliding_window_view(padded, (2 * MARGIN + 1,) * 2)
    return np.asarray(views.any(axis=(2, 3)))


def _outbreaks(sites: Mask, random: np.random.Generator) -> Outbreaks:
    rows, columns = random.choice(np.argwhere(sites), WILDFIRES, replace=False).T
    # Most wildfires are small and brief; the few large ones run further and last longer.
    size = np.linspace(1, 0, WILDFIRES) ** 2
    duration = 1.5 + 7 * size + random.uniform(0, 1.5, WILDFIRES)
    single = Outbreaks(
        line=WINDOW.first_line + rows + random.uniform(-0.5, 0.5, WILDFIRES),
        column=WINDOW.first_column + columns + random.uniform(-0.5, 0.5, WILDFIRES),
        start=random.uniform(-0.5, HOURS - 0.6 * duration.clip(max=HOURS + 2)),
        duration=duration,
        peak_power=300 * 12**size,
        speed=0.15 + 0.45 * size,
        heading=random.normal(np.radians(70), 0.4, WILDFIRES),
    )
    twins = Outbreaks(
        line=single.line[:TWINS] + 5,
        column=single.column[:TWINS] + 1,
        start=single.start[:TWINS] + 0.5,
        duration=0.8 * duration[:TWINS],
        peak_power=0.4 * single.peak_power[:TWINS],
        speed=single.speed[:TWINS],
        heading=np.radians(random.uniform(0, 30, TWINS)),
    )
    return single + twins
