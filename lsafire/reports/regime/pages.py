"""Puts a fire regime into words, tables and plots."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lsafire.formats import builtin
from lsafire.imagers import SERVICES
from lsafire.reports.html import Column, Plot, Report, Section, Table
from lsafire.reports.maps import DOTS_ACROSS, draw_land
from lsafire.reports.regime.analysis import Phase, Regime, Share
from lsafire.science.regime import magnitudes
from lsafire.science.regime.counts import BurntPixels, FireCounts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MJ_PER_TJ = 1e6
KG_PER_TONNE = 1e3


def regime_report(regime: Regime, counts: FireCounts, area_name: str) -> Report:
    sections = [Section("Totals", [totals_table(regime)])]
    if regime.active_fires:
        sections += [
            _map_section(counts.pixels),
            _cycle_section("The daily cycle", "solar hour", regime.daily_cycle),
            _cycle_section("The weekly cycle", "solar day", regime.weekly_cycle),
            Section("Land cover", [_shares_plot(regime.land_cover), _shares(regime.land_cover)]),
            Section("Countries", [_shares(regime.countries)]),
        ]
        if regime.fre is not None:
            sections.append(_magnitude_section(regime, counts))
    return Report(f"Fires in {area_name}", introduction(regime), sections)


def introduction(regime: Regime) -> list[str]:
    lines = [
        f"{regime.product} from {' and '.join(regime.detectors)}, service {regime.service},"
        f" {regime.start:%Y-%m-%d %H:%M} to {regime.end:%Y-%m-%d %H:%M} UTC.",
        f"Slots that observed the area: {regime.slots_observed:,} of {regime.slots_expected:,}."
        " Totals are as observed, with no allowance for gaps, cloud or small fires.",
    ]
    if regime.slots_partial:
        lines.append(
            f"Slots that saw only a part of it: {regime.slots_partial:,}. They lower the means of"
            " the cycles; a smaller area avoids that."
        )
    if len(regime.detectors) > 1:
        lines.append("These detectors differ in how faint a fire they find. Compare with care.")
    if "simulated" in regime.sources:
        lines.append("These records are simulated.")
    return lines


def totals_table(regime: Regime) -> Table:
    rows: list[tuple[str, float]] = [
        ("active fires (detections in a pixel and a slot)", regime.active_fires),
        ("fire pixels (pixels with any detection)", regime.fire_pixels),
        ("fires (groups of adjacent detections in a slot)", regime.fires),
    ]
    if regime.fre is not None and regime.biomass is not None:
        rows.append(("fire radiative energy, MJ", regime.fre))
        rows.append(("dry matter burnt, kg", regime.biomass))
    return Table([Column("quantity"), Column("total", ",.0f")], rows)


def _map_section(pixels: BurntPixels) -> Section:
    classes = [("1", 1, 1), ("2 to 3", 2, 3), ("4 to 10", 4, 10), ("over 10", 11, np.inf)]
    rows = []
    for name, least, most in classes:
        counts = pixels.count[(pixels.count >= least) & (pixels.count <= most)]
        rows.append((name, len(counts), counts.sum()))
    columns = Column("times detected"), Column("fire pixels", ",d"), Column("active fires", ",d")
    caption = "Fire pixels, coloured by the number of active fires in each."
    plot = Plot(caption, partial(_draw_map, pixels), (8, 6))
    return Section("Active fires and fire pixels", [plot, Table(columns, rows)])


def _draw_map(pixels: BurntPixels, axes: "Axes") -> None:
    from matplotlib.colors import LogNorm

    span = draw_land(axes, pixels.lon, pixels.lat)
    # Of the pixels that would fall on one dot of the map, the most active is drawn.
    dot = span / DOTS_ACROSS
    by_count = np.argsort(-pixels.count, kind="stable")
    dots = np.stack([pixels.lon // dot, pixels.lat // dot])[:, by_count]
    shown = by_count[np.sort(np.unique(dots, axis=1, return_index=True)[1])][::-1]
    points = axes.scatter(
        pixels.lon[shown],
        pixels.lat[shown],
        s=np.clip(120 / span, 2.5, 30),
        c=pixels.count[shown],
        cmap="plasma_r",
        norm=LogNorm(0.6, max(pixels.count.max(), 10)),
        marker="s",
        linewidths=0,
    )
    axes.figure.colorbar(points, label="active fires", shrink=0.6, format="%g")


def _cycle_section(title: str, unit: str, phases: list[Phase]) -> Section:
    if all(each.active_fires is None for each in phases):
        return Section(
            title,
            [f"No {unit} has enough slots for a mean. Load the missing ones, or ask for more."],
        )

    def draw(axes: "Axes") -> None:
        counts = np.array([each.active_fires for each in phases], float)
        axes.bar(range(len(phases)), np.nan_to_num(counts))
        for index in np.flatnonzero(np.isnan(counts)):
            axes.axvspan(index - 0.5, index + 0.5, color="#e6e9ec", linewidth=0)
        axes.set_xticks(range(len(phases)), [each.name.partition(":")[0] for each in phases])
        axes.set(xlabel=unit, ylabel="active fires in a slot", xlim=(-0.5, len(phases) - 0.5))

    columns = [
        Column(unit),
        Column("active fires in a slot", ",.1f"),
        Column("FRP, MW", ",.0f"),
        Column("observed", ".0%"),
    ]
    rows = [(each.name, each.active_fires, each.frp, each.observed_fraction) for each in phases]
    caption = "Means over the stored slots, in local mean solar time. Grey: too few slots."
    return Section(title, [Plot(caption, draw), Table(columns, rows)])


def _shares(shares: list[Share]) -> Table:
    count, energy = sum(each.active_fires for each in shares), sum(e.fre or 0 for e in shares)
    names = builtin.country_names()
    columns = [Column(""), Column("active fires", ",d"), Column("share", ".1%")]
    if energy:
        columns += [
            Column("FRE, TJ", ",.2f"),
            Column("share", ".1%"),
            Column("dry matter, t", ",.0f"),
        ]
    rows = [
        (
            f"{names[each.name]} ({each.name})" if each.name in names else _in_words(each.name),
            each.active_fires,
            each.active_fires / count,
            (each.fre or 0) / MJ_PER_TJ,
            (each.fre or 0) / (energy or 1),
            (each.biomass or 0) / KG_PER_TONNE,
        )[: len(columns)]
        for each in shares
    ]
    return Table(columns, rows)


def _shares_plot(shares: list[Share]) -> Plot:
    shares = sorted(shares, key=lambda each: -each.active_fires)

    def draw(axes: "Axes") -> None:
        counts = np.array([each.active_fires for each in shares])
        axes.barh([_in_words(each.name) for each in shares], 100 * counts / counts.sum())
        axes.invert_yaxis()
        axes.set_xlabel("% of active fires")

    return Plot("Active fires by land cover.", draw, (8, 1 + 0.25 * len(shares)))


def _magnitude_section(regime: Regime, counts: FireCounts) -> Section:
    centres, pixels = magnitudes.CENTRES_MW[:-1], counts.by_power[0][:-1]

    def draw(axes: "Axes") -> None:
        axes.plot(centres[pixels > 0], pixels[pixels > 0], "o", markersize=3, label="observed")
        drawn = magnitudes.WEAK | magnitudes.FITTED
        for curve in magnitudes.extrapolate(counts.by_power) if regime.undetected else []:
            axes.plot(magnitudes.CENTRES_MW[drawn], curve.pixels[drawn], label=curve.name)
        axes.axvline(magnitudes.COMPLETE_FROM_MW, color="grey", linestyle=":")
        axes.set(xscale="log", yscale="log", xlabel="FRP of a pixel, MW", ylabel="active fires")
        axes.tick_params(which="minor", labelbottom=False)
        axes.legend()

    parts: list[str | Table | Plot] = [Plot("Detections in bins of 10 MW.", draw)]
    if not (imager := SERVICES[regime.service].imager).has_small_fire_factors:
        parts.append(
            "The undetected part is not estimated. The method rests on SEVIRI's limits of detection"
            f" and saturation, which are not those of {imager.title}."
        )
        return Section("Frequency and magnitude", parts)
    if not regime.undetected:
        parts.append(
            f"The undetected part is estimated from {magnitudes.LEAST_PIXELS} or more detections"
            " above 100 MW. Choose a larger area or a longer period."
        )
        return Section("Frequency and magnitude", parts)
    columns = [
        Column("curve"),
        Column("pixels in a bin (F in 100 MW)"),
        Column("r2", ".3f"),
        Column("undetected FRE, TJ", ",.1f"),
        Column("of the observed", ".0%"),
    ]
    rows = [
        (each.curve, each.formula, each.r2, each.fre / MJ_PER_TJ, each.share_of_observed)
        for each in regime.undetected
    ]
    parts += [
        Table(columns, rows),
        "As in Roberts et al. (2005), a curve is fitted to the pixels from 100 MW up to saturation"
        " and followed down to 10 MW; what it holds there beyond the observed energy is the"
        " undetected part. They found 5 % over southern Africa, and 38 % missing when they compared"
        " with MODIS. The answer depends almost wholly on the curve's shape where it cannot be"
        " observed, so read the two rows as a range, not as a correction.",
    ]
    return Section("Frequency and magnitude", parts)


def _in_words(name: str) -> str:
    return name.replace("_", " ")
