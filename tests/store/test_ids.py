from copy import copy
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from lsafire.imagers import SERVICES
from lsafire.imagers.seviri import ZERO_DEGREE
from lsafire.model.slot import Slot, Source
from lsafire.store import ids
from tests.support.products import utc

LAST_TICK = (utc("2115-01-01T00:00") - utc("2000-01-01T00:00")) // timedelta(minutes=5) - 1
pixels = st.tuples(
    st.integers(0, 3) | st.integers(0, LAST_TICK),
    st.sampled_from(Source),
    st.sampled_from(list(SERVICES.values())),
    st.sampled_from([1, 2, -2, -1]),
    st.sampled_from([1, 2, -2, -1]),
)


def pixel_id(tick, source, service, line, column):
    """A negative line or column counts from the grid's end."""
    slot = Slot(utc("2000-01-01T00:00") + timedelta(minutes=5 * tick), source, service)
    assume(ids.is_slot_time(slot.time, service))
    line, column = (each % (service.grid.size + 1) for each in (line, column))
    return int(ids.pixel_ids(slot, np.array([line], np.int16), np.array([column], np.int16))[0])


def test_a_released_id_never_changes():
    # 5,996 days and 12 hours after 2000 began; source 1, service 0; line 2,000, column 3,000.
    ticks = 5996 * 288 + 144
    expected = ((ticks * 24 + 8) * 5568 + 1999) * 5568 + 2999
    slot = Slot(utc("2016-06-01T12:00"), Source.LSAFIRE, ZERO_DEGREE)
    assert ids.pixel_ids(slot, np.array([2000]), np.array([3000])) == [expected]
    assert ids.time_of_pixel(expected) == utc("2016-06-01T12:00")


@given(pixels, pixels)
def test_ids_are_distinct_rise_with_time_and_fit_a_double(one, other):
    first, second = pixel_id(*one), pixel_id(*other)
    assert (first == second) == (one == other)
    assert first < second or one[0] >= other[0]
    assert 0 <= first < 2**53


def test_a_time_between_slots_has_no_id():
    with pytest.raises(ValueError, match="no slot of 0deg starts"):
        ids.slot_number(Slot(utc("2020-01-01T00:07"), Source.LSAFIRE, ZERO_DEGREE))


@given(pixels)
def test_an_event_id_tells_where_and_when_it_began(pixel):
    tick, _, service, line, column = pixel
    (event,) = ids.event_ids(np.array([pixel_id(*pixel)])).tolist()
    time = utc("2000-01-01T00:00") + timedelta(minutes=5 * tick)
    beyond = service.grid.size + 1
    assert ids.origin_of_event(event) == (time, service, line % beyond, column % beyond)


@pytest.mark.parametrize(("line", "column"), [(100, 6000), (100, 3713), (0, 5), (3713, 5), (5, -1)])
def test_a_pixel_outside_its_grid_is_refused(line, column):
    slot = Slot(utc("2020-01-01T00:00"), Source.LSAFIRE, ZERO_DEGREE)
    with pytest.raises(ValueError, match=f"line {line}, column {column} lies outside the grid"):
        ids.pixel_ids(slot, np.array([7, line]), np.array([7, column]))


@pytest.mark.parametrize(
    ("block", "size", "minutes"),
    [(0, 3712, 10), (8, 3712, 10), (5, 11136, 10), (4, 11137, 10), (11, 3712, 15), (3, 3712, 2.5)],
)
def test_a_service_whose_ids_could_meet_others_is_refused(block, size, minutes):
    other = copy(ZERO_DEGREE)
    other.id_block, other.repeat_cycle = block, timedelta(minutes=minutes)
    other.grid = replace(other.grid, size=size)
    with pytest.raises(ValueError, match="do not fit"):
        ids.block_owners([ZERO_DEGREE, other])
