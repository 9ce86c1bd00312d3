"""`lsafire ingest` on MTG's FRP-PIXEL files."""

import numpy as np
import pytest

from tests.support.mtg_lists import PORTUGAL, fire, write_csv, write_netcdf
from tests.support.stored import rows

TIME = "2026-07-04T12:10"


def test_older_flags_wait_for_their_list_and_then_adjust_for_cloud(lsafire, database, tmp_path):
    patch = np.array([[1, 0], [3, 3]])
    flags = write_netcdf(tmp_path, TIME, [], {PORTUGAL: patch}, has_list=False)
    assert "lsasaf mtg frp-pixel: quality flags, waiting" in lsafire("ingest", flags).stdout
    listed = write_csv(tmp_path, TIME, [fire(*PORTUGAL)])
    assert "12:10 lsasaf mtg frp-pixel: 1 pixel, 50.0 MW" in lsafire("ingest", listed).stdout
    query = "SELECT country, ST_X(geom), ST_Y(geom), lon_terrain FROM lsafire.frp_pixels"
    [(country, *place)] = rows(database, query)
    assert (country, place) == ("PRT", pytest.approx([-8.24215, 40.62477, -8.24132], abs=2e-5))
    assert rows(database, "SELECT clear_fraction FROM lsafire.fire_cells") == [(0.5,)]
