"""What each event amounts to."""

from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Floats, Integers, Mask, Texts, Times
from lsafire.model.columns import COUNTRY_CODE, Column, ColumnArrays
from lsafire.science.events.pixel_days import PixelDays

_always = partial(Column, nullable=False)
_amount = partial(_always, sql="double precision")

# The trend compares the mean power of an event's last half hour with that of the hour before.
TRENDS = ("growing", "steady", "declining")
TREND_RECENT = np.timedelta64(30, "m")
TREND_EARLIER = np.timedelta64(60, "m")
TREND_FACTOR = 1.25


@dataclass(frozen=True)
class Events(ColumnArrays):
    first_pixel: Integers  # the lowest id among its detections
    last_pixel: Integers
    start: Annotated[Times, _always("The first slot in which it was seen.")]
    end: Annotated[Times, _always("The last slot in which it was seen.")]
    peak_time: Annotated[Times, _always("The slot of the peak.")]
    peak_frp: Annotated[
        Floats, _amount("The most power that its pixels radiated together in one slot.", "MW")
    ]
    fre: Annotated[Floats, _amount("Fire radiative energy, as observed.", "MJ")]
    pixel_count: Annotated[Integers, _always("Its number of records in frp-pixels.")]
    static_source: Annotated[
        Mask, _always("Whether it lies where heat stays for weeks: a flare or industry.")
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


def summarise(burns: PixelDays, event: Integers, slot_length: timedelta) -> Events:
    """`event` numbers each burn's event, from 0. Pixel ids rise with time."""
    of_detection = np.repeat(event, burns.count)
    # A fixed order makes the sums the same to the last bit, however the burns came.
    order = np.lexsort((burns.pixel_id, of_detection))
    owner, pixel, time = of_detection[order], burns.pixel_id[order], burns.time[order]
    frp = np.nan_to_num(burns.frp[order])
    first = _run_starts(owner)
    count = np.diff(first, append=len(owner))
    last = first + count - 1

    slots = _run_starts(owner, time)
    slot_frp = np.add.reduceat(frp, slots)
    peak = _index_of_most(owner[slots], slot_frp)

    def dominant(names: Texts) -> Texts:
        known, code = np.unique(names, return_inverse=True)
        pairs, pair = np.unique(
            owner * len(known) + np.repeat(code, burns.count)[order], return_inverse=True
        )
        owners, codes = np.divmod(pairs, len(known))
        weight = np.where(known[codes] == "", -np.inf, np.bincount(pair, frp))
        return np.asarray(known[codes[_index_of_most(owners, weight)]])

    return Events(
        first_pixel=pixel[first],
        last_pixel=pixel[last],
        start=time[first],
        end=time[last],
        peak_time=time[slots[peak]],
        peak_frp=slot_frp[peak],
        fre=np.add.reduceat(frp, first) * slot_length.total_seconds(),
        pixel_count=count,
        static_source=np.bincount(event, burns.static) > 0,
        country=dominant(burns.country),
        land_cover=dominant(burns.land_cover),
        until=time[last] + np.timedelta64(slot_length),
        frp=slot_frp[np.searchsorted(slots, last, "right") - 1],
        trend=_trends(owner[slots], time[last][owner[slots]] - time[slots], slot_frp),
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


def _run_starts(*columns: Integers | Times) -> Integers:
    """Where any of the columns differs from the row before."""
    changes = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return np.flatnonzero(np.concatenate([[True], changes]))


def _index_of_most(group: Integers, value: Floats) -> Integers:
    """For each group in turn, its greatest value's index: the first of equals."""
    order = np.lexsort((-value, group))
    return order[_run_starts(group[order])]


@dataclass(frozen=True)
class EventSettings:
    # An event is active if it was seen this shortly before its service's newest slot.
    active_hours: float = 2.0

    def __post_init__(self) -> None:
        if not 0 <= self.active_hours <= 8760:
            raise ValueError("active_hours must be from 0 to 8760")
