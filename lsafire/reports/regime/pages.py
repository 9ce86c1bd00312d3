"""Puts a fire regime into words and tables."""

import statistics
from collections import defaultdict
from functools import partial

import numpy as np

from lsafire import builtin
from lsafire.imagers import SERVICES
from lsafire.reports.html import Column, Plot, Report, Section, Table
from lsafire.reports.numbers import energy, mass, moment, number, power, with_margin
from lsafire.reports.regime import plots
from lsafire.reports.regime.results import BurntArea, Phase, Regime, Share
from lsafire.science.energy.species import TITLES
from lsafire.science.regime.counts import BurntPixels, FireCounts

# Roberts et al. (2005), table 4, from the observed energy: fires, mean and spread in kg m-2.
PUBLISHED_FUEL = {
    "forest": (5, 0.27, 0.08),
    "woodland": (12, 0.15, 0.11),
    "shrubland": (10, 0.05, 0.03),
    "open shrubland": (10, 0.08, 0.05),
    "cropland": (9, 0.06, 0.04),
}
PAPER = "Roberts et al. (2005)"
CLASSES = (("1", 1, 1), ("2 to 3", 2, 3), ("4 to 10", 4, 10), ("over 10", 11, np.inf))


def regime_report(regime: Regime, counts: FireCounts, area_name: str) -> Report:
    sections = [Section("Totals", [totals_table(regime)])]
    if regime.fre:
        sections += [_power_section(regime), _emissions_section(regime)]
    if regime.burnt_areas:
        sections.append(_burnt_area_section(regime.burnt_areas))
    if regime.active_fires:
        height = 1 + 0.25 * len(regime.land_cover)
        covers = partial(plots.draw_shares, regime.land_cover)
        by_cover = Plot("Detections by land cover.", covers, (8, height))
        sections += [
            _map_section(counts.pixels),
            _cycle_section("The daily cycle", "solar hour", regime.daily_cycle),
            _cycle_section("The weekly cycle", "solar day", regime.weekly_cycle),
            Section("Land cover", [by_cover, _shares(regime.land_cover)]),
            Section("Countries", [_shares(regime.countries)]),
            _cluster_section(regime),
        ]
    if regime.fre:
        sections += [_saturation_section(regime), _undetected_section(regime, counts)]
    return Report(f"Fires in {area_name}", introduction(regime), sections)


def introduction(regime: Regime) -> list[str]:
    lines = [
        f"{regime.product} from {' and '.join(regime.detectors)}, service {regime.service},"
        f" {moment(regime.start)} to {moment(regime.end)} UTC.",
        f"Slots that observed the area: {regime.slots_observed:,} of {regime.slots_expected:,}."
        " Totals are as observed, with no allowance for gaps, cloud or small fires."
        + " Uncertainties (±) are one standard deviation."
        * bool(regime.fre),
    ]
    if (beyond := regime.left_out).active_fires:
        held = f", with {energy(beyond.fre)}" if beyond.fre else ""
        lines.append(
            f"Detections beyond a view zenith angle of {regime.max_view_zenith:g} degrees, which"
            f" are left out: {beyond.active_fires:,}{held}. At the edge of the disk, stray sunlight"
            " passes for fire. The API's sums include them."
        )
    if regime.slots_partial:
        lines.append(
            f"Slots that saw only a part of the area: {regime.slots_partial:,}. They lower the"
            " means; a smaller area avoids that."
        )
    if len(regime.detectors) > 1:
        lines.append("These detectors differ in how faint a fire they find. Compare with care.")
    if "simulated" in regime.sources:
        lines.append("These records are simulated.")
    return lines


def totals_table(regime: Regime) -> Table:
    rows = []
    if regime.fre is not None:
        rows += [
            ("Fuel burnt (dry matter)", mass(regime.biomass, regime.biomass_uncertainty)),
            ("Radiated energy", energy(regime.fre, regime.fre_uncertainty)),
        ]
    if peak := regime.peak:
        rows.append((f"Peak power ({moment(peak.time)})", power(peak.frp, peak.frp_uncertainty)))
    rows += [
        ("Detections (one pixel in one slot)", f"{regime.active_fires:,}"),
        ("Pixels with a detection", f"{regime.fire_pixels:,}"),
        ("Clusters (touching detections in one slot)", f"{regime.fires:,}"),
    ]
    return Table([Column("quantity"), _figure("total")], rows)


def _power_section(regime: Regime) -> Section:
    span = {3600: "hour", 86400: "day"}.get(regime.power_step)
    caption = (
        f"Fire radiative power{f', as the mean of each {span}' if span else ' in each slot'}."
        " Shaded: uncertainty. Grey: not observed. Times in UTC."
    )
    return Section("Power through time", [Plot(caption, partial(plots.draw_power, regime))])


def _emissions_section(regime: Regime) -> Section:
    rows = [
        (TITLES[each.species], each.species, mass(each.mass, each.uncertainty))
        for each in regime.emissions
    ]
    note = (
        "From the fuel burnt, with emission factors for savanna, forest and farmland. The"
        " uncertainty is that of the fuel alone: the factors' own errors are not included."
    )
    columns = Column("species"), Column("name in the API"), _figure("emitted")
    return Section("Emissions", [note, Table(columns, rows)])


def _burnt_area_section(areas: list[BurntArea]) -> Section:
    columns = [Column("burnt area"), _figure("km²"), Column("land cover")]
    columns += [Column("detections", ",d"), _figure("fuel burnt"), _figure("kg/m²")]
    rows = [
        (
            each.name,
            number(each.area),
            each.land_cover and _in_words(each.land_cover),
            each.burnt.active_fires,
            each.fuel and mass(each.burnt.biomass, each.burnt.biomass_uncertainty),
            each.fuel and with_margin(each.fuel, each.fuel_uncertainty),
        )
        for each in areas
    ]
    by_cover = defaultdict(list)
    for each in areas:
        if each.land_cover and each.fuel:
            by_cover[_in_words(each.land_cover)].append(each.fuel)
    means = [
        (name, "this report", len(fuel), with_margin(statistics.mean(fuel), _spread(fuel)))
        for name, fuel in sorted(by_cover.items())
    ]
    means += [
        (name, PAPER, count, f"{mean} ± {spread}")
        for name, (count, mean, spread) in PUBLISHED_FUEL.items()
    ]
    headings = [Column("land cover"), Column("from"), Column("areas", ",d")]
    notes = (
        "A detection counts for the nearest outline within one pixel. The values are lower bounds:"
        " they hold only what was seen in this period, and take all of an outline as burnt. An"
        " outline without a detection has no value, and is left out of the means.",
        "The paper's fires were in southern Africa in September 2003, and its power was not"
        " corrected for the atmosphere. Measurements on the ground there gave 0.15 to 0.59 kg/m².",
    )
    classes = Table([*headings, _figure("kg/m², mean ± spread")], means)
    return Section("Fuel per square metre", [notes[0], classes, notes[1], Table(columns, rows)])


def _spread(values: list[float]) -> float | None:
    return statistics.stdev(values) if len(values) > 1 else None


def _map_section(pixels: BurntPixels) -> Section:
    rows = []
    for name, least, most in CLASSES:
        counts = pixels.count[(pixels.count >= least) & (pixels.count <= most)]
        rows.append((name, len(counts), counts.sum()))
    columns = Column("times detected"), Column("pixels", ",d"), Column("detections", ",d")
    caption = "The pixels with a fire, coloured by their number of detections."
    plot = Plot(caption, partial(plots.draw_map, pixels), (8, 6))
    return Section("Where it burnt", [plot, Table(columns, rows)])


def _cycle_section(title: str, unit: str, phases: list[Phase]) -> Section:
    if all(each.active_fires is None for each in phases):
        return Section(
            title,
            [f"No {unit} has enough slots for a mean. Load the missing ones, or ask for more."],
        )
    columns = [
        Column(unit),
        Column("detections in a slot", ",.1f"),
        _figure("power"),
        Column("observed", ".0%"),
    ]
    rows = [
        (e.name, e.active_fires, None if e.frp is None else power(e.frp), e.observed_fraction)
        for e in phases
    ]
    caption = "Means over the stored slots, in local mean solar time. Grey: too few slots."
    plot = Plot(caption, partial(plots.draw_cycle, unit, phases))
    return Section(title, [plot, Table(columns, rows)])


def _shares(shares: list[Share]) -> Table:
    count, fre = sum(each.active_fires for each in shares), sum(e.fre or 0 for e in shares)
    names = builtin.country_names()
    columns = [Column(""), Column("detections", ",d"), Column("share", ".1%")]
    if fre:
        columns += [_figure("radiated energy"), Column("share", ".1%"), _figure("fuel burnt")]
    rows = [
        (
            f"{names[each.name]} ({each.name})" if each.name in names else _in_words(each.name),
            each.active_fires,
            each.active_fires / count,
            energy(each.fre or 0, each.fre_uncertainty),
            (each.fre or 0) / (fre or 1),
            mass(each.biomass or 0, each.biomass_uncertainty),
        )[: len(columns)]
        for each in shares
    ]
    return Table(columns, rows)


def _cluster_section(regime: Regime) -> Section:
    rows = []
    for name, least, most in CLASSES:
        own = [each for each in regime.cluster_sizes if least <= each.pixels <= most]
        detections = sum(each.pixels * each.count for each in own)
        rows.append((name, sum(each.count for each in own), detections / regime.active_fires))
    columns = Column("pixels"), Column("clusters", ",d"), Column("share of detections", ".1%")
    plot = Plot("Clusters by their size.", partial(plots.draw_clusters, regime.cluster_sizes))
    note = (
        f"A cluster has {regime.active_fires / regime.fires:.1f} pixels on average, and the largest"
        f" has {regime.cluster_sizes[-1].pixels:,}. With SEVIRI over southern Africa, {PAPER} had"
        " 2.9 on average."
    )
    return Section("Sizes of clusters", [note, plot, Table(columns, rows)])


def _saturation_section(regime: Regime) -> Section:
    saturated = sum(each.saturated for each in regime.saturation)
    note = (
        f"Saturated detections: {saturated:,} of {regime.active_fires:,}, or"
        f" {number(100 * saturated / regime.active_fires, 2)} %. Their power cannot be measured in"
        f" full. With SEVIRI over southern Africa, {PAPER} found 2.2 % at 335 K or more."
    )
    plot = Plot("The share on each day (UTC).", partial(plots.draw_saturation, regime.saturation))
    return Section("Saturation", [note, plot] if len(regime.saturation) > 1 else [note])


def _undetected_section(regime: Regime, counts: FireCounts) -> Section:
    if regime.undetected:
        (found,) = regime.undetected
        note = (
            f"Fires too weak to be detected probably add about {energy(float(f'{found.fre:.2g}'))},"
            f" or {100 * found.share_of_observed:.0f} % of the observed energy. This is not"
            " measured here. It follows from the regional factors for small fires"
            f" ({found.formula}), which come from comparisons with MODIS and are unconfirmed. For"
            " southern Africa, two published comparisons imply 27 % (the LSA SAF's validation"
            " report) and 61 % (Roberts et al. 2005). Fires that MODIS misses too are not included."
        )
    else:
        note = (
            "The undetected part is not estimated. Factors for it are known only for the official"
            " SEVIRI product within its four windows, and not for these detections by"
            f" {SERVICES[regime.service].imager.title}. lsafire validate frp compares them with"
            " MODIS or VIIRS."
        )
    caption = (
        "Detections in bins of 10 MW. The counts fall on the left because weak fires are missed."
        " These points alone cannot tell how many: curves that fit the strong ones equally well"
        " differ widely among the weak."
    )
    plot = Plot(caption, partial(plots.draw_magnitudes, counts))
    return Section("The undetected part", [note, plot])


def _figure(heading: str) -> Column:
    """For numbers that are already in words."""
    return Column(heading, "s")


def _in_words(name: str) -> str:
    return name.replace("_", " ")
