from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsafire.model.slot import Service, Slot, Source
from lsafire.store import ids
from tests.support.products import utc

LAST_TICK = (utc("2115-01-01T00:00") - utc("2000-01-01T00:00")) // timedelta(minutes=5) - 1
pixels = st.tuples(
    st.integers(0, 3) | st.integers(0, LAST_TICK),
    st.sampled_from(Source),
    st.sampled_from(Service),
    st.sampled_from([1, 2, 5568]),
    st.sampled_from([1, 2, 5568]),
)


def pixel_id(tick, source, service, line, column):
    slot = Slot(utc("2000-01-01T00:00") + timedelta(minutes=5 * tick), source, service)
    return int(ids.pixel_ids(slot, np.array([line], np.int16), np.array([column], np.int16))[0])


def test_a_released_id_never_changes():
    # 5,996 days and 12 hours after 2000 began; source 1, service 0; line 2,000, column 3,000.
    ticks = 5996 * 288 + 144
    expected = ((ticks * 24 + 8) * 5568 + 1999) * 5568 + 2999
    assert pixel_id(ticks, Source.LSAFIRE, Service.ZERO_DEGREE, 2000, 3000) == expected
    assert ids.time_of_pixel(expected) == utc("2016-06-01T12:00")


@given(pixels, pixels)
def test_ids_are_distinct_rise_with_time_and_fit_a_double(one, other):
    first, second = pixel_id(*one), pixel_id(*other)
    assert (first == second) == (one == other)
    assert first < second or one[0] >= other[0]
    assert 0 <= first < 2**53


def test_a_time_between_slots_has_no_id():
    with pytest.raises(ValueError, match="no slot starts"):
        ids.slot_number(Slot(utc("2020-01-01T00:07"), Source.LSAFIRE, Service.ZERO_DEGREE))
