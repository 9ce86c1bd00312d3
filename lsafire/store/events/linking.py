"""Gives pixel-days their events, and carries a change on to the later days that it reaches."""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from lsafire.model.arrays import Integers, Times
from lsafire.model.slot import Service
from lsafire.science import clusters
from lsafire.science.events.linking import (
    DAYS_BACK,
    FRONT_REACHES,
    Sightings,
    link_day,
    reach_in_pixels,
)
from lsafire.store.events.event_days import EventDay
from lsafire.store.events.pixel_days import (
    DAY,
    IMAGE,
    ON_DAYS,
    first_key,
    on_days,
    read_sightings,
)
from lsafire.store.postgres.arrays import array_text
from lsafire.store.postgres.binary import read_arrays
from lsafire.store.postgres.database import driver

# Beyond this many places, to read a whole day is quicker than to look around each.
MOST_PLACES = 3000
NOWHERE = np.empty(0, np.int64)

# A new static source is followed through a month, a day at a time. SQLAlchemy would take longer to
# build these statements than PostgreSQL takes to run them.
ALL = f"lsafire.pixel_days WHERE {ON_DAYS}"
NEAR = """
    unnest(%(low)s::bigint[], %(high)s::bigint[]) AS run (low, high),
    LATERAL (SELECT * FROM lsafire.pixel_days WHERE key BETWEEN low AND high OFFSET 0) AS near
    WHERE service = %(service)s
"""
# A patch has to be read whole, and no patch lies in two events.
OF_EVENTS_NEAR = f"{ALL} AND event_id = ANY(ARRAY(SELECT DISTINCT event_id FROM {NEAR}))"
SLOTS = """
    lsafire.slots
    WHERE product = 'frp-pixel' AND service = %(service)s AND time >= %(start)s AND time < %(end)s
"""
MOVE = """
    UPDATE lsafire.pixel_days SET event_id = moved.event_id
    FROM unnest(%s::bigint[], %s::bigint[]) AS moved (place, event_id)
    WHERE pixel_days.place = moved.place AND time = %s AND pixel_days.event_id IS NOT NULL
"""


class Linker:
    """One change to one service's pixel-days. `link` takes its days in order."""

    def __init__(self, connection: Connection, service: Service) -> None:
        self._connection, self._service = connection, service
        self._changes: dict[datetime, Integers] = {}
        self.touched: set[EventDay] = set()  # those that have gained or lost a pixel-day

    def mark(self, day: datetime, places: Integers) -> None:
        """Notes that the day's pixel-days at these places were added, removed or changed."""
        if len(places):
            self._changes[day] = np.append(self._changes.get(day, NOWHERE), places)

    def has_changes_for(self, day: datetime) -> bool:
        """Whether a change reaches that day, or a later one."""
        return any(changed >= day - DAYS_BACK * DAY for changed in self._changes)

    def link(self, day: datetime, fresh: Sightings | None = None, whole: bool = False) -> Integers:
        """Updates the stored pixel-days near a change, or all. Returns the fresh ones' events."""
        days_before = [day - back * DAY for back in range(DAYS_BACK, 0, -1)]
        changed = np.concatenate([self._changes.get(each, NOWHERE) for each in (*days_before, day)])
        rows, chosen = ALL, on_days(self._service, day, day)
        if not whole and len(changed) <= MOST_PLACES:
            rows, chosen = OF_EVENTS_NEAR, chosen | self._runs(changed, [day])
        old = read_sightings(self._connection, rows, chosen)
        today = old if fresh is None else old + fresh
        if not len(today.place):
            return NOWHERE

        rows, chosen = ALL, on_days(self._service, days_before[0], days_before[-1])
        if len(today.place) <= MOST_PLACES:
            rows, chosen = NEAR, chosen | self._runs(today.place, days_before)
        earlier = read_sightings(self._connection, rows, chosen)
        event = link_day(today, earlier, self._slots(days_before[0], day + DAY), self._service)
        new, of_fresh = np.split(event, [len(old.place)])
        moved = new != old.event
        self._move(day, old.place[moved], new[moved])
        events = np.unique(np.concatenate([old.event[moved], new[moved], of_fresh]))
        self.touched.update((each, day) for each in events.tolist())
        return of_fresh

    def _runs(self, places: Integers, days: list[datetime]) -> dict[str, str]:
        """The keys of these days that can be linked to one of the places, in any view."""
        reach = FRONT_REACHES * reach_in_pixels(self._service)
        lines = np.arange(-reach, reach + 1) * clusters.SIDE
        rows = np.add.outer([first_key(day) for day in days], lines).ravel()
        middles = np.unique(np.add.outer(rows, places % IMAGE))
        # Runs of keys that overlap are read as one.
        low = middles[np.diff(middles, prepend=-IMAGE) > 2 * reach] - reach
        high = middles[np.diff(middles, append=2**62) > 2 * reach] + reach
        return {"low": array_text(low), "high": array_text(high)}

    def _slots(self, start: datetime, end: datetime) -> Times:
        chosen = {"service": self._service, "start": start, "end": end}
        values = {"seconds": "date_part('epoch', time)::bigint"}
        seconds = read_arrays(self._connection, values, SLOTS, chosen)["seconds"]
        return np.unique(seconds).astype("M8[s]")

    def _move(self, day: datetime, places: Integers, events: Integers) -> None:
        if len(places):
            driver(self._connection).execute(MOVE, [array_text(places), array_text(events), day])
            self.mark(day, places)
