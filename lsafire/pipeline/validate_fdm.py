"""Scores detections as FD&M's validation report does."""

from collections.abc import Callable
from dataclasses import dataclass

from lsafire.pipeline.outcome import Progress
from lsafire.pipeline.overpasses import Overpasses, Question, Sample, by_window
from lsafire.science.arrays import joined
from lsafire.science.validation.events import (
    EVENT_WINDOWS,
    Contingency,
    Squares,
    count_events,
    find_squares,
)
from lsafire.science.validation.settings import ValidationSettings
from lsafire.science.validation.swath import SWATHS
from lsafire.store.database import Database


@dataclass(frozen=True)
class FdmScores:
    sample: Sample
    settings: ValidationSettings
    windows: list[Contingency]


def score_fdm(
    database: Database,
    question: Question,
    settings: ValidationSettings,
    show: Callable[[Progress], None],
) -> tuple[FdmScores, Squares]:
    overpasses = Overpasses(database, question, settings.reference_transmittance)
    limit = SWATHS[question.instrument].scan_angle(settings.max_view_zenith)
    found = []
    for overpass, slots in overpasses.each(limit, show):
        if len((squares := find_squares(overpass, slots)).line):
            overpasses.note(overpass, slots)
            found.append(squares)
    sample, squares = overpasses.sample(), joined(found)
    windows = by_window(EVENT_WINDOWS, question.service, squares.line, squares.column)
    tables = [count_events(name, squares, own, settings.event_frp) for name, own in windows.items()]
    return FdmScores(sample, settings, tables), squares
