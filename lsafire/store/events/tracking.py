"""Brings the events up to date with one changed day. Only the events that it touches are redone."""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection, text

from lsafire.model.arrays import select
from lsafire.model.slot import Service
from lsafire.science.events.linking import DAYS_BACK
from lsafire.science.surface.land_cover import Volcanoes
from lsafire.store.events.event_days import remake_event_days
from lsafire.store.events.linking import Linker
from lsafire.store.events.pixel_days import (
    DAY,
    NO_EVENT,
    as_sightings,
    from_records,
    insert_pixel_days,
    remove_since,
)
from lsafire.store.events.rebuilding import rebuild_events
from lsafire.store.events.static_sources import find_listed, update_persistence
from lsafire.store.slots.records import Records

# Every query here has its index. A bulk load outruns the statistics that would tell the planner.
BY_INDEX = text("""
    SELECT
        set_config('enable_seqscan', 'off', true),
        set_config('plan_cache_mode', 'force_custom_plan', true),
        set_config('work_mem', '32MB', true)
""")


def update_events(
    connection: Connection,
    service: Service,
    day: datetime,
    records: Records,
    since: datetime,
    built_in: Volcanoes,
) -> None:
    """Updates events after the day's slots from `since` on changed. The caller holds the locks."""
    connection.execute(BY_INDEX)
    removed = remove_since(connection, service, day, records, since)
    fresh = from_records(connection, service, day, records, removed.keys)
    place = fresh["place"]
    listed = find_listed(connection, service, place, fresh["footprint_id"], built_in)
    persistent, reflagged, their_events = update_persistence(connection, day, place, removed.places)

    linker = Linker(connection, service)
    for changed_day, places in [*reflagged.items(), (day, place), (day, removed.places)]:
        linker.mark(changed_day, places)
    current = min([day, *reflagged])
    while current < day:
        linker.link(current)
        current += DAY
    unlinked = fresh | {"static": listed | persistent, "event_id": np.full(len(place), NO_EVENT)}
    event = linker.link(day, select(as_sightings(unlinked), fresh["count"] > 0))
    flags = {"listed": listed, "persistent": persistent}
    insert_pixel_days(connection, service, day, fresh | flags, event)
    # A new slot lengthens every pause that spans it, wherever that is.
    for _ in range(DAYS_BACK):
        linker.link(current := current + DAY, whole=True)
    while linker.has_changes_for(current := current + DAY):
        linker.link(current)
    changed = linker.touched | their_events | {(event, day) for event in removed.events}
    remake_event_days(connection, sorted(changed))
    rebuild_events(connection, service, {event for event, _ in changed})
