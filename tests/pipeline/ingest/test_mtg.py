"""MTG's FRP-PIXEL files through `lsafire ingest`, and on to the other commands."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from lsafire.formats.compression import InputFile
from lsafire.imagers.fci import GRID
from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot import Source
from lsafire.pipeline.ingest.kinds import read_content
from lsafire.pipeline.ingest.slots import store_parts
from lsafire.pipeline.layers import load_layers
from tests.support.firms_files import write_firms
from tests.support.mtg_lists import ANGOLA, PORTUGAL, fire, write_csv, write_netcdf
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


def test_an_export_comes_back_as_the_partial_simulated_slot_it_was(lsafire, database, tmp_path):
    part = read_content(InputFile(write_csv(tmp_path, TIME, [fire(*PORTUGAL)])))
    window, origin = Window(*PORTUGAL, 2, 2), part.origin
    origin = replace(
        origin,
        slot=replace(origin.slot, source=Source.SIMULATED),
        footprint=replace(origin.footprint, windows=(window,)),
        complete=False,
    )
    part = replace(part, origin=origin, flags=SlotArray(np.array([[1, 0], [3, 3]], "u1"), window))
    list(store_parts(database, load_layers(database), [[part]]))
    path = tmp_path / "out/LSA-509_MTG_MTFRPPIXEL_MTG-FD_202607041210.nc"
    for _ in range(2):  # its own file may be overwritten
        result = lsafire("export", "frp-pixel", "--time", TIME, "--out", path.parent)
        assert result.stdout.split() == [str(path)]
    listed = xr.load_dataset(path, group="ListProduct", decode_timedelta=False)
    assert (listed.FRP.item(), listed.ABS_LINE.item(), listed.ACQTIME.item()) == (50, 1628, 500)
    copy = read_content(InputFile(path))
    assert replace(copy.origin, provenance=origin.provenance) == origin
    assert (copy.flags.window, copy.flags.values.tolist()) == (window, [[1, 0], [3, 3]])
    for name, values in vars(part.pixels).items():
        np.testing.assert_allclose(
            getattr(copy.pixels, name).astype(float), values.astype(float), 1e-6
        )
    grid = lsafire("export", "frp-grid", "--time", "2026-07-04", "--out", tmp_path)
    assert (grid.exit_code, "no official file format for mtg" in grid.stderr) == (1, True)


def test_the_commands_take_the_only_service_that_is_stored(lsafire, tmp_path, monkeypatch):
    """Eight of MODIS's ten fires are found, at twice its power. The slot of 12:20 is missing."""
    monkeypatch.setattr("lsafire.reports.html._as_png", lambda plot: b"")
    sites = [(ANGOLA[0] + 20 * (n // 5), ANGOLA[1] + 20 * (n % 5)) for n in range(10)]
    fires = [fire(*site, 60.0) for site in sites[:8]]
    lists = [write_csv(tmp_path, f"2026-07-04T12:{minute}", fires) for minute in (10, 30)]
    seen = [("2026-07-04T12:14", *GRID.lonlat(*site), 30) for site in sites]
    lsafire("ingest", *lists, write_firms(tmp_path / "modis.csv", seen), "--workers", 1)
    page = tmp_path / "page.html"

    def answer(*arguments):
        return json.loads(lsafire(*arguments, "--json").stdout)

    [holding] = answer("status")["products"]
    assert (holding["service"], holding["slots"], holding["missing_slots"]) == ("mtg", 2, 1)
    report = answer("report", "--out", page)
    assert (report["service"], report["slots_expected"]) == ("mtg", 3)
    assert report["fre"] == 2 * 8 * 60 * 600
    assert "undetected part is not estimated" in page.read_text()
    scores = answer("validate", "frp", "--out", page)
    assert (scores["sample"]["service"], scores["pixels"][-1]["omission"]["value"]) == ("mtg", 0.2)
    assert scores["fires"]["slope"]["value"] == pytest.approx(2)
    assert {each["factor_in_use"] for each in scores["grid"]} == {1, None}
    assert ("FCI pixels" in page.read_text(), "SEVIRI pixels" in page.read_text()) == (True, False)
    assert lsafire("db", "prune", "--before", "2026-08-01", "--yes").exit_code == 0
    assert answer("status")["products"] == []
