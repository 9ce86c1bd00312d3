"""Puts the scores against a reference into words, tables and plots."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lsafire.imagers import DEFAULT_SERVICE
from lsafire.reports.html import Column, Plot, Report, Section, Table
from lsafire.reports.maps import draw_land
from lsafire.reports.numbers import moment, percent
from lsafire.reports.validation.overpasses import Sample
from lsafire.reports.validation.published import fdm_beside_published, frp_beside_published
from lsafire.reports.validation.scores import FdmScores, FrpPairs, FrpScores
from lsafire.science.estimate import LEAST_CASES, Estimate
from lsafire.science.validation.fdm import LEVELS, Contingency, Squares, far_level, pod_level
from lsafire.science.validation.frp import Pairs
from lsafire.science.validation.scores import Agreement, End, PowerBin, fire_level, grid_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SQUARE = (5.5, 5.0)


def fdm_report(scores: FdmScores, squares: Squares) -> Report:
    reference, settings = scores.sample.instrument, scores.settings
    imager = scores.sample.service.imager.title
    table = _table(
        [
            "window",
            f"{imager} only#",
            "both#",
            f"{reference} only#",
            "POD %",
            "level",
            "FAR %",
            "level",
        ],
        [
            (
                *(each.area, each.seviri_only, each.both, each.reference_only),
                *_with_level(each.pod, pod_level, each.pod_level),
                *_with_level(each.far, far_level, each.far_level),
            )
            for each in scores.windows
        ],
    )
    total = scores.windows[-1]
    notes = (
        f"An event is a square of 3 x 3 pixels with a fire by {imager} in the slot before or after"
        f" the overpass, or with over {settings.event_frp:g} MW by {reference}, seen within"
        f" {settings.max_view_zenith:g} degrees of the zenith. Of the {total.seviri_only:,} events"
        f" of {imager} alone, {total.weak_reference:,} have a weaker {reference} fire."
    )
    levels = (
        "Target: POD 25 %, FAR 30 %. Optimal: POD 50 %, FAR 20 %. The threshold level has no"
        " figures: it asks that the fires' distribution be reproduced, which the map shows."
    )
    plots = [
        Plot("Each window's scores, against the levels", partial(_draw_levels, scores.windows)),
        Plot(
            "The events", partial(_draw_events, squares, settings.event_frp, scores.sample), (8, 6)
        ),
    ]
    sections = [
        Section("Events", [table, notes, levels]),
        fdm_beside_published(scores),
        Section("Plots", plots),
    ]
    return Report(f"Fire detection against {reference}", _introduction(scores.sample), sections)


def frp_report(scores: FrpScores, pairs: FrpPairs) -> Report:
    reference, imager = scores.sample.instrument, scores.sample.service.imager.title

    def scatter(caption: str, values: Pairs, fit: Agreement) -> list[Plot]:
        draw = partial(_draw_pairs, values, fit, scores.sample)
        return [Plot(caption, draw, SQUARE)] if (values.seviri > 0).any() else []

    errors = _table(
        ["window", f"{reference} pixels#", "omission %", f"{imager} pixels#", "commission %"],
        [
            (
                each.area,
                each.reference_pixels,
                percent(each.omission),
                each.seviri_pixels,
                percent(each.commission),
            )
            for each in scores.pixels
        ],
    )
    compared = {
        "each fire": (pairs.fires, scores.fires),
        "each overpass": (pairs.regional_sums, scores.regional_sums),
        "each overpass, shared fires": (
            pairs.regional_sums_of_shared_fires,
            scores.regional_sums_of_shared_fires,
        ),
    }
    powers = _table(
        ["FRP of", "cases#", "slope", "r2", "within 20 %", "within 30 %", "within 50 %"],
        [
            (name, *_fit(fit), *map(percent, (fit.within_20, fit.within_30, fit.within_50)))
            for name, (_, fit) in compared.items()
        ],
    )
    reached = _level(partial(fire_level, scores.fires))
    level = (
        f"Level for each fire: {reached or 'none, as too few fires are shared'}."
        " Target: 70 % of the fires within 50 %. Optimal: 70 % within 20 %."
    )
    scatters = [
        plot for name, each in compared.items() for plot in scatter(f"FRP of {name}", *each)
    ]
    grid = [*_grid_parts(scores), *scatter("FRP-GRID", pairs.grid, scores.grid[-1].adjusted)]
    curves = partial(_draw_magnitudes, scores.frequency_magnitude, scores.sample)
    sections = [
        frp_beside_published(scores),
        Section("Omission and commission", [errors]),
        Section("Power", [powers, level, *scatters]),
        Section("FRP-GRID", grid),
        Section("Frequency and magnitude", [Plot("The pixels that were compared", curves)]),
    ]
    return Report(
        f"Fire radiative power against {reference}", _introduction(scores.sample), sections
    )


def _introduction(sample: Sample) -> list[str]:
    coverage = "the ground between its detections"
    if sample.coverage == "region":
        coverage = "the region, as far as its swath must have reached"
    lines = [
        f"{sample.product} from {' and '.join(sample.sources)}, service {sample.service},"
        f" {moment(sample.start)} to {moment(sample.end)} UTC."
        f" {sample.instrument} overpasses: {sample.overpasses:,}.",
        f"An overpass is taken to cover {coverage}, in the countries that the lists hold.",
        "In brackets are 95 % intervals. They take the cases as independent, and so err narrow."
        " A level is marked unsure if the interval reaches into another."
        f" Fewer than {LEAST_CASES} cases get no level.",
    ]
    if (imager := sample.service.imager) != DEFAULT_SERVICE.imager:
        lines.append(
            f"The method and its levels were set for SEVIRI. Here, 3 x 3 pixels of {imager.title}"
            f" span {3 * sample.service.grid.step / 1000:.0f} km below the satellite, not 9."
        )
    return lines + ["These records are simulated."] * ("simulated" in sample.sources)


def _grid_parts(scores: FrpScores) -> list[str | Table]:
    rows = [each for each in scores.grid if each.cells]
    if not rows:
        return [
            "FRP-GRID is not scored: no overpass between 15 and 45 minutes past the hour covered"
            " a whole 5 degree cell that has a fire."
        ]
    agreement = _table(
        ["FRP-GRID", "cells with flags#", "slope", "r2", "within 30 %", "within x2, %", "level"],
        [
            (
                *(each.area, *_fit(each.adjusted), percent(each.adjusted.within_30)),
                percent(each.adjusted.within_factor_2),
                _level(partial(grid_level, each.area, each.adjusted)),
            )
            for each in rows
        ],
    )
    factors = _table(
        ["small-fire factor", "cells#", "in use", "fitted", "fitted without cloud correction"],
        [
            (
                *(each.area, each.cells, each.factor_in_use and f"{each.factor_in_use:g}"),
                *(_ratio(each.factor), _ratio(each.factor_without_cloud_correction)),
            )
            for each in rows
        ],
    )
    return [agreement, factors]


def _table(headings: list[str], rows: list[tuple[object, ...]]) -> Table:
    """A heading that ends in # is that of counts."""
    columns = [Column(each.rstrip("#"), ",d" * each.endswith("#")) for each in headings]
    return Table(columns, rows)


def _fit(fit: Agreement) -> tuple[int, str | None, str | None]:
    return fit.count, _ratio(fit.slope), None if fit.r2 is None else f"{fit.r2:.2f}"


def _with_level(
    share: Estimate | None, level: Callable[[float], str], reached: str | None
) -> tuple[str | None, ...]:
    return percent(share), reached and _level(lambda end: level(getattr(share, end)))


def _level(at: Callable[[End], str | None]) -> str | None:
    """A handful of cases must not pass for proof of a level."""
    return at("value") if at("low") == at("high") else f"{at('value')} (unsure)"


def _ratio(ratio: Estimate | None) -> str | None:
    return ratio.shown(1, ".2f") if ratio else None


def _draw_levels(windows: list[Contingency], axes: "Axes") -> None:
    for name, (pod, far) in LEVELS.items():
        axes.fill_between([0, 100 * far], 100 * pod, 100, color="0.5", alpha=0.12, linewidth=0)
        axes.text(100 * far - 0.5, 100 * pod + 1, name, ha="right", color="0.4")
    for each in windows:
        if each.pod and each.far and each.pod_level and each.far_level:
            x, y = (100 * np.array([at.value, at.low, at.high]) for at in (each.far, each.pod))
            xerr, yerr = (abs(at[1:, None] - at[0]) for at in (x, y))
            axes.errorbar(x[0], y[0], yerr, xerr, "o", label=each.area, clip_on=False)
    axes.set(xlim=(0, 100), ylim=(0, 100))
    axes.set(xlabel="false alarm ratio, %", ylabel="probability of detection, %")
    if axes.containers:
        axes.legend()


def _draw_events(squares: Squares, event_frp: float, sample: Sample, axes: "Axes") -> None:
    fire, event = squares.has_fire, squares.reference_frp > event_frp
    reference, imager = sample.instrument, sample.service.imager.title
    kinds = {
        f"{imager} only": fire & ~event,
        f"{reference} only": ~fire & event,
        "both": fire & event,
    }
    on_earth = np.isfinite(squares.lon)
    draw_land(axes, squares.lon[on_earth], squares.lat[on_earth])
    for name, which in kinds.items():
        axes.scatter(squares.lon[which], squares.lat[which], 9, label=name, linewidths=0)
    axes.legend(loc="lower left")


def _draw_pairs(pairs: Pairs, fit: Agreement, sample: Sample, axes: "Axes") -> None:
    values = np.concatenate([pairs.seviri, pairs.reference])
    ends = np.array([values[values > 0].min() / 2, values.max() * 2])
    axes.fill_between(ends, ends / 2, ends * 1.5, color="0.92", label="within 50 %")
    axes.fill_between(ends, ends * 0.8, ends * 1.2, color="0.82", label="within 20 %")
    if fit.slope:
        axes.plot(ends, fit.slope.value * ends, "k--", lw=1, label=f"slope {fit.slope.value:.2f}")
    # A logarithmic axis has no zero, so those cases lie on its edge.
    axes.scatter(pairs.reference, pairs.seviri.clip(min=ends[0]), 14, zorder=3, clip_on=False)
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, aspect="equal")
    axes.set(xlabel=f"{sample.instrument}, MW", ylabel=f"{sample.service.imager.title}, MW")
    axes.legend()


def _draw_magnitudes(bins: list[PowerBin], sample: Sample, axes: "Axes") -> None:
    for name, side in ((sample.service.imager.title, "seviri"), (sample.instrument, "reference")):
        filled = [each for each in bins if getattr(each, side)]
        density = [getattr(each, side) / (each.high - each.low) for each in filled]
        axes.plot([(each.low * each.high) ** 0.5 for each in filled], density, "o-", label=name)
    axes.set(xscale="log", yscale="log", xlabel="FRP of a pixel, MW", ylabel="pixels per MW")
    axes.legend()
