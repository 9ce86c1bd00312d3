"""Sums packed FRP records: by slot for a series, and by cell for a tile."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from sqlalchemy import Connection

from lsafire.model.arrays import Floats, Integers, Mask, joined, select
from lsafire.model.bounds import Box, Period
from lsafire.model.slot import Service
from lsafire.science.energy.area import Area, PointTest
from lsafire.science.energy.steps import as_time
from lsafire.science.energy.sums import Ledger, PixelFilter, PowerSums, split_errors
from lsafire.science.energy.zones import ZONES, region_windows, zones_at
from lsafire.science.surface.countries import COASTAL_REACH_DEGREES
from lsafire.store import ids
from lsafire.store.energy.packed_pixels import Packed, Part, read_parts

ERRORS = ("frp_uncertainty", "error_coefficient")
# In a smaller box (square degrees), the spatial index finds the rows sooner.
SMALLEST_BOX = 1.0


@dataclass(frozen=True)
class PlaceSums:
    lon: Floats
    lat: Floats
    count: Integers
    frp: Floats  # MW
    last_id: Integers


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
    for part in read_parts(connection, selection.service, period, box, sorted(names)):
        inside = holds(part)
        if inside.any():
            kept = None if inside.all() else np.repeat(inside, part["records"].at())
            for name, (passes, limit) in limits.items():
                passed = Packed(passes(part[name].values, limit), part[name].codes).at()
                kept = passed if kept is None else kept & passed
            index = None if kept is None else np.flatnonzero(kept)
            found.append(_sum_part(part, index, has_cloud, with_errors))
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


def _sum_part(part: Part, index: Integers | None, has_cloud: bool, with_errors: bool) -> PowerSums:
    slots, codes = part["slot"].values, part["slot"].codes
    assert codes is not None
    group = (codes if index is None else codes.take(index)).astype(np.intp)
    frp = part["frp"].at(index)
    zones = len(ZONES) if has_cloud else 1  # only the adjusted power depends on the zone
    size = len(slots) * zones
    clear_sky = shared = own = np.full(size, np.nan)
    if has_cloud:
        zone = np.repeat(zones_at(part["lon"].at(), part["lat"].at()), part["records"].at())
        group = group * zones + Packed(zone).at(index)
        clear_sky = np.bincount(group, frp / part["clear_fraction"].at(index), size)
    if with_errors:
        errors = split_errors(frp, *(part[name].at(index) for name in ERRORS))
        shared, own = (np.bincount(group, each, size) for each in errors)
    return PowerSums(
        time=np.repeat(slots, zones),
        zone=np.arange(size) % zones,
        pixel_count=np.bincount(group, minlength=size),
        frp=np.asarray(np.bincount(group, frp, size), float),
        frp_clear_sky=clear_sky,
        shared_error=shared,
        own_variance=own,
    )


def sum_on_cells(
    connection: Connection, service: Service, period: Period, box: Box, cells: int
) -> PlaceSums:
    """For `cells` by `cells` parts of a tile's box, each at the mean place of its records."""
    side = cells + 1  # the northern edge has a row of its own
    outside = side * side
    count, frp, x, y = np.zeros((4, outside + 1))
    last_id = np.zeros(outside + 1, np.int64)
    for places in _sum_by_place(connection, service, period, box):
        lon, lat, weight = places.lon, places.lat, places.count.astype(float)
        column = ((lon - box.west) * (cells / (box.east - box.west))).astype(np.intp)
        row = ((lat - box.south) * (cells / (box.north - box.south))).astype(np.intp)
        inside = (lon >= box.west) & (lon < box.east) & (lat > box.south) & (lat <= box.north)
        cell = np.where(inside, row * side + column, outside)
        for total, values in (
            (count, weight),
            (frp, places.frp),
            (x, lon * weight),
            (y, lat * weight),
        ):
            np.add.at(total, cell, values)
        np.maximum.at(last_id, cell, places.last_id)
    kept = np.flatnonzero(count[:outside])
    count = count[kept]
    return PlaceSums(
        x[kept] / count, y[kept] / count, count.astype(np.int64), frp[kept], last_id[kept]
    )


def _sum_by_place(
    connection: Connection, service: Service, period: Period, box: Box
) -> Iterator[PlaceSums]:
    """The period's sums for the places in the box and near it. A place can come many times."""
    start = (period.start or ids.EPOCH).timestamp()
    end = (period.end or ids.END).timestamp()
    names = ("lon", "lat", "records", "id_in_slot", "slot", "frp")
    for part in read_parts(connection, service, period, box, names):
        lon, lat, count, id_in_slot = (part[name].at() for name in names[:4])
        slot, frp = part["slot"], part["frp"].at()
        time = ids.seconds_of_pixels(slot.values * ids.BLOCK_PIXELS)
        if start <= time[0] and time[-1] <= end:
            last = np.cumsum(count, dtype=np.intp) - 1
            power = np.add.reduceat(frp, last + 1 - count)
        else:
            index = np.flatnonzero(Packed((time >= start) & (time <= end), slot.codes).at())
            if not len(index):
                continue
            place = np.repeat(np.arange(len(count)), count)[index]
            place, first, count = np.unique(place, return_index=True, return_counts=True)
            lon, lat, id_in_slot = lon[place], lat[place], id_in_slot[place]
            last, power = index[first + count - 1], np.add.reduceat(frp[index], first)
        yield PlaceSums(lon, lat, count, power, slot.at(last) * ids.BLOCK_PIXELS + id_in_slot)
