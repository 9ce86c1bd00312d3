"""A fire that is seen through a small hole in the cloud counts ten times, and no more."""

import pytest
from sqlalchemy import text

from lsafire.store.postgres import schema
from tests.release.test_upgrade import RELEASES, restored
from tests.support.energy import BOX, emitted, flags, get, netcdf, series, store, table
from tests.support.service import client_of
from tests.support.stored import rows

SLOT = "datetime=2020-07-01T12:00:00Z"
CAPPED_MW = 15 * 10 * 1.464


def test_every_sum_is_capped_and_flagged(database, tmp_path):
    overcast = flags(cloud_every=1)
    overcast["flags"].values[::100] = 0
    store(database, "2020-07-01T12:00", [(17.25, -8.25)], frp=15, arrays=overcast)
    store(database, "2020-07-01T13:00", [(17.25, -8.25)], frp=15, arrays=flags(2))
    both = "datetime=2020-07-01T12:00:00Z/2020-07-01T13:59:59Z&step=PT1H"
    with client_of(database) as client:
        for place in ("locations/AGO?", f"cube?{BOX}&", "position?coords=POINT(17.25 -8.25)&"):
            found = series(client, place + both)
            assert found["frp_adjusted"][0] == pytest.approx(CAPPED_MW)
            assert found["slots_capped"] == [1, 0]
        assert series(client, f"locations/ZMB?{both}")["slots_capped"] == [0, 0]
        cells = table(client, "frp-grid/items?filter=frp_observed>0&sortby=time")
        assert (cells["frp"][0], cells["capped"]) == (pytest.approx(CAPPED_MW), ["true", "false"])
        path = f"emissions/coverage?{BOX}&{both}&adjusted=true&properties=frpfire,slots_capped"
        fields = netcdf(client, path, tmp_path)
        assert emitted(fields.isel(time=[0]), "frpfire") == pytest.approx(CAPPED_MW * 900e6)
        assert fields.slots_capped.sum(["lat", "lon"]).values.tolist() == [1, 0]
        for each in (path, f"frp-grid/coverage?{SLOT}", f"frp-series/locations/AGO?{SLOT}"):
            assert "capped at 10 times" in get(client, each).headers["Warning"]


def test_the_upgrade_caps_the_stored_sums(databases):
    """Release 1's data, as it would be if every fire's cell had been 1 % clear."""
    with restored(databases, RELEASES[0]) as database:
        with database.write() as connection:
            for change in (
                "fire_cells SET clear_fraction = 0.01",
                "region_sums SET frp_clear_sky = frp * 100 WHERE frp_clear_sky IS NOT NULL",
                "frp_grid SET clear_fraction = 0.01, base_frp = frp_observed * 100",
            ):
                connection.execute(text(f"UPDATE lsafire.{change}"))
        schema.upgrade(database)
        for ratio in (
            "frp_clear_sky / frp FROM lsafire.region_sums WHERE frp_clear_sky IS NOT NULL",
            "base_frp / frp_observed FROM lsafire.frp_grid WHERE frp_observed > 0 AND zone >= 0",
            "1 / clear_fraction FROM lsafire.fire_cells",
        ):
            assert {round(each, 3) for (each,) in rows(database, f"SELECT {ratio}")} == {10}
