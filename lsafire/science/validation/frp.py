"""The validation of FRP-PIXEL and FRP-GRID (their validation report, sections 2.1 and 2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.science.clusters import AROUND, label_fires, lines_and_columns, places
from lsafire.science.energy.cells import CLOUD_CELLS, GRID_CELLS, cell_centres, cell_numbers
from lsafire.science.validation.comparison import SlotFires
from lsafire.science.validation.overpass import Overpass

# The overpass must fall in the middle of the grid's hour.
FIRST_MINUTE, LAST_MINUTE = 15, 45


@dataclass(frozen=True)
class Detections:
    """One sensor's fire pixels, where both sensors observed."""

    line: Integers
    column: Integers
    frp: Floats  # MW
    matched: Mask  # the other sensor has one within the 3 x 3 pixels around it


@dataclass(frozen=True)
class Pairs:
    """Two measurements of the same things, in MW."""

    seviri: Floats
    reference: Floats


@dataclass(frozen=True)
class Matches:
    seviri: Detections
    reference: Detections
    fires: Pairs  # those that both saw whole


def find_matches(overpass: Overpass, slots: Sequence[SlotFires], minutes_apart: float) -> Matches:
    """Each place is compared with the slot that scanned it nearest in time to the overpass."""

    def nearest_slot(line: Integers, column: Integers) -> Integers:
        time = overpass.time_at(line, column)
        apart = np.array([abs(slot.scanned(line) - time) for slot in slots]) / np.timedelta64(
            1, "m"
        )
        apart[~np.array([slot.observes(line, column) for slot in slots])] = np.inf
        return np.where(apart.min(axis=0) <= minutes_apart, apart.argmin(axis=0), -1)

    slot = np.repeat(np.arange(len(slots)), [len(each.line) for each in slots])
    line, column, frp = (
        np.concatenate([getattr(each, name) for each in slots])
        for name in ("line", "column", "frp")
    )
    timely = nearest_slot(line, column) == slot
    line, column, frp = line[timely], column[timely], frp[timely]
    ours, theirs = places(0, line, column), places(0, overpass.line, overpass.column)
    ours_count = overpass.covers(line, column)
    theirs_count = overpass.central & (nearest_slot(overpass.line, overpass.column) >= 0)
    theirs_count &= overpass.covers(overpass.line, overpass.column)

    def detections(own: Integers, power: Floats, counts: Mask, other: Integers) -> Detections:
        matched = np.asarray(np.isin(own[counts, None] + AROUND, other).any(axis=1))
        return Detections(*lines_and_columns(own[counts]), power[counts], matched)

    return Matches(
        detections(ours, frp, ours_count, theirs),
        detections(theirs, overpass.frp, theirs_count, ours),
        _shared_fires(
            np.concatenate([ours, theirs]),
            np.concatenate([frp, overpass.frp]),
            np.concatenate([ours_count, theirs_count]),
            np.repeat([True, False], [len(ours), len(theirs)]),
        ),
    )


def _shared_fires(place: Integers, frp: Floats, counts: Mask, is_ours: Mask) -> Pairs:
    """A fire is a group of touching pixels, of either sensor."""
    distinct, index = np.unique(place, return_inverse=True)
    fire = label_fires(0, *lines_and_columns(distinct))[index]
    seviri, reference = np.bincount(fire, frp * is_ours), np.bincount(fire, frp * ~is_ours)
    kept = (np.bincount(fire, ~counts) == 0) & (seviri > 0) & (reference > 0)
    return Pairs(seviri[kept], reference[kept])


@dataclass(frozen=True)
class CoveredCell:
    hour: datetime  # as FRP-GRID names it: 13:00 for 12:15 to 13:00
    cell: int
    reference_frp: float  # MW


def covered_cells(overpass: Overpass, min_cover: float) -> list[CoveredCell]:
    """The cells with a fire whose land the overpass saw."""
    grid = overpass.grid
    cell_of = cell_numbers(GRID_CELLS, *grid.lonlat(overpass.line, overpass.column))
    lon, lat = cell_centres(CLOUD_CELLS)
    sample_cell = cell_numbers(GRID_CELLS, lon, lat)
    found = []
    for cell in np.unique(cell_of[overpass.central]).tolist():
        inside, samples = cell_of == cell, sample_cell == cell
        time = np.sort(overpass.time[inside])[inside.sum() // 2]
        hour = time.astype("M8[h]")
        is_timely = FIRST_MINUTE <= (time - hour) / np.timedelta64(1, "m") <= LAST_MINUTE
        end = (hour + np.timedelta64(1, "h")).item().replace(tzinfo=UTC)
        if is_timely and _cover(overpass, lon[samples], lat[samples]) >= min_cover:
            found.append(CoveredCell(end, cell, float(overpass.frp[inside].sum())))
    return found


def _cover(overpass: Overpass, lon: Floats, lat: Floats) -> float:
    land = overpass.coverage.countries.at(lon, lat) != ""
    where: Integers = (
        np.nan_to_num(overpass.grid.line_column(lon[land], lat[land])).round().astype(int)
    )
    return float(overpass.covers(*where).mean()) if land.any() else 0.0
