"""The calibration and the validation of the risk classes, as tables, plots and JSON."""

from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lsafire.imagers.seviri import ZERO_DEGREE
from lsafire.reports.html import Column, Plot, Report, Section, Table
from lsafire.reports.risk.calibration import Calibration, Validation
from lsafire.reports.risk.cases import Sample
from lsafire.science.risk.accuracy import LARGE_FIRE, MODERATE_FIRE
from lsafire.science.risk.cases import Cases
from lsafire.science.risk.classes import FIRE_COUNTS, ClassTable, Risk, VegetationClasses

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FULL_DAY = timedelta(days=1) // ZERO_DEGREE.repeat_cycle  # slots
VERDICTS = {True: "met", False: "not met", None: "cannot tell"}


def sample_facts(sample: Sample) -> dict[str, Any]:
    cases = sample.cases
    return {
        "product": sample.product,
        "first_day": cases.day.min().item(),
        "last_day": cases.day.max().item(),
        "days": cases.day_count,
        "slots_a_day": sample.slots_a_day,
        "cases": len(cases),
        "fire_pixels": int(cases.fires.sum()),
    }


def calibration_report(calibration: Calibration) -> Report:
    columns = [
        *map(Column, ("vegetation", "risk", "FWI")),
        Column("cases", ","),
        *(Column(f"> {count}", ".0f") for count in FIRE_COUNTS),
    ]
    fitted = [fit for fit in calibration.fits if not fit.kept_because]
    rows = [
        [fit.classes.name, risk.name.lower(), fit.classes.limits(risk), count, *frequencies]
        for fit in fitted
        for risk, count, frequencies in zip(Risk, fit.cases, fit.classes.frequencies, strict=True)
    ]
    kept = [
        f"{fit.classes.name} keeps its published classes: {fit.kept_because}."
        for fit in calibration.fits
        if fit.kept_because
    ]
    meaning = "How often (%) a case had more fire pixels than each number:"
    return Report(
        "Classes of fire risk",
        [
            *_introduction(calibration.sample, calibration.table),
            f"{calibration.days_held_out} more days are kept for lsafire validate risk.",
        ],
        [
            Section("Limits and frequencies", [meaning, Table(columns, rows), *kept]),
            _plots(calibration.sample, calibration.table),
        ],
    )


def validation_report(validation: Validation) -> Report:
    scores = [score for score in validation.scores if any(each.cases for each in score.classes)]
    levels = Table(
        [*map(Column, ("vegetation", "skill", "threshold", "target", "optimal"))],
        [
            [score.vegetation, score.skill and score.skill.shown(1, ".2f")]
            + [VERDICTS[level] for level in (score.threshold, score.target, score.optimal)]
            for score in scores
        ],
    )
    names = [Column("vegetation"), Column("risk")]
    classes = [(score.vegetation, each) for score in scores for each in score.classes]
    sizes = "any fire", f"{MODERATE_FIRE + 1} to {LARGE_FIRE} pixels", f"over {LARGE_FIRE} pixels"
    frequencies = Table(
        [*names, Column("cases", ","), *map(Column, sizes)],
        [
            [name, each.risk, each.cases]
            + [
                x and x.shown(100, ".0f")
                for x in (each.any_fire, each.moderate_fire, each.large_fire)
            ]
            for name, each in classes
        ],
    )
    pixels = Table(
        [
            *names,
            Column("pixel-days", ","),
            Column("with fire", ","),
            Column("per million", ",.0f"),
        ],
        [
            [name, each.risk, seen, burned, 1e6 * burned / seen if seen else None]
            for name, each in classes
            for seen, burned in [(each.pixel_days, each.burned_pixel_days)]
        ],
    )
    return Report(
        "Accuracy of the fire risk classes",
        [
            f"Table: {validation.table.name}. The days that it was fitted to are left out.",
            *_introduction(validation.sample, validation.table),
            "Brackets hold 95 % intervals, which take the days as independent.",
        ],
        [
            Section("Levels", ["Skill above 0 improves on the overall frequencies.", levels]),
            Section("Cases", ["How often (%) a case had fires, by its class:", frequencies]),
            Section("Pixels", ["How often a pixel burned, by its own class on the map:", pixels]),
            _plots(validation.sample, validation.table),
        ],
    )


def _introduction(sample: Sample, table: ClassTable) -> list[str]:
    where = f"a cell of {table.cell:g} degrees" if table.cell else "the whole area"
    lines = [
        "{days} days from {first_day} to {last_day}: {cases:,} cases, with {fire_pixels:,} fire"
        " pixels of {product}.".format_map(sample_facts(sample)),
        f"A case is one day in one type of vegetation over {where}, with its mean FWI.",
    ]
    if sample.slots_a_day < 0.9 * FULL_DAY:
        lines.append(
            f"A usual day has {sample.slots_a_day:g} of the {FULL_DAY} slots, so its counts are"
            " lower than a full archive's."
        )
    return lines


def _plots(sample: Sample, table: ClassTable) -> Section:
    plots = [
        Plot(
            f"{block.name}: each case, and the limits of the classes", partial(_draw, cases, block)
        )
        for number, block in enumerate(table.blocks)
        if len(cases := sample.cases[sample.cases.block == number])
    ]
    return Section("Fires against the FWI", plots)


def _draw(cases: Cases, block: VegetationClasses, axes: "Axes") -> None:
    end = 1.1 * max(float(cases.fwi.max()), block.high_above)
    edges = 0, block.moderate_above, block.high_above, end
    colours = "#009e73", "#f0e442", "#d55e00"
    for risk, colour, left, right in zip(Risk, colours, edges, edges[1:], strict=False):
        axes.axvspan(left, right, color=colour, alpha=0.18, linewidth=0, label=risk.name.lower())
    axes.scatter(cases.fwi, cases.fires, s=9, color="#1f2328", alpha=0.6, linewidths=0)
    axes.set_yscale("symlog", linthresh=5)
    ticks = [*FIRE_COUNTS, *(10 ** np.arange(2, np.log10(cases.fires.max() + 1)))]
    axes.set_yticks(ticks, [f"{tick:,.0f}" for tick in ticks])
    axes.set(xlim=(0, end), xlabel="mean FWI", ylabel="fire pixels in the day")
    axes.set_ylim(bottom=-0.5)
    axes.legend(loc="upper left", frameon=True, framealpha=1)
