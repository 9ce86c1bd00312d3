"""Works out the fire regime of an area and a period from the stored detections."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lsafire import builtin
from lsafire.errors import LsafireError
from lsafire.model.arrays import Floats, select
from lsafire.model.bounds import Period
from lsafire.model.slot import Product, Source
from lsafire.pipeline.results import Progress
from lsafire.reports.regime.results import (
    BurntArea,
    Clusters,
    Emission,
    Phase,
    Power,
    Regime,
    Saturation,
    Share,
    Undetected,
)
from lsafire.science.energy.area import WORLD, Area, Region
from lsafire.science.energy.observed_fraction import Land
from lsafire.science.energy.settings import EnergySettings
from lsafire.science.energy.species import TITLES
from lsafire.science.energy.steps import DAY_SECONDS, as_time, slots_within
from lsafire.science.energy.sums import Ledger, PixelFilter, ratio
from lsafire.science.energy.zones import ZONES, zone_factors
from lsafire.science.regime.burnt_areas import BurntAreaCounts, square_metres
from lsafire.science.regime.counts import FireCounts, Totals, add_to, each_detection, empty_totals
from lsafire.science.regime.cycles import Cycle, daily_cycle, weekly_cycle
from lsafire.science.surface.land_cover import LandCover
from lsafire.settings import Settings
from lsafire.store.energy.detections import read_detections, read_detectors
from lsafire.store.energy.ledger import read_ledger, stored_period
from lsafire.store.ids import END, EPOCH
from lsafire.store.postgres.database import Connection, Database

UNOBSERVED = (
    "No stored slot observed that area in that period, within --max-view-zenith."
    " lsafire status lists what there is."
)
PIXELS_IN_A_BATCH = 250_000
MOST_POWER_STEPS = 1500  # as many as a plot can show, unless that needs steps of over a day
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def study_regime(
    database: Database,
    selection: PixelFilter,
    area: Area | None,
    period: Period,
    burnt_areas: Sequence[Region],
    settings: Settings,
    show: Callable[[Progress], None],
) -> tuple[Regime, FireCounts]:
    with database.read() as connection:
        start, end = _span(connection, selection, period)
        ledger, partial = _observing(read_ledger(connection, selection, start, end), area)
        detectors = read_detectors(connection, ledger)
        counts, left_out, burnt = _count(connection, ledger, area, burnt_areas, settings, show)
    has_frp, seconds = selection.product is Product.FRP_PIXEL, selection.slot_seconds
    fuel = _Fuel(seconds, settings.energy, has_frp)

    def phases(names: Sequence[str], cycle: Cycle) -> list[Phase]:
        rows = zip(names, cycle.detections, cycle.frp, cycle.observed, strict=True)
        return [
            Phase(name, _known(count), _known(frp) if has_frp else None, float(observed))
            for name, count, frp, observed in rows
        ]

    whole, by_slot = fuel.share("all", counts.by_slot.sum(axis=1)), Totals(*counts.by_slot)
    covers = {each.name.lower(): counts.by_land_cover[:, each] for each in LandCover}
    strongest = int(np.argmax(by_slot.frp))
    peak = Power(
        as_time(ledger.time[strongest]),
        float(by_slot.frp[strongest]),
        float(by_slot.error[strongest]),
    )
    step = next((s for s in (seconds, 3600) if end - start <= s * MOST_POWER_STEPS), DAY_SECONDS)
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
        max_view_zenith=selection.max_view_zenith,
        left_out=fuel.share("beyond max_view_zenith", left_out),
        active_fires=whole.active_fires,
        fire_pixels=len(counts.pixels.place),
        fires=int(counts.clusters.sum()),
        fre=whole.fre,
        fre_uncertainty=whole.fre_uncertainty,
        biomass=whole.biomass,
        biomass_uncertainty=whole.biomass_uncertainty,
        peak=peak if peak.frp else None,
        power_step=step,
        power=_power(counts, start - start % step, end, step) if has_frp else [],
        emissions=_emissions(counts, whole, settings),
        daily_cycle=phases(
            [f"{hour:02}:00" for hour in range(24)], daily_cycle(counts.by_time, ledger.time)
        ),
        weekly_cycle=phases(WEEKDAYS, weekly_cycle(counts.by_time, ledger.time)),
        land_cover=fuel.shares(covers),
        countries=fuel.shares(counts.by_country),
        cluster_sizes=[Clusters(*each) for each in enumerate(counts.clusters.tolist()) if each[1]],
        saturation=_saturation(counts) if has_frp else [],
        undetected=_undetected(counts, ledger, settings.energy),
        burnt_areas=[_burnt_area(each, burnt, i, fuel) for i, each in enumerate(burnt_areas)],
    )
    return regime, counts


def _count(
    connection: Connection,
    ledger: Ledger,
    area: Area | None,
    burnt_areas: Sequence[Region],
    settings: Settings,
    show: Callable[[Progress], None],
) -> tuple[FireCounts, Floats, BurntAreaCounts]:
    """Also gives the `Totals` of what lies beyond the limit on the view zenith angle."""
    counts, left_out = FireCounts(ledger.time), empty_totals()
    grid = ledger.footprints[ledger.footprint[0]].grid
    burnt = BurntAreaCounts([each.outline for each in burnt_areas], grid)
    batch = np.cumsum(ledger.pixel_count) // PIXELS_IN_A_BATCH
    for number in np.unique(batch):
        show(Progress(int(np.sum(batch < number)), len(ledger)))
        found = read_detections(connection, ledger.only(batch == number), area, settings.emissions)
        beyond = found.view_zenith > (ledger.selection.max_view_zenith or np.inf)
        left_out += each_detection(select(found, beyond)).sum(axis=1)
        found = select(found, ~beyond)
        counts.add(found)
        if burnt_areas:
            burnt.add(found)
    return counts, left_out, burnt


@dataclass(frozen=True)
class _Fuel:
    """Turns `Totals` of power into energy and dry matter."""

    slot_seconds: int
    settings: EnergySettings
    has_frp: bool

    def share(self, name: str, sums: Floats) -> Share:
        totals, settings = Totals(*sums), self.settings
        if not self.has_frp:
            return Share(name, int(totals.detections), None, None, None, None)
        fre, error = float(totals.frp) * self.slot_seconds, float(totals.error) * self.slot_seconds
        spread = math.hypot(error * settings.dry_matter, fre * settings.dry_matter_uncertainty)
        return Share(name, int(totals.detections), fre, fre * settings.dry_matter, error, spread)

    def shares(self, groups: Mapping[str, Floats]) -> list[Share]:
        found = (self.share(name or "unknown", each) for name, each in groups.items() if each[0])
        return sorted(found, key=lambda each: (-(each.fre or each.active_fires), each.name))


def _power(counts: FireCounts, start: int, end: int, step: int) -> list[Power]:
    times, in_step = range(start, end, step), (counts.slot_times - start) // step
    add_to(sums := empty_totals(len(times)), in_step, counts.by_slot)
    totals, slots = Totals(*sums), np.bincount(in_step, minlength=len(times))
    rows = zip(times, ratio(totals.frp, slots), ratio(totals.error, slots), strict=True)
    return [Power(as_time(time), _known(frp), _known(error)) for time, frp, error in rows]


def _emissions(counts: FireCounts, whole: Share, settings: Settings) -> list[Emission]:
    if not whole.biomass or whole.biomass_uncertainty is None:
        return []
    frp = Totals(*counts.by_biome).frp
    per_kg = {
        name: float(settings.emissions.factors(name) @ frp / frp.sum()) / 1000 for name in TITLES
    }
    return [
        Emission(name, factor * whole.biomass, factor * whole.biomass_uncertainty)
        for name, factor in per_kg.items()
    ]


def _saturation(counts: FireCounts) -> list[Saturation]:
    days, in_day = np.unique(counts.slot_times // DAY_SECONDS, return_inverse=True)
    add_to(sums := empty_totals(len(days)), in_day, counts.by_slot)
    totals = Totals(*sums)
    return [
        Saturation(as_time(day * DAY_SECONDS).date(), int(count), int(saturated))
        for day, count, saturated in zip(days, totals.detections, totals.saturated, strict=True)
    ]


def _undetected(counts: FireCounts, ledger: Ledger, settings: EnergySettings) -> list[Undetected]:
    """By the factors that comparisons with MODIS gave for the official SEVIRI product."""
    frp = Totals(*counts.by_zone).frp
    factors = zone_factors(settings.small_fires, ledger.selection.service)
    missed = float(frp @ (factors - 1))
    if not missed or (ledger.source != Source.LSASAF.value).any():
        return []
    used = ", ".join(f"{ZONES[zone]} {factors[zone]:g}" for zone in np.flatnonzero(frp))
    fre = missed * ledger.selection.slot_seconds
    return [Undetected("small-fire factors", used, None, fre, missed / float(frp.sum()))]


def _burnt_area(region: Region, counts: BurntAreaCounts, index: int, fuel: _Fuel) -> BurntArea:
    area, burnt = square_metres(region.outline), fuel.share(region.name, counts.totals[:, index])
    if not burnt.biomass or burnt.biomass_uncertainty is None:
        return BurntArea(region.name, area / 1e6, None, burnt, None, None)
    cover = LandCover(int(np.argmax(counts.frp_by_land_cover[index]))).name.lower()
    per_m2 = burnt.biomass / area, burnt.biomass_uncertainty / area
    return BurntArea(region.name, area / 1e6, cover, burnt, *per_m2)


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
