"""FD&M's validation: events on squares of 3 x 3 pixels (its validation report, section 3.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire.imagers.seviri import WINDOWS
from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.grid import Window
from lsafire.science.clusters import lines_and_columns, places
from lsafire.science.estimate import LEAST_CASES, Estimate
from lsafire.science.validation.comparison import SlotFires
from lsafire.science.validation.overpass import Overpass

# Section 3.3. The report cuts the Euro window in two.
EVENT_WINDOWS = {
    "Northern Africa": WINDOWS["NAfr"],
    "Southern Africa": WINDOWS["SAfr"],
    "Europe": Window(50, 1550, 651, 825),
    "Ukraine": Window(50, 2375, 651, 876),
    "South America": WINDOWS["SAme"],
}
# Table 1: the least POD and the most FAR. The threshold level has no figures.
LEVELS = {"optimal": (0.50, 0.20), "target": (0.25, 0.30)}
BELOW_TARGET = "below target"


@dataclass(frozen=True)
class Squares:
    """Those in which either sensor saw a fire, and which both observed."""

    line: Integers  # of the centre
    column: Integers
    has_fire: Mask  # by the imager
    reference_frp: Floats  # MW
    lon: Floats
    lat: Floats


@dataclass(frozen=True)
class Contingency:
    area: str
    seviri_only: int  # the report's A
    both: int  # B
    reference_only: int  # C
    weak_reference: int  # of A, those in which the reference saw a fire too weak to be an event
    pod: Estimate | None
    far: Estimate | None
    pod_level: str | None
    far_level: str | None


def contingency(area: str, a: int, b: int, c: int, weak_reference: int = 0) -> Contingency:
    pod, far = Estimate.share(b, b + c), Estimate.share(a, a + b)
    levels = (
        pod_level(pod.value) if pod and b + c >= LEAST_CASES else None,
        far_level(far.value) if far and a + b >= LEAST_CASES else None,
    )
    return Contingency(area, a, b, c, weak_reference, pod, far, *levels)


def pod_level(pod: float) -> str:
    return next((name for name, (least, _) in LEVELS.items() if pod >= least), BELOW_TARGET)


def far_level(far: float) -> str:
    return next((name for name, (_, most) in LEVELS.items() if far <= most), BELOW_TARGET)


def count_events(area: str, squares: Squares, which: Mask, event_frp: float) -> Contingency:
    fire, power = squares.has_fire[which], squares.reference_frp[which]
    event = power > event_frp
    cases = fire & ~event, fire & event, ~fire & event, fire & ~event & (power > 0)
    return contingency(area, *(int(each.sum()) for each in cases))


def find_squares(overpass: Overpass, slots: Sequence[SlotFires]) -> Squares:
    """A square counts only if both the slot before and the slot after the overpass observed it."""
    theirs = _centres(overpass.line, overpass.column)
    ours = [_centres(slot.line, slot.column) for slot in slots]
    square, owner = np.unique(np.concatenate([theirs, *ours]), return_inverse=True)
    owner = owner[: len(theirs)]
    power = np.bincount(owner, overpass.frp, len(square))
    is_oblique = np.bincount(owner, ~overpass.central, len(square)) > 0
    line, column = lines_and_columns(square)
    time = overpass.time_at(line, column)

    views, has_fire = np.zeros(len(square), int), np.zeros(len(square), bool)
    for slot, burning in zip(slots, ours, strict=True):
        cycle = np.timedelta64(slot.slot.service.repeat_cycle)
        beside = (slot.start > time - cycle) & (slot.start <= time + cycle)
        views += beside & slot.observes(line, column)
        has_fire |= beside & np.isin(square, burning)
    kept = (views == 2) & ~is_oblique & (has_fire | (power > 0))
    kept[kept] = overpass.covers(line[kept], column[kept])
    line, column = line[kept], column[kept]
    return Squares(line, column, has_fire[kept], power[kept], *overpass.grid.lonlat(line, column))


def _centres(line: Integers, column: Integers) -> Integers:
    """The squares start at the disk's first line and column."""
    return places(0, (line - 1) // 3 * 3 + 2, (column - 1) // 3 * 3 + 2)
