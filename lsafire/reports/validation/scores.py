"""Scores FRP-PIXEL, FRP-GRID and FD&M by the methods of their validation reports."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import joined
from lsafire.model.slot import Service
from lsafire.pipeline.results import Progress
from lsafire.reports.validation.overpasses import ALL, Overpasses, Question, Sample, by_window
from lsafire.science.energy.frp_grid import GridSource
from lsafire.science.energy.zones import REGION_WINDOWS, ZONES, zone_factors, zones
from lsafire.science.estimate import Estimate
from lsafire.science.validation import scores
from lsafire.science.validation.comparison import ValidationSettings
from lsafire.science.validation.fdm import (
    EVENT_WINDOWS,
    Contingency,
    Squares,
    count_events,
    find_squares,
)
from lsafire.science.validation.frp import CoveredCell, Matches, Pairs, covered_cells, find_matches
from lsafire.science.validation.overpass import SWATHS
from lsafire.science.validation.scores import Agreement, PixelErrors, PowerBin
from lsafire.settings import Settings
from lsafire.store.energy.grid import read_grid_hour
from lsafire.store.postgres.database import Database

# One row for each cell and overpass. `adjusted` and `cloud_corrected` need quality flags.
CELL_FIELDS = ("zone", "reference", "observed", "cloud_corrected", "adjusted")


@dataclass(frozen=True)
class GridScore:
    area: str
    cells: int
    adjusted: Agreement  # of the cells whose cloud is known
    level: str | None
    factor_in_use: float | None
    factor: Estimate | None  # fitted again, on the power corrected for cloud
    factor_without_cloud_correction: Estimate | None


@dataclass(frozen=True)
class FrpScores:
    sample: Sample
    settings: ValidationSettings
    pixels: list[PixelErrors]
    fires: Agreement
    fires_level: str | None
    regional_sums: Agreement
    regional_sums_of_shared_fires: Agreement
    grid: list[GridScore]
    frequency_magnitude: list[PowerBin]


@dataclass(frozen=True)
class FrpPairs:
    """What the plots show."""

    fires: Pairs
    regional_sums: Pairs
    regional_sums_of_shared_fires: Pairs
    grid: Pairs


def score_frp(
    database: Database, question: Question, settings: Settings, show: Callable[[Progress], None]
) -> tuple[FrpScores, FrpPairs]:
    own = settings.validation
    overpasses = Overpasses(database, question, own.reference_transmittance)
    found: list[Matches] = []
    covered: list[CoveredCell] = []
    for overpass, slots in overpasses.each(own.max_scan_angle, show):
        matches = find_matches(overpass, slots, own.max_minutes_apart)
        if len(matches.reference.frp):
            overpasses.note(overpass, slots)
            found.append(matches)
            covered += covered_cells(overpass, own.min_cell_cover)
    sample = overpasses.sample()
    ours, theirs = (
        joined([each.seviri for each in found]),
        joined([each.reference for each in found]),
    )
    ours_in, theirs_in = (
        by_window(REGION_WINDOWS, question.service, each.line, each.column)
        for each in (ours, theirs)
    )
    rows = list(_with_grid(database, question, settings, covered))
    cells = np.array(rows, [(name, float) for name in CELL_FIELDS])
    pairs = FrpPairs(
        joined([each.fires for each in found]),
        _sums([Pairs(each.seviri.frp, each.reference.frp) for each in found]),
        _sums([each.fires for each in found]),
        _known(cells, "adjusted"),
    )
    fires = Agreement.of(pairs.fires)
    result = FrpScores(
        sample,
        own,
        [
            PixelErrors.of(name, theirs.matched[theirs_in[name]], ours.matched[ours_in[name]])
            for name in ours_in
        ],
        fires,
        scores.fire_level(fires),
        Agreement.of(pairs.regional_sums),
        Agreement.of(pairs.regional_sums_of_shared_fires),
        [_grid_score(name, cells, settings, question.service) for name in (*ZONES[1:], ALL)],
        scores.power_bins(ours.frp, theirs.frp),
    )
    return result, pairs


def _sums(overpasses: Sequence[Pairs]) -> Pairs:
    sums = np.array([(each.seviri.sum(), each.reference.sum()) for each in overpasses])
    return Pairs(*sums[sums[:, 1] > 0].T)


def _with_grid(
    database: Database, question: Question, settings: Settings, covered: Sequence[CoveredCell]
) -> Iterator[tuple[float, ...]]:
    """`CELL_FIELDS`, for the cells that the slots observed as well."""
    source = GridSource(question.source) if question.source else None
    small_fires = settings.energy.small_fires
    for each in covered:
        with database.read() as connection:
            hour = read_grid_hour(connection, each.hour, small_fires, question.service, source)
        if hour is None or each.reference_frp <= 0:
            continue
        cells = hour.cells
        is_seen = ~(cells.observed_fraction < settings.validation.min_cell_cover)
        for row in np.flatnonzero((cells.cell == each.cell) & is_seen):
            observed, clear = cells.frp_observed[row], cells.clear_fraction[row]
            corrected = observed / clear if clear > 0 else np.nan
            yield zones()[each.cell], each.reference_frp, observed, corrected, cells.frp[row]


def _known(cells: NDArray[Any], name: str) -> Pairs:
    known = cells[np.isfinite(cells[name])]
    return Pairs(known[name], known["reference"])


def _grid_score(area: str, cells: NDArray[Any], settings: Settings, service: Service) -> GridScore:
    factors = zone_factors(settings.energy.small_fires, service)
    if area != ALL:
        cells = cells[cells["zone"] == ZONES.index(area)]
    adjusted = Agreement.of(_known(cells, "adjusted"))
    fits = (_known(cells, name) for name in ("cloud_corrected", "observed"))
    return GridScore(
        area,
        len(cells),
        adjusted,
        scores.grid_level(area, adjusted),
        None if area == ALL else float(factors[ZONES.index(area)]),
        *(scores.slope(each.seviri, each.reference) for each in fits),
    )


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
