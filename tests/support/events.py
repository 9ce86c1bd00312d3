"""The rule for events, on detections in memory."""

import numpy as np

from lsafire.science import clusters
from lsafire.science.events.linking import DAYS_BACK, Sightings, link_day


def events_of(time, line, column, service, slots=None, frp=None):
    """Labels each detection. They are in order of time. By default, no slot is without a fire."""
    slots = np.unique(time) if slots is None else slots
    frp = np.ones(len(time)) if frp is None else frp
    place, day = clusters.places(0, line, column), time.astype("M8[D]")
    event, done = np.empty(len(time), int), {}

    def sightings(rows):
        first = clusters.run_starts(place[rows])
        last = first + np.diff(first, append=len(rows)) - 1
        start, end = time[rows[first]], time[rows[last]]
        static = np.zeros(len(first), bool)
        energy = np.add.reduceat(np.rint(frp[rows] * 1000).astype(int), first)
        return Sightings(place[rows[first]], static, start, end, energy, rows[first], rows[first])

    nothing = sightings(np.arange(0))
    for today in np.unique(day):
        rows = np.arange(*np.searchsorted(day, [today, today + 1]))
        rows = rows[np.argsort(place[rows], kind="stable")]
        earlier = sum((done.get(today - 1 - back, nothing) for back in range(DAYS_BACK)), nothing)
        done[today] = seen = sightings(rows)
        seen.event[:] = link_day(seen, earlier, slots, service)
        event[rows] = seen.event[np.searchsorted(seen.place, place[rows])]
    return event
