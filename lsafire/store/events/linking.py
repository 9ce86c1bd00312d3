"""Gives pixel-days their events, and carries a change on to the later days that it reaches."""

from datetime import datetime

import numpy as np
from sqlalchemy import ColumnElement, Connection, any_, func, select, update

from lsafire.model.arrays import Integers, Times
from lsafire.model.slot import Product, Service
from lsafire.science import clusters
from lsafire.science.events.linking import (
    DAYS_BACK,
    FRONT_REACHES,
    Sightings,
    link_day,
    reach_in_pixels,
)
from lsafire.store.events.pixel_days import (
    DAY,
    IMAGE,
    first_key,
    on_days,
    read_sightings,
    stored,
)
from lsafire.store.postgres.arrays import as_array, read_columns, seconds
from lsafire.store.tables.events import pixel_days
from lsafire.store.tables.slots import slots

# Beyond this many places, to read a whole day is quicker than to look around each.
MOST_PLACES = 3000
NOWHERE = np.empty(0, np.int64)


class Linker:
    """One change to one service's pixel-days. `link` takes its days in order."""

    def __init__(self, connection: Connection, service: Service) -> None:
        self._connection, self._service = connection, service
        self._changes: dict[datetime, Integers] = {}
        self.touched: set[int] = set()  # the events that have gained or lost a pixel-day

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
        of_the_day = on_days(self._service, day, day)
        chosen = of_the_day
        if not whole and len(changed) <= MOST_PLACES:
            # A patch has to be read whole, and no patch lies in two events.
            events = select(stored.event_id).where(of_the_day, self._near(changed, [day]))
            chosen &= stored.event_id == any_(func.array(events.correlate(None).scalar_subquery()))
        old = read_sightings(self._connection, chosen)
        today = old if fresh is None else old + fresh
        if not len(today.place):
            return NOWHERE

        before = on_days(self._service, days_before[0], days_before[-1])
        if len(today.place) <= MOST_PLACES:
            before &= self._near(today.place, days_before)
        earlier = read_sightings(self._connection, before)
        event = link_day(today, earlier, self._slots(days_before[0], day + DAY), self._service)
        new, of_fresh = np.split(event, [len(old.place)])
        moved = new != old.event
        self._move(day, old.place[moved], new[moved])
        self.touched.update(np.concatenate([old.event[moved], new[moved], of_fresh]).tolist())
        return of_fresh

    def _near(self, places: Integers, days: list[datetime]) -> ColumnElement[bool]:
        """The pixel-days of these days that can be linked to one at a place, in any view."""
        reach = FRONT_REACHES * reach_in_pixels(self._service)
        lines = np.arange(-reach, reach + 1) * clusters.SIDE
        rows = np.add.outer([first_key(day) for day in days], lines).ravel()
        middles = np.unique(np.add.outer(rows, places % IMAGE))
        # Runs of keys that overlap are read as one.
        low = middles[np.diff(middles, prepend=-IMAGE) > 2 * reach] - reach
        high = middles[np.diff(middles, append=2**62) > 2 * reach] + reach
        runs = func.unnest(as_array(low), as_array(high)).table_valued("low", "high")
        runs = runs.render_derived()
        found = pixel_days.alias()
        keys = select(found.c.key).join_from(runs, found, found.c.key.between(*runs.c))
        return stored.key == any_(func.array(keys.scalar_subquery()))

    def _slots(self, start: datetime, end: datetime) -> Times:
        query = select(seconds(slots.c.time)).where(
            slots.c.product == Product.FRP_PIXEL.value,
            slots.c.service == self._service,
            slots.c.time >= start,
            slots.c.time < end,
        )
        return np.unique(read_columns(self._connection, query)[0]).astype("M8[s]")

    def _move(self, day: datetime, places: Integers, events: Integers) -> None:
        if not len(places):
            return
        moves = func.unnest(as_array(places), as_array(events)).table_valued("place", "event")
        moves = moves.render_derived()
        self._connection.execute(
            update(pixel_days)
            .where(stored.place == moves.c.place, stored.time == day, stored.event_id.is_not(None))
            .values(event_id=moves.c.event)
        )
        self.mark(day, places)
