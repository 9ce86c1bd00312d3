"""The demo: simulated wildfires and weather in Iberia, run through the real chain."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np

from lsafire import builtin
from lsafire.imagers import DEFAULT_SERVICE, SERVICES
from lsafire.model.arrays import Mask
from lsafire.model.grid import Geometry, Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Product, Service, Slot, Source
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.pipeline.results import Progress
from lsafire.pipeline.risk.job import RiskChain, StoredMap
from lsafire.pipeline.storing import store_products, track_events
from lsafire.science.alerts import AlertSettings
from lsafire.science.risk.chain import RiskSettings
from lsafire.science.risk.maps import Run
from lsafire.science.simulation import Conditions, add_fires, simulate_clouds, simulate_imagery
from lsafire.science.simulation.fires import Fires, Outbreaks
from lsafire.science.simulation.weather import summer_weather
from lsafire.science.surface.land_cover import LandCover
from lsafire.settings import Settings
from lsafire.store.alerts.raising import raise_next
from lsafire.store.alerts.subscriptions import Subscription, add_subscription
from lsafire.store.postgres.database import Database
from lsafire.store.risk.reader import noon

# From a cold start, the codes need about this long to reach a summer's values.
DAYS_BEFORE = 6

WINDOW = Window(420, 1560, 300, 450)  # about 34 to 46 N, 10 W to 5 E
MTG = SERVICES["mtg"]
# MTG has nine times the pixels, so it gets only Portugal and western Spain, and the last hours.
WINDOWS = {DEFAULT_SERVICE: WINDOW, MTG: Window(1500, 4750, 400, 400)}
MTG_HOURS = 3.0
HOURS = 6.0
SEED = 7
SUBSCRIPTION = Subscription("Demo", "Portugal", min_frp=0, receivers=[])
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


@dataclass(frozen=True)
class Demo:
    first_slot: datetime
    last_slot: datetime
    fire_pixels: int
    frp_pixels: int
    mtg_frp_pixels: int
    first_risk_day: date
    last_risk_day: date

    def __str__(self) -> str:
        return (
            f"Simulated {self.first_slot:%Y-%m-%d %H:%M} to {self.last_slot:%H:%M} UTC over Iberia:"
            f" {self.fire_pixels:,} fire pixels and {self.frp_pixels:,} FRP records from SEVIRI,"
            f" and {self.mtg_frp_pixels:,} FRP records from MTG in the west."
            f" Fire risk for {self.first_risk_day} to {self.last_risk_day}."
        )


def fill_demo(
    database: Database, settings: Settings, end: datetime, show: Callable[[Progress], None]
) -> Demo:
    config = ProcessingConfig(settings, load_layers(database))
    steps = sum(len(_slot_times(end, service)) for service in WINDOWS) + 1
    stored = []
    with database.write() as connection:
        # It has no receiver: the alerts are only to be seen in the API.
        add_subscription(connection, SUBSCRIPTION, builtin.countries().outlines["PRT"], [])
    for done, imagery in enumerate(each for own in WINDOWS for each in demo_slots(end, own)):
        show(Progress(done, steps))
        stored += store_products(database, make_products(imagery, config))
    track_events(database)
    show(Progress(steps - 1, steps))
    days = [each.day for each in run_demo_risk(database, end)]
    while raise_next(database, AlertSettings(max_age_minutes=1e8)):
        pass
    times = [each.time for each in stored]
    counts: Counter[tuple[Service, Product]] = Counter()
    for each in stored:
        counts[each.service, each.product] += each.pixel_count
    return Demo(
        min(times),
        max(times),
        counts[DEFAULT_SERVICE, Product.FDM],
        counts[DEFAULT_SERVICE, Product.FRP_PIXEL],
        counts[MTG, Product.FRP_PIXEL],
        min(days),
        max(days),
    )


def run_demo_risk(database: Database, end: datetime) -> list[StoredMap]:
    """Stores some past days, then a forecast for the day of `end` and the two after it."""
    chain = RiskChain(database, RiskSettings(), source=Source.SIMULATED)
    today = end.astimezone(UTC).date()
    *past, first, second, third = (today + timedelta(days) for days in range(-DAYS_BEFORE, 3))
    runs = [(Run(chain.source, chain.window, noon(day), reanalysis=True), [day]) for day in past]
    runs.append((Run(chain.source, chain.window, noon(past[-1])), [first, second, third]))
    return [
        stored
        for run, days in runs
        for stored in chain.store(run, {day: summer_weather(day) for day in days})
    ]


def demo_slots(end: datetime, service: Service = DEFAULT_SERVICE) -> Iterator[Imagery]:
    """A service's view of the fires, in time order, up to the slot in which `end` lies."""
    times = _slot_times(end, DEFAULT_SERVICE)
    outbreaks, grid, window = _wildfires(times), service.grid, WINDOWS[service]
    geometry = Geometry.of(grid, window)
    land_cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    random = np.random.default_rng(SEED)
    for time in _slot_times(end, service):
        slot = Slot(time, Source.SIMULATED, service)
        imagery = simulate_imagery(slot, grid, window, geometry, land_cover, CONDITIONS)
        fires = outbreaks.burning((time - times[0]) / timedelta(hours=1), random)
        rows = np.rint(fires.line).astype(int) - WINDOW.first_line
        columns = np.rint(fires.column).astype(int) - WINDOW.first_column
        hidden = simulate_clouds(time, WINDOW, CONDITIONS).cover[rows, columns]
        line, column = grid.line_column(*DEFAULT_SERVICE.grid.lonlat(fires.line, fires.column))
        seen = Fires(line, column, fires.power * (1 - hidden), fires.temperature)
        yield add_fires(imagery, geometry, seen)


def _slot_times(end: datetime, service: Service) -> list[datetime]:
    cycle, end = service.repeat_cycle, end.astimezone(UTC)
    last = end - (end - end.replace(minute=0, second=0, microsecond=0)) % cycle
    count = timedelta(hours=MTG_HOURS if service == MTG else HOURS) // cycle
    return [last - cycle * back for back in reversed(range(count))]


def _wildfires(times: list[datetime]) -> Outbreaks:
    """On the grid of `WINDOW`."""
    geometry = Geometry.of(DEFAULT_SERVICE.grid, WINDOW)
    land_cover = builtin.land_cover().at(geometry.lon, geometry.lat)
    cloudiness = np.mean([simulate_clouds(t, WINDOW, CONDITIONS).cover for t in times[::3]], axis=0)
    barrier = np.isin(land_cover, (LandCover.WATER, LandCover.URBAN))
    sites = np.isin(land_cover, BURNABLE) & ~_near(barrier)
    # Wildfires favour the clearer half of the land, whatever the clouds of the day.
    clearer = sites & (cloudiness <= np.median(cloudiness[sites]))
    return _outbreaks(clearer, np.random.default_rng(SEED))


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
        start=random.uniform(-0.5, HOURS - 0.25 * duration.clip(max=HOURS + 2)),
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
