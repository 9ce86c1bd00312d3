"""What each event amounts to."""

from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times
from lsafire.model.columns import COUNTRY_CODE, Column, ColumnArrays
from lsafire.science.clusters import index_of_most, run_starts

_always = partial(Column, nullable=False)
_amount = partial(_always, sql="double precision")

# The trend compares the mean power of an event's last half hour with that of the hour before.
TRENDS = ("growing", "steady", "declining")
TREND_RECENT = np.timedelta64(30, "m")
TREND_EARLIER = np.timedelta64(60, "m")
TREND_FACTOR = 1.25
# Sums of multiples of this (MW) are exact, and so the same to the last bit in any order.
FRP_RESOLUTION = 2.0**-20
TIME_BITS = 33  # of the seconds since 1970


@dataclass(frozen=True)
class PixelDays:
    """A pixel-day is all that one pixel showed on one UTC day."""

    static: Mask
    country: Texts
    land_cover: Texts
    count: Integers  # of its detections
    # For each detection of each pixel-day in turn:
    time: Times
    frp: Floats  # MW


@dataclass(frozen=True)
class Events(ColumnArrays):
    start: Annotated[Times, _always("The first slot in which it was seen.")]
    end: Annotated[Times, _always("The last slot in which it was seen.")]
    peak_time: Annotated[Times, _always("The slot of the peak.")]
    peak_frp: Annotated[
        Floats, _amount("The most power that its pixels radiated together in one slot.", "MW")
    ]
    fre: Annotated[Floats, _amount("Fire radiative energy, as observed.", "MJ")]
    pixel_count: Annotated[Integers, _always("Its number of records in frp-pixels.")]
    static_source: Annotated[
        Mask, _always("Whether it is a flare, industry or a volcano, not a vegetation fire.")
    ]
    country: Annotated[
        Texts,
        Column(
            "Where it released the most energy, in ISO 3166 alpha-3, such as AGO.",
            pattern=COUNTRY_CODE,
        ),
    ]
    land_cover: Annotated[Texts, Column("The cover on which it released the most energy.")]
    until: Annotated[Times, _always("The end of the last slot in which it was seen.")]
    frp: Annotated[Floats, _amount("The power of its pixels in its last slot.", "MW")]
    trend: Annotated[
        Texts,
        Column(
            "Its power in its last 30 minutes, against the hour before. Null if not seen then.",
            choices=TRENDS,
        ),
    ]


def summarise(days: PixelDays, event: Integers, slot_length: timedelta) -> Events:
    """`event` numbers each pixel-day's event, from 0."""
    frp = np.rint(days.frp / FRP_RESOLUTION) * FRP_RESOLUTION
    owner = np.repeat(event, days.count)

    # One entry for each slot of each event, in that order.
    seconds = days.time.astype("M8[s]").astype(np.int64)
    keys, slot = np.unique(owner << TIME_BITS | seconds, return_inverse=True)
    slot_event, slot_time = keys >> TIME_BITS, (keys % 2**TIME_BITS).astype("M8[s]")
    slot_frp = np.bincount(slot, frp).astype(np.float64)
    first = run_starts(slot_event)
    last = np.append(first[1:], len(keys)) - 1
    peak = index_of_most(slot_event, slot_frp)

    day_frp = np.add.reduceat(frp, np.cumsum(days.count) - days.count)

    def dominant(names: Texts) -> Texts:
        known, code = np.unique(names, return_inverse=True)
        pairs, pair = np.unique(event * len(known) + code, return_inverse=True)
        owners, codes = np.divmod(pairs, len(known))
        weight = np.where(known[codes] == "", -np.inf, np.bincount(pair, day_frp))
        return np.asarray(known[codes[index_of_most(owners, weight)]])

    return Events(
        start=slot_time[first],
        end=slot_time[last],
        peak_time=slot_time[peak],
        peak_frp=slot_frp[peak],
        fre=np.bincount(owner, frp) * slot_length.total_seconds(),
        pixel_count=np.bincount(owner),
        static_source=np.bincount(event, days.static) > 0,
        country=dominant(days.country),
        land_cover=dominant(days.land_cover),
        until=slot_time[last] + np.timedelta64(slot_length),
        frp=slot_frp[last],
        trend=_trends(slot_event, slot_time[last][slot_event] - slot_time, slot_frp),
    )


def _trends(event: Integers, age: NDArray[np.timedelta64], frp: Floats) -> Texts:
    """From each slot in which an event was seen: its time before the event's last, and its MW."""

    def mean(chosen: Mask) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.bincount(event, frp * chosen) / np.bincount(event, chosen)

    is_recent = age < TREND_RECENT
    recent, earlier = mean(is_recent), mean(~is_recent & (age < TREND_RECENT + TREND_EARLIER))
    growing, steady, declining = TRENDS
    cases = np.isnan(earlier), recent > earlier * TREND_FACTOR, recent * TREND_FACTOR < earlier
    return np.select(cases, ["", growing, declining], steady)


@dataclass(frozen=True)
class EventSettings:
    # An event is active if it was seen this shortly before its service's newest slot.
    active_hours: float = 2.0

    def __post_init__(self) -> None:
        if not 0 <= self.active_hours <= 8760:
            raise ValueError("active_hours must be from 0 to 8760")
