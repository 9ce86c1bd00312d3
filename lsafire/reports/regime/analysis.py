"""Works out the fire regime of an area and a period from the stored detections."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from lsafire.errors import LsafireError
from lsafire.formats import builtin
from lsafire.model.arrays import Floats
from lsafire.model.bounds import Period
from lsafire.model.slot import Product
from lsafire.pipeline.results import Progress
from lsafire.science.energy.area import WORLD, Area
from lsafire.science.energy.observed_fraction import Land
from lsafire.science.energy.steps import as_time, slots_within
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.science.regime.counts import FireCounts
from lsafire.science.regime.cycles import Cycle, daily_cycle, weekly_cycle
from lsafire.science.regime.magnitudes import extrapolate
from lsafire.store.energy.detections import read_detections, read_detectors
from lsafire.store.energy.ledger import read_ledger, stored_period
from lsafire.store.ids import END, EPOCH
from lsafire.store.postgres.database import Connection, Database

UNOBSERVED = "No stored slot observed that area in that period. lsafire status lists what there is."
PIXELS_IN_A_BATCH = 1_000_000
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


@dataclass(frozen=True)
class Share:
    """`fre` is in MJ and `biomass` in kg of dry matter; FD&M has neither."""

    name: str
    active_fires: int
    fre: float | None
    biomass: float | None


@dataclass(frozen=True)
class Phase:
    """An hour or a weekday in solar time, with the means for one slot."""

    name: str
    active_fires: float | None
    frp: float | None  # MW
    observed_fraction: float


@dataclass(frozen=True)
class Undetected:
    curve: str
    formula: str
    r2: float | None
    fre: float  # MJ
    share_of_observed: float


@dataclass(frozen=True)
class Regime:
    product: str
    service: str
    sources: list[str]
    detectors: list[str]
    start: datetime
    end: datetime  # of the last slot
    slots_observed: int
    slots_partial: int  # those of the observed that missed some of the area in view
    slots_expected: int
    active_fires: int  # detections
    fire_pixels: int  # places with a detection
    fires: int  # groups of adjacent detections
    fre: float | None
    biomass: float | None
    daily_cycle: list[Phase]
    weekly_cycle: list[Phase]
    land_cover: list[Share]
    countries: list[Share]
    undetected: list[Undetected]


def study_regime(
    database: Database,
    selection: PixelFilter,
    area: Area | None,
    period: Period,
    dry_matter_kg_per_mj: float,
    show: Callable[[Progress], None],
) -> tuple[Regime, FireCounts]:
    counts = FireCounts()
    with database.read() as connection:
        start, end = _span(connection, selection, period)
        ledger, partial = _observing(read_ledger(connection, selection, start, end), area)
        detectors = read_detectors(connection, ledger)
        batch = np.cumsum(ledger.pixel_count) // PIXELS_IN_A_BATCH
        for number in np.unique(batch):
            show(Progress(int(np.sum(batch < number)), len(ledger)))
            counts.add(read_detections(connection, ledger.only(batch == number), area))
    has_frp, seconds = selection.product is Product.FRP_PIXEL, selection.slot_seconds

    def share(name: str, totals: Floats) -> Share:
        fre = float(totals[1]) * seconds
        energy = (fre, fre * dry_matter_kg_per_mj) if has_frp else (None, None)
        return Share(name, int(totals[0]), *energy)

    def shares(totals: Mapping[str, Floats]) -> list[Share]:
        found = (share(name or "unknown", each) for name, each in totals.items())
        return sorted(found, key=lambda each: (-(each.fre or each.active_fires), each.name))

    def phases(names: list[str], cycle: Cycle) -> list[Phase]:
        rows = zip(names, cycle.detections, cycle.frp, cycle.observed, strict=True)
        return [
            Phase(name, _known(count), _known(frp) if has_frp else None, float(observed))
            for name, count, frp, observed in rows
        ]

    whole = share("all", counts.totals)
    has_curves = selection.service.imager.has_small_fire_factors
    undetected = [
        Undetected(
            curve.name,
            curve.formula,
            _known(curve.r2),
            curve.undetected_frp * seconds,
            curve.undetected_frp / float(counts.totals[1]),
        )
        for curve in (extrapolate(counts.by_power) if has_curves else [])
    ]
    regime = Regime(
        product=selection.product.value,
        service=selection.service,
        sources=np.unique(ledger.source).tolist(),
        detectors=detectors,
        start=as_time(start),
        end=as_time(end),
        slots_observed=len(ledger),
        slots_partial=partial,
        slots_expected=(end - start) // seconds,
        active_fires=whole.active_fires,
        fire_pixels=len(counts.pixels.place),
        fires=counts.fires,
        fre=whole.fre,
        biomass=whole.biomass,
        daily_cycle=phases(
            [f"{h:02}:00" for h in range(24)], daily_cycle(counts.by_time, ledger.time)
        ),
        weekly_cycle=phases(list(WEEKDAYS), weekly_cycle(counts.by_time, ledger.time)),
        land_cover=shares(counts.by_land_cover),
        countries=shares(counts.by_country),
        undetected=undetected,
    )
    return regime, counts


def with_stored_product(database: Database, selection: PixelFilter) -> PixelFilter:
    """FRP-PIXEL, unless only FD&M is stored."""
    fdm = replace(selection, product=Product.FDM)
    with database.read() as connection:
        only_fdm = not stored_period(connection, selection) and stored_period(connection, fdm)
    return fdm if only_fdm else selection


def _span(connection: Connection, selection: PixelFilter, period: Period) -> tuple[int, int]:
    stored = stored_period(connection, selection)
    if stored is None:
        source = f" from {selection.source}" if selection.source else ""
        raise LsafireError(
            f"No {selection.product} slot{source} is stored for {selection.service}. Load some with"
            " lsafire process or lsafire ingest; lsafire status lists what there is."
        )
    first, last = max(period.start or stored[0], EPOCH), min(period.end or stored[1], END)
    if first > last:
        raise LsafireError(UNOBSERVED)
    return slots_within(first, last, selection.slot_seconds)


def _observing(ledger: Ledger, area: Area | None) -> tuple[Ledger, int]:
    """The slots that saw some of the area, and how many of them saw less than they could have."""
    land = Land(area.outline if area else WORLD, builtin.land_cover())
    seen = np.array([land.observed_fraction(each).of_visible for each in ledger.footprints])[
        ledger.footprint
    ]
    if not seen.any():
        raise LsafireError(UNOBSERVED)
    return ledger.only(seen > 0), int(np.sum((seen > 0) & (seen < 0.99)))


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
