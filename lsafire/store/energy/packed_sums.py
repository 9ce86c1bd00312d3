"""Sums packed FRP records by slot, for a series."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np
from sqlalchemy import Connection

from lsafire.model.arrays import Mask, joined, select
from lsafire.model.bounds import Box, Period
from lsafire.model.slot import Service
from lsafire.science.energy.area import Area, PointTest
from lsafire.science.energy.steps import as_time
from lsafire.science.energy.sums import Ledger, PixelFilter, PowerSums
from lsafire.science.energy.zones import region_windows
from lsafire.science.surface.countries import COASTAL_REACH_DEGREES
from lsafire.store import ids
from lsafire.store.energy.packed_pixels import (
    ERRORS,
    Packed,
    Part,
    known_days,
    read_parts,
    sum_part,
)

# In a smaller box (square degrees), the spatial index finds the rows sooner.
SMALLEST_BOX = 0.1


def suits_packed(area: Area, selection: PixelFilter) -> bool:
    """Whether `sum_by_slot` can make the sums, and is the quicker way."""
    known = PixelFilter(
        selection.service,
        min_confidence=selection.min_confidence,
        max_view_zenith=selection.max_view_zenith,
    )
    return selection == known and area.outline.envelope.area >= SMALLEST_BOX


def sum_by_slot(connection: Connection, area: Area, ledger: Ledger, with_errors: bool) -> PowerSums:
    """The ledger must hold a slot. The errors take much time; if not wanted, they are NaN."""
    selection, has_cloud = ledger.selection, bool(ledger.has_flags.any())
    place_names, holds = _place_test(area, selection.service)
    # As reals, so that a stored 0.7 is not less than the 0.7 asked for.
    limits = {
        name: (passes, np.float32(limit))
        for name, passes, limit in (
            ("confidence", np.greater_equal, selection.min_confidence),
            ("view_zenith", np.less_equal, selection.max_view_zenith),
        )
        if limit is not None
    }
    names = {"records", "slot", "frp", *(ERRORS if with_errors else ()), *place_names, *limits}
    names |= {"lon", "lat", "clear_fraction"} if has_cloud else set()
    reach = 2 * COASTAL_REACH_DEGREES
    box = Box(*np.add(area.outline.bounds, (-reach, -reach, reach, reach)).tolist())
    if "grid_line" in names:
        box = Box(-180, -90, 180, 90)  # a window reaches beyond its outline, towards the limb
    period = Period(as_time(ledger.time[0]), as_time(ledger.time[-1]))
    found = [PowerSums(*np.empty((len(fields(PowerSums)), 0), np.int64))]
    days = known_days(connection, selection.service, period)
    # A part that lies wholly within a polygon needs no test of its places.
    inner = (names if has_cloud else names - {"lon", "lat"}) if limits else {"sums"}
    within = (area.nudged(), inner) if "lon" in place_names else None
    for part in read_parts(connection, selection.service, period, days, box, names, within):
        if "sums" in part:
            slot, zone, count, *rest = part["sums"].values.reshape(len(fields(PowerSums)), -1)
            found.append(PowerSums(slot.astype(int), zone.astype(int), count.astype(int), *rest))
            continue
        inside = holds(part) if place_names[0] in part else np.ones(1, bool)
        if inside.any():
            kept = None if inside.all() else np.repeat(inside, part["records"].at())
            for name, (passes, limit) in limits.items():
                passed = Packed(passes(part[name].values, limit), part[name].codes).at()
                kept = passed if kept is None else kept & passed
            index = None if kept is None else np.flatnonzero(kept)
            found.append(sum_part(part, index, has_cloud, with_errors))
    sums = joined(found)
    # Until here, `time` has held the slots' numbers.
    time = ids.seconds_of_pixels(sums.time * ids.BLOCK_PIXELS)
    sums = replace(sums, time=time)
    return select(
        sums, (sums.pixel_count > 0) & (time >= ledger.time[0]) & (time <= ledger.time[-1])
    )


def _place_test(area: Area, service: Service) -> tuple[tuple[str, ...], Callable[[Part], Mask]]:
    """As `pixel_sums.within`. Also returns the arrays that the test reads."""
    if area.country:
        code = area.country.encode()
        return ("country",), lambda part: part["country"].at() == code
    if window := region_windows(service).get(area.window or ""):

        def in_window(part: Part) -> Mask:
            line, column = part["grid_line"].at(), part["grid_column"].at()
            in_lines = (line >= window.first_line) & (line <= window.last_line)
            return in_lines & (column >= window.first_column) & (column <= window.last_column)

        return ("grid_line", "grid_column"), in_window
    test = PointTest(area.nudged())
    return ("lon", "lat"), lambda part: test.holds(part["lon"].at(), part["lat"].at())
