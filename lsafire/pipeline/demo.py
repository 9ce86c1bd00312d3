"""Runs the real chain on simulated imagery and weather."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime

from lsafire.pipeline.demo_imagery import SLOTS, demo_slots
from lsafire.pipeline.demo_weather import run_demo_risk
from lsafire.pipeline.detection import Recipe, make_products
from lsafire.pipeline.events import follow_fires
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.outcome import Progress
from lsafire.pipeline.storing import store_products
from lsafire.settings import Settings
from lsafire.store.database import Database


@dataclass(frozen=True)
class Demo:
    first_slot: datetime
    last_slot: datetime
    fire_pixels: int
    frp_pixels: int
    first_risk_day: date
    last_risk_day: date

    def __str__(self) -> str:
        return (
            f"Simulated {self.first_slot:%Y-%m-%d %H:%M} to {self.last_slot:%H:%M} UTC over Iberia:"
            f" {self.fire_pixels:,} fire pixels and {self.frp_pixels:,} FRP records."
            f" Fire risk for {self.first_risk_day} to {self.last_risk_day}."
        )


def fill_demo(
    database: Database, settings: Settings, end: datetime, show: Callable[[Progress], None]
) -> Demo:
    recipe = Recipe(settings, load_layers(database))
    steps = SLOTS + 1
    slots = []
    for done, imagery in enumerate(demo_slots(end)):
        show(Progress(done, steps))
        slots.append(store_products(database, make_products(imagery, recipe)))
    follow_fires(database)
    show(Progress(SLOTS, steps))
    days = [each.day for each in run_demo_risk(database, end)]
    fdm, frp = zip(*slots, strict=True)
    counts = (sum(each.pixel_count for each in product) for product in (fdm, frp))
    return Demo(fdm[0].time, fdm[-1].time, next(counts), next(counts), min(days), max(days))
