"""FRP-PIXEL's validation: pixels, fires and sums (its validation report, section 2.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire.science.arrays import Floats, Integers, Mask
from lsafire.science.clusters import AROUND, label_fires, lines_and_columns, places
from lsafire.science.validation.overpass import Overpass
from lsafire.science.validation.slots import SlotFires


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
