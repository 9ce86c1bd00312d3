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


@dataclass(frozen=True)
class SlotSums:
    """An entry for each slot of each event, in that order. Events are numbered from 0."""

    event: Integers
    time: Times
    count: Integers  # of its detections
    frp: Floats  # MW


@dataclass(frozen=True)
class GroundSums:
    """What each event released on each kind of ground. One kind can have several entries."""

    event: Integers
    country: Texts
    land_cover: Texts
    static: Mask
    frp: Floats  # MW, summed over slots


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


def summarise(slots: SlotSums, ground: GroundSums, slot_length: timedelta) -> Events:
    first = run_starts(slots.event)
    last = np.append(first[1:], len(slots.event)) - 1
    is_peak = np.flatnonzero(slots.frp == np.maximum.reduceat(slots.frp, first)[slots.event])
    peak = is_peak[run_starts(slots.event[is_peak])]

    def dominant(names: Texts) -> Texts:
        known, code = np.unique(names, return_inverse=True)
        pairs, pair = np.unique(ground.event * len(known) + code, return_inverse=True)
        owners, codes = np.divmod(pairs, len(known))
        weight = np.where(known[codes] == "", -np.inf, np.bincount(pair, ground.frp))
        return np.asarray(known[codes[index_of_most(owners, weight)]])

    return Events(
        start=slots.time[first],
        end=slots.time[last],
        peak_time=slots.time[peak],
        peak_frp=slots.frp[peak],
        fre=np.add.reduceat(slots.frp, first) * slot_length.total_seconds(),
        pixel_count=np.add.reduceat(slots.count, first, dtype=np.int64),
        static_source=np.bincount(ground.event, ground.static) > 0,
        country=dominant(ground.country),
        land_cover=dominant(ground.land_cover),
        until=slots.time[last] + np.timedelta64(slot_length),
        frp=slots.frp[last],
        trend=_trends(slots.event, slots.time[last][slots.event] - slots.time, slots.frp),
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
