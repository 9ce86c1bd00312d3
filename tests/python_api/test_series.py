"""A series as one Dataset, and images that do not belong together."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lsafire


def night():
    """On a regular grid in Angola. A fire begins in the second image."""
    ground = np.full((2, 20, 30), 290.0)
    bt_mir = ground - 2
    bt_mir[1, 5, 20] = 320
    arrays = {"bt_mir": bt_mir, "bt_tir": ground, "reflectance_06": ground * 0}
    return xr.Dataset(
        {name: (("time", "lat", "lon"), values) for name, values in arrays.items()},
        {
            "time": pd.date_range("2021-08-15T23:00", periods=2, freq="15min"),
            "lat": -12 - 0.03 * np.arange(20),
            "lon": 18 + 0.03 * np.arange(30),
        },
        {"satellite": "Meteosat-11"},
    )


@pytest.mark.parametrize("order", [("time", "lat", "lon"), ("lon", "lat", "time")])
def test_one_dataset_on_a_regular_grid(order):
    before, after = lsafire.retrieve_frp_series(night().transpose(*order))
    assert (before.detector, before.sizes["pixel"], after.detector) == ("fta", 0, "temporal")
    assert (after.lon.item(), after.lat.item()) == pytest.approx((18.6, -12.15))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("other", [{"satellite": "Meteosat-12"}, {"satellite_longitude": 9.5}])
def test_another_view_is_not_taken_for_the_past(other):
    first, second = (night().isel(time=index) for index in (0, 1))
    spare = second.assign_attrs(satellite="Meteosat-10", satellite_longitude=-0.3)
    assert len(list(lsafire.retrieve_frp_series([first, spare]))) == 2
    with pytest.raises(ValueError, match="give each satellite a series of its own"):
        list(lsafire.retrieve_frp_series([first, second.assign_attrs(other)]))


def test_a_series_gives_a_warning_once():
    with pytest.warns(UserWarning, match="km2 at nadir") as said:
        list(lsafire.retrieve_frp_series(night(), settings={"frp": {"nadir_pixel_area_km2": 4}}))
    assert len(said) == 1
