"""Fits risk classes to the archive, and scores them on other days."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from lsafire.errors import LsafireError
from lsafire.pipeline.results import Progress
from lsafire.reports.risk.cases import LOAD_MORE, Choice, Sample, gather_cases
from lsafire.science.risk.accuracy import Score, score_classes
from lsafire.science.risk.calibration import Fit, fit_classes, held_out, stretches
from lsafire.science.risk.cases import CalibrationSettings
from lsafire.science.risk.classes import PUBLISHED_TABLE, ClassTable
from lsafire.store.postgres.database import Database
from lsafire.store.risk.reader import class_table


@dataclass(frozen=True)
class Calibration:
    table: ClassTable
    fits: list[Fit]
    sample: Sample  # the cases that were fitted
    days_held_out: int


@dataclass(frozen=True)
class Validation:
    table: ClassTable
    scores: list[Score]
    sample: Sample


def calibrate_classes(
    database: Database,
    choice: Choice,
    settings: CalibrationSettings,
    show: Callable[[Progress], None],
    *,
    cell: float = 0.0,
    all_days: bool = False,
) -> Calibration:
    """A type of vegetation that cannot be fitted keeps its published classes."""
    sample = gather_cases(database, choice, replace(PUBLISHED_TABLE, cell=cell), settings, show)
    cases = sample.cases if all_days else sample.cases[~held_out(sample.cases.day)]
    spared = sample.cases.day_count - cases.day_count
    if cases.day_count < settings.least_fitting_days:
        enough = sample.cases.day_count >= settings.least_fitting_days
        raise LsafireError(
            f"Too little data: {cases.day_count} days can be fitted ({spared} more are kept for"
            f" validation), and it takes {settings.least_fitting_days}."
            f" {LOAD_MORE}{', or give --all-days' * enough}."
        )
    fits = [
        fit_classes(cases[cases.block == number], block, settings)
        for number, block in enumerate(PUBLISHED_TABLE.blocks)
    ]
    if all(fit.kept_because for fit in fits):
        reasons = "; ".join(f"{fit.classes.name}: {fit.kept_because}" for fit in fits)
        raise LsafireError(
            f"Too little data: no type of vegetation can be fitted ({reasons})."
            f" {LOAD_MORE}, or split the area into more cases with --cell."
        )
    periods = stretches(cases.day.tolist())
    name = (
        f"Fitted to {cases.day_count} days of {sample.product}, {periods[0][0]} to {periods[-1][1]}"
    )
    if kept := [fit.classes.name for fit in fits if fit.kept_because]:
        name += f"; as published for {', '.join(kept)}"
    table = ClassTable(name, tuple(fit.classes for fit in fits), periods, cell)
    return Calibration(table, fits, replace(sample, cases=cases), spared)


def validate_classes(
    database: Database,
    choice: Choice,
    settings: CalibrationSettings,
    show: Callable[[Progress], None],
    given: ClassTable | None = None,
) -> Validation:
    """Scores the given table, or else the one in use, on the days that it was not fitted to."""
    with database.read() as connection:
        table = given or class_table(connection) or PUBLISHED_TABLE
    sample = gather_cases(
        database, choice, table, settings, show, lambda day: not table.was_fitted_on(day)
    )
    cases = sample.cases
    if cases.day_count < settings.least_scoring_days:
        raise LsafireError(
            f"Too little data: {cases.day_count} days that the table was not fitted to have risk"
            f" maps and fire slots, and it takes {settings.least_scoring_days}. {LOAD_MORE}."
        )
    scores = [
        score_classes(cases[cases.block == number], block, settings)
        for number, block in enumerate(table.blocks)
    ]
    return Validation(table, scores, sample)
