"""`lsafire export`, and what comes back when its files are loaded."""

import h5py
import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.model.grid import Window
from lsafire.model.product import FLAGS, SlotArray
from lsafire.model.slot_parts import as_records
from lsafire.pipeline.ingest.job import ingest_paths
from lsafire.pipeline.storing import store_products
from tests.support.lsasaf_files import ANGOLA, SPAIN, stored_values, write_file, write_list
from tests.support.products import fdm_product, frp_product, utc
from tests.support.real_data import real
from tests.support.seviri_files import FIRE_PIXELS, Scan, write_hrit
from tests.support.stored import rows, value

TIME = "2016-06-01T12:00"
LIST = "HDF5_LSASAF_MSG_FRP-PIXEL-ListProduct_MSG-Disk_201606011200"
METADATA = "HDF5_LSASAF_MSG_FDeM-QualityProduct_MSG-Disk_201606011200"
GRID = "HDF5_LSASAF_MSG_FTA-FRP-GRID_MSG-Disk_201606011200"
PATCH = Window(2190, 2440, 20, 30)


def patch(fill, fire):
    flags = np.full(PATCH.shape, fill, np.uint8)
    flags[10, 10] = fire
    return {FLAGS: SlotArray(flags, PATCH)}


@pytest.fixture
def reloaded(databases, monkeypatch, lsafire):
    """Loads a folder into a second, empty database."""
    with databases.fresh() as second:

        def load(folder):
            monkeypatch.setenv("LSAFIRE_DATABASE_URL", second.url)
            result = lsafire("ingest", folder)
            assert result.exit_code == 0, result.stderr
            return second

        yield load


def test_the_official_lists_load_whole_and_come_back_equal(lsafire, database, tmp_path):
    folder = real("lsasaf/frp-list")
    # Not the command, which would go on to follow the day's fires into events.
    assert not any(isinstance(step, InputError) for step in ingest_paths(database, [folder]))
    sums = "SELECT count(*), sum(frp), count(*) FILTER (WHERE frp_uncertainty > 327.67)"
    assert rows(database, f"{sums} FROM lsafire.frp_pixels") == [
        (70_179, pytest.approx(4_214_163.1, abs=1e-3), 11)
    ]
    ledger = rows(database, "SELECT id, digest, stored FROM lsafire.slots ORDER BY id")
    again = [*ingest_paths(database, [folder]), *ingest_paths(database, folder.glob("*1200"), True)]
    assert sum("unchanged" in str(step) for step in again) == 77
    assert rows(database, "SELECT id, digest, stored FROM lsafire.slots ORDER BY id") == ledger

    lsafire("export", "frp-pixel", "--time", "2016-06-01", "--out", tmp_path)
    overflowed = 0
    for official in folder.iterdir():
        theirs, ours = stored_values(official), stored_values(tmp_path / official.name)
        assert len(theirs) == len(ours) == 25
        lost = ours["FRP_UNCERTAINTY"] == -999
        overflowed += lost.sum()
        theirs["FRP_UNCERTAINTY"][lost] = -999
        for name, values in theirs.items():
            np.testing.assert_array_equal(ours[name], values, name, strict=True)
    assert overflowed == 11


def test_an_official_slot_keeps_its_flags_and_its_layout(lsafire, tmp_path):
    officials = [next(real(f"lsasaf/{each}").glob("*1215")) for each in ("frp-quality", "frp-list")]
    lsafire("ingest", *officials)
    lsafire("export", "frp-pixel", "--time", "2016-06-01T12:15Z", "--out", tmp_path)
    theirs, ours = stored_values(officials[0]), stored_values(tmp_path / officials[0].name)
    for name in ("QUALITYFLAG", "PALETTE"):
        np.testing.assert_array_equal(ours[name], theirs[name], strict=True)
    for official in officials:
        with h5py.File(official) as theirs, h5py.File(tmp_path / official.name) as ours:
            assert set(ours.attrs) - set(theirs.attrs) == {"LSAFIRE_ORIGIN", "LSAFIRE_WINDOW"}
            assert set(theirs.attrs) <= set(ours.attrs)
            for name in ("PRODUCT", "SATELLITE", "PROJECTION_NAME", "COFF", "CFAC", "NL", "NC"):
                np.testing.assert_array_equal(ours.attrs[name], theirs.attrs[name], strict=True)
            for name, dataset in theirs.items():
                assert set(ours[name].attrs) == set(dataset.attrs)
                for key in set(dataset.attrs) - {"PALETTE"}:
                    assert ours[name].attrs[key] == dataset.attrs[key], (name, key)


@pytest.mark.parametrize(("source", "service"), [("simulated", "0deg"), ("lsafire", "iodc")])
def test_our_slots_come_back_the_same(lsafire, database, reloaded, tmp_path, source, service):
    where = {"source": source, "service": service, "windows": [PATCH], "view_zenith": 25.5}
    frp = frp_product(TIME, [ANGOLA], arrays=patch(3, 1), bt_mir=334.9, **where)
    fdm = fdm_product(TIME, [ANGOLA], arrays=patch(1, 2), reflectance_06=np.nan, **where)
    store_products(database, [frp, fdm])
    for product in ("fdm", "frp-pixel"):
        assert lsafire("export", product, "--time", TIME, "--out", tmp_path).exit_code == 0
    assert all(("MSG-IODC_" in path.name) == (service == "iodc") for path in tmp_path.iterdir())
    second = reloaded(tmp_path)
    derived = "'{solar_zenith,land_cover,country}'::text[]"
    for query in (
        f"SELECT to_jsonb(p) - {derived} FROM lsafire.frp_pixels p",
        f"SELECT to_jsonb(p) - {derived} FROM lsafire.fire_pixels p",
        "SELECT id, satellite, complete, footprint_id, algorithm FROM lsafire.slots ORDER BY id",
        "SELECT * FROM lsafire.slot_arrays WHERE name = 'flags' ORDER BY slot_id",
    ):
        assert rows(second, query) == rows(database, query) != []


def test_a_value_too_large_is_written_as_missing(lsafire, database, tmp_path):
    large = {"frp": 7000.0, "frp_uncertainty": 1200.0, "background_radiance": 3.5, "bt_mir": 334.97}
    store_products(database, [frp_product(TIME, [ANGOLA], **large)])
    result = lsafire("export", "frp-pixel", "--time", TIME, "--out", tmp_path)
    assert "missing: 1 of FRP_UNCERTAINTY, 1 of RAD_BCK." in result.stderr
    stored = stored_values(tmp_path / LIST)
    names = ("FRP", "FRP_UNCERTAINTY", "RAD_BCK", "BT_MIR", "ACQTIME")
    assert [stored[name][0] for name in names] == [70_000, -999, -999, 3349, 1205]


def test_a_grid_cell_too_large_is_noted(lsafire, database, tmp_path):
    store_products(database, [frp_product(TIME, [ANGOLA], frp=230_000.0, arrays=patch(0, 1))])
    result = lsafire("export", "frp-grid", "--time", TIME, "--out", tmp_path)
    assert "too large for the format are written as missing: 1 of GFRP" in result.stderr


def test_fdm_has_annex_a_s_columns_and_its_switch(lsafire, database, tmp_path):
    glint = as_records(fdm_product(TIME, [SPAIN], view_zenith=47.0).pixels)
    arrays = patch(1, 2) | {"sun_glint": SlotArray(glint), "not_confirmed": SlotArray(glint[:0])}
    store_products(database, [fdm_product(TIME, [ANGOLA], arrays=arrays, view_zenith=25.5)])
    lsafire("export", "fdm", "--time", TIME, "--out", tmp_path)
    stored = stored_values(tmp_path / METADATA)
    assert set(stored) == {"ELEM_CF", "ELEM_SG"}
    assert stored["ELEM_CF"][0] == pytest.approx([*ANGOLA, 320, 22, 25.5, 0.08, 0.2, 298, 296.5])
    assert stored["ELEM_SG"][0] == pytest.approx([*SPAIN, 0.08, 0.2, 320, 22, 47, 298, 296.5])
    classes = stored_values(tmp_path / "HDF5_LSASAF_MSG_FDeM_MSG-Disk_201606011200")["CF"]
    assert classes.shape == (3712, 3712)
    assert (classes[2199, 2449], classes[2199, 2450], classes[0, 0]) == (2, 1, -8000)
    lsafire("export", "fdm", "--time", TIME, "--out", tmp_path, "--minimize-metadata")
    assert set(stored_values(tmp_path / METADATA)) == {"ELEM_CF"}


def test_slots_with_no_fire_have_no_datasets(lsafire, database, reloaded, tmp_path):
    store_products(database, [frp_product(TIME, []), fdm_product(TIME, [])])
    for product in ("fdm", "frp-pixel"):
        lsafire("export", product, "--time", TIME, "--out", tmp_path)
    assert stored_values(tmp_path / LIST) == stored_values(tmp_path / METADATA) == {}
    ledger = "SELECT product, pixel_count FROM lsafire.slots ORDER BY id"
    assert rows(reloaded(tmp_path), ledger) == [("fdm", 0), ("frp-pixel", 0)]


def test_a_regional_list_is_written_as_its_region(lsafire, tmp_path):
    lsafire("ingest", write_list(tmp_path / "list", [ANGOLA], region="SAfr"))
    lsafire("export", "frp-pixel", "--time", TIME, "--out", tmp_path)
    stored = stored_values(tmp_path / LIST.replace("MSG-Disk", "SAfr"))
    assert (stored["REL_LINE"][0], stored["REL_PIXEL"][0]) == (351, 311)


def test_the_grid_comes_back_to_its_precision(lsafire, database, reloaded, tmp_path):
    product = frp_product(TIME, [ANGOLA], frp=1000.0, windows=[PATCH], arrays=patch(0, 1))
    store_products(database, [product])
    lsafire("export", "frp-grid", "--time", TIME, "--out", tmp_path)
    stored = stored_values(tmp_path / GRID)
    assert len(stored) == 14
    assert {(each.shape, each.dtype.str) for each in stored.values()} == {((24, 28), "<i2")}
    cell = (stored["LATITUDE"] == -750) & (stored["LONGITUDE"] == 1750)
    # In tens of MW, under a clear sky, with southern Africa's factor of 1.464.
    assert (stored["GFRP"][cell], stored["NUMIMG"][cell], stored["GFRP"][0, 0]) == (146, 1, 32767)
    cells = "SELECT source, frp_observed, base_frp, pixel_count FROM lsafire.frp_grid"
    assert rows(reloaded(tmp_path), f"{cells} WHERE frp_observed > 0") == [
        ("lsasaf-grid", 1000, 1460, 1)
    ]


def test_an_official_grid_is_placed_by_its_own_coordinates(lsafire, database, tmp_path):
    names = ["GFRP_RANGE", "GFRP_ERROR", "GFRP_ERR_FRP", "ATMTRANS", "GRIDPIX", "NUMSATFIRES"]
    stored = dict.fromkeys(names, ([32767, 32767], 1)) | {
        "LATITUDE": ([-750, 3750], 100),
        "LONGITUDE": ([1750, -750], 100),
        "GFRP": ([1234, 32767], 0.1),
        "GFRP_CLOUD_CORR": ([125, 32767], 100),
        "NUMFIRES": ([250, 32767], 100),
        "NUMIMG": ([4, 0], 1),
    }
    datasets = {name: (np.int16([each]), scale, 32767) for name, (each, scale) in stored.items()}
    assert lsafire("ingest", write_file(tmp_path / "grid", datasets)).exit_code == 0
    # 15 to 20 E is column 39 of the globe's 72, and 5 to 10 S is row 19.
    columns = "cell, base_frp, frp_observed, clear_fraction, pixel_count"
    assert rows(database, f"SELECT {columns} FROM lsafire.frp_grid") == [
        (19 * 72 + 39, 12_340, None, 0.8, 10)
    ]


def test_process_writes_as_it_goes(lsafire, database, tmp_path):
    (tmp_path / "in").mkdir()
    write_hrit(tmp_path / "in", Scan.uniform(utc("2020-09-06T00:00")).with_fire(*FIRE_PIXELS[0]))
    lsafire("ingest", write_list(tmp_path / "official", [], time="202009060000"))
    assert lsafire("process", tmp_path / "in", "--out", tmp_path / "out").exit_code == 0
    written = {path.name.split("_")[3]: path for path in (tmp_path / "out").iterdir()}
    assert len(written) == 5
    # The official slot counts, but the grid that is written is that of the imagery given.
    assert 10 in stored_values(written["FTA-FRP-GRID"])["NUMFIRES"]
    power = stored_values(written["FRP-PIXEL-ListProduct"])["FRP"].sum() / 10
    assert power == pytest.approx(
        value(database, "SELECT sum(frp) FROM lsafire.frp_pixels"), abs=0.1
    )


def test_an_official_file_is_never_overwritten(lsafire, tmp_path):
    before = write_list(tmp_path / LIST, [ANGOLA]).read_bytes()
    lsafire("ingest", tmp_path)
    result = lsafire("export", "frp-pixel", "--time", TIME, "--out", tmp_path)
    assert result.exit_code == 1
    assert "lsafire did not write it" in result.stderr
    assert (tmp_path / LIST).read_bytes() == before


@pytest.mark.parametrize(
    ("product", "time", "status", "message"),
    [
        ("fdm", TIME, 1, "No fdm product is stored"),
        ("frp-grid", TIME, 1, "No frp-grid product is stored"),
        ("fdm", "noon", 2, "not a date or a time"),
    ],
)
def test_nothing_to_write_is_said(lsafire, tmp_path, product, time, status, message):
    result = lsafire("export", product, "--time", time, "--out", tmp_path)
    assert (result.exit_code, message in result.stderr) == (status, True)
