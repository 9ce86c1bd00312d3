"""The detectors on real series by day."""

import pytest

import lsafire
from tests.support.real_series import HIMAWARI_DAYS, at_hot_works, british_isles, himawari_day

pytestmark = pytest.mark.filterwarnings("ignore:lon and lat give pixels")  # JAXA regridded them


def test_himawari_is_quiet_before_each_fire_and_holds_it():
    early = {"fta": 0, "temporal": 0}
    for day in map(himawari_day, HIMAWARI_DAYS):
        found = list(lsafire.retrieve_frp_series(day.images[: day.first_seen + 18]))
        assert all(day.near_fire(each).any() for each in found[day.first_seen :])
        early["temporal"] += sum((~at_hot_works(each)).sum() for each in found[: day.first_seen])
        singly = map(lsafire.retrieve_frp, day.images[: day.first_seen])
        early["fta"] += sum(each.sizes["pixel"] for each in singly)
    assert early["temporal"] <= 6
    assert early["fta"] <= 20


def test_low_sun_and_broken_cloud_give_no_fire():
    found = lsafire.retrieve_frp_series(british_isles())
    assert [each.sizes["pixel"] for each in found] == [0] * 12
