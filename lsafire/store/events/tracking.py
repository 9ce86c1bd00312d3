"""Brings the events up to date with one changed day. Only the events that it touches are redone."""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import Connection, delete, func, select

from lsafire.imagers import SERVICES
from lsafire.model.slot import Service
from lsafire.science import clusters
from lsafire.science.events.pixel_days import STATIC_DAYS, STATIC_WINDOW_DAYS, find_static
from lsafire.store.energy.packed_pixels import pack_day
from lsafire.store.events.pixel_days import DAY, PixelDayRow, among, burns_from_pixels, read_burns
from lsafire.store.events.rebuilding import label_day, rebuild_events
from lsafire.store.postgres.database import ALL_PIXELS, Database, lock, pixels_of_day
from lsafire.store.postgres.partitions import ensure_partitions, vacuum_partition
from lsafire.store.tables.energy import packed_pixels
from lsafire.store.tables.events import burns, unfollowed_slots
from lsafire.store.tables.pixels import frp_pixels

VACUUM_FROM_ROWS = 20_000
# How far from a changed day a place's static flags can change.
STATIC_REACH = timedelta(days=STATIC_WINDOW_DAYS - 1)

Flags = dict[tuple[int, datetime], bool]


def untracked_days(database: Database) -> list[tuple[datetime, Service]]:
    day = func.date_trunc("day", unfollowed_slots.c.time, "UTC").label("day")
    with database.read() as connection:
        rows = connection.execute(select(day, unfollowed_slots.c.service).distinct())
        return sorted((start.astimezone(UTC), SERVICES[service]) for start, service in rows)


def track_day(database: Database, day: datetime, service: Service) -> None:
    """Only the writers of this day, and of days whose pixels change event, have to wait."""
    ensure_partitions(database, [burns, packed_pixels], day)
    with database.write() as connection:
        lock(connection, ALL_PIXELS, shared=True)
        lock(connection, "events")
        lock(connection, pixels_of_day(day))
        waiting = unfollowed_slots.c
        claim = delete(unfollowed_slots).where(
            waiting.service == service, waiting.time >= day, waiting.time < day + DAY
        )
        if not connection.execute(claim).rowcount:
            return
        pack_day(connection, service, day)
        _track(connection, day, service)
        labelled = label_day(connection, service, day)
    # Labelling leaves the old rows behind. A bulk load outruns autovacuum, and would fill each
    # month to twice its size.
    if labelled >= VACUUM_FROM_ROWS:
        vacuum_partition(database, frp_pixels, day)


def _track(connection: Connection, day: datetime, service: Service) -> None:
    ours = burns.c.service == service
    before = {row.place: row for row in read_burns(connection, ours, burns.c.time == day)}
    now = {row.place: row for row in burns_from_pixels(connection, service, day)}
    fresh = [row for place, row in now.items() if not row.shows_the_same(before.get(place))]
    gone = before.keys() - now.keys()
    changed = gone | {row.place for row in fresh}

    connection.execute(delete(burns).where(burns.c.time == day, among(burns.c.place, changed)))
    flags = _static_flags(connection, day, changed, changed - gone)
    touched = {before[place].event_id for place in changed & before.keys()}
    touched |= _events_around(connection, changed, day, DAY)
    reflagged = {place for place, time in flags if time != day}
    touched |= _events_around(connection, reflagged, day, STATIC_REACH + DAY)
    rebuild_events(connection, service, touched, fresh, flags)


def _events_around(
    connection: Connection, places: Collection[int], day: datetime, reach: timedelta
) -> set[int]:
    around = np.unique(np.array(list(places), np.int64)[:, None] + clusters.AROUND).tolist()
    nearby = among(burns.c.place, around) & burns.c.time.between(day - reach, day + reach)
    return set(connection.scalars(select(burns.c.event_id).where(nearby)))


def _static_flags(
    connection: Connection, day: datetime, changed: Collection[int], burning: Collection[int]
) -> Flags:
    """The flags that the day alters or sets."""
    column = burns.c
    in_sight = column.time.between(day - 2 * STATIC_REACH, day + 2 * STATIC_REACH)
    # Nearly all places burn too seldom to matter. The day's own burn is not stored just now.
    frequent = connection.scalars(
        select(column.place)
        .where(among(column.place, changed), in_sight)
        .group_by(column.place)
        .having(func.count() >= STATIC_DAYS - 1)
    ).all()
    rows = read_burns(connection, among(column.place, frequent), in_sight)
    rows += [PixelDayRow(place, day, 0, None, None, b"") for place in frequent if place in burning]
    static = find_static(
        np.array([row.place for row in rows], np.int64),
        np.array([int(row.time.timestamp()) for row in rows], "M8[s]"),
    )
    return {
        (row.place, row.time): bool(flag)
        for row, flag in zip(rows, static, strict=True)
        if flag != row.static and abs(row.time - day) <= STATIC_REACH
    }
