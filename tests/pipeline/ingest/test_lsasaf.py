"""`lsafire ingest` on LSA SAF files."""

import bz2
import json
import zipfile
from itertools import permutations

import h5py
import numpy as np
import pytest

from lsafire.imagers.seviri import ZERO_DEGREE
from lsafire.model.product import FLAGS
from lsafire.model.slot import Product, Slot, Source
from lsafire.store.slots.arrays import read_array
from tests.support.lsasaf_files import (
    ANGOLA,
    BRAZIL,
    SPAIN,
    SUDAN,
    image,
    write_file,
    write_list,
    write_quality,
)
from tests.support.products import utc
from tests.support.real_data import real
from tests.support.stored import rows, value

NOON = Slot(utc("2016-06-01T12:00"), Source.LSASAF, ZERO_DEGREE)
SHARED_LINE = [(1850, 2600), (1850, 2700)]  # of NAfr and SAfr
LEDGER = "SELECT pixel_count, frp, complete FROM lsafire.slots"
PIXELS = "SELECT grid_line, grid_column FROM lsafire.frp_pixels ORDER BY id"


def flags_at(database, *pixels):
    with database.read() as connection:
        flags = read_array(connection, NOON, Product.FRP_PIXEL, FLAGS)
    window = flags.window
    return [flags.values[y - window.first_line, x - window.first_column] for y, x in pixels]


def test_a_eumetcast_file_is_told_by_its_content(lsafire, database, tmp_path):
    packed = tmp_path / "S-LSA_-HDF5_LSASAF_MSG_LST_Euro_209901010000.bz2"
    packed.write_bytes(bz2.compress(write_list(tmp_path / "x", [SPAIN, ANGOLA]).read_bytes()))
    assert (
        "2016-06-01 12:00 lsasaf 0deg frp-pixel: 2 pixels, 100.0 MW"
        in lsafire("ingest", packed).stdout
    )
    assert rows(database, "SELECT country FROM lsafire.frp_pixels ORDER BY id") == [
        ("ESP",),
        ("AGO",),
    ]


def test_a_bad_file_does_not_stop_the_others(lsafire, database, tmp_path):
    whole = write_list(tmp_path / "list", [ANGOLA]).read_bytes()
    with zipfile.ZipFile(tmp_path / "order.zip", "w") as archive:
        archive.writestr("cut", whole[:3000])
        archive.writestr("README.txt", "About this order")
        archive.writestr("whole", whole)
    result = lsafire("ingest", tmp_path / "order.zip", tmp_path / "absent")
    assert result.exit_code == 1
    assert result.stderr.count("error:") == 2
    assert "holds cut, which is truncated" in result.stderr
    assert rows(database, LEDGER) == [(1, 50.0, True)]


def test_a_slot_with_no_fire_is_observed_and_replaces_the_last(lsafire, database, tmp_path):
    lsafire("ingest", write_list(tmp_path / "first", [ANGOLA]))
    assert lsafire("ingest", write_list(tmp_path / "second", [])).exit_code == 0
    assert (rows(database, LEDGER), rows(database, PIXELS)) == ([(0, 0.0, True)], [])


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 2, 1, 0)])
def test_regions_add_up_and_count_their_shared_line_once(lsafire, database, tmp_path, order):
    regions = [
        ("Euro", [SPAIN]),
        ("NAfr", [SUDAN, *SHARED_LINE]),
        ("SAfr", [SHARED_LINE[0], ANGOLA]),
        ("SAme", [BRAZIL]),
    ]
    for name, pixels in (regions[index] for index in order):
        assert not rows(database, "SELECT 1 FROM lsafire.slots WHERE complete")
        lsafire("ingest", write_list(tmp_path / name, pixels, region=name))
    assert rows(database, PIXELS) == [SPAIN, SUDAN, *SHARED_LINE, ANGOLA, BRAZIL]
    assert rows(database, LEDGER) == [(6, 300.0, True)]
    again = json.loads(lsafire("ingest", tmp_path, "--force", "--json").stdout)["results"]
    assert [each["changed"] for each in again] == [False] * 4


def test_a_region_replaces_only_itself(lsafire, database, tmp_path):
    lsafire("ingest", write_list(tmp_path / "disk", [SPAIN, ANGOLA]))
    lsafire("ingest", write_list(tmp_path / "south", [(2201, 2450)], region="SAfr"))
    assert rows(database, PIXELS) == [SPAIN, (2201, 2450)]
    assert rows(database, LEDGER) == [(2, 100.0, True)]


def test_quality_files_can_come_before_or_after_their_list(
    databases, monkeypatch, lsafire, tmp_path
):
    files = (
        write_list(tmp_path / "list", [SPAIN], region="Euro"),
        write_quality(tmp_path / "north", "Euro", 0, {SPAIN: 1}),
        write_quality(tmp_path / "west", "SAme", 3),
    )
    grids = []
    for order in list(permutations(files))[::5]:
        with databases.fresh() as database:
            monkeypatch.setenv("LSAFIRE_DATABASE_URL", database.url)
            for path in order:
                assert lsafire("ingest", path).exit_code == 0
                assert bool(rows(database, LEDGER)) == (order.index(path) >= order.index(files[0]))
            assert flags_at(database, SPAIN, BRAZIL, ANGOLA) == [1, 3, 255]
            grids.append(rows(database, "SELECT * FROM lsafire.frp_grid WHERE frp_observed > 0"))
            assert value(database, "SELECT max(clear_fraction) FROM lsafire.frp_grid") == 1
    assert grids[0] == grids[1] != []


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_the_two_fdm_files_complete_each_other(lsafire, database, tmp_path, order):
    row = [471, 201, 331.5, 30.25, 47.5, 0.08, 0.21, 301.25, 299.5]
    contents = [
        {"CF": (image("Euro", 1, "i2", {SPAIN: 2}), 1, -8000)},
        {"ELEM_CF": (np.float32([row]), 1, -8000)},
    ]
    for index in order:
        path = write_file(tmp_path / str(index), contents[index], "Euro", PRODUCT="FDeM")
        assert "fdm: 1 pixel" in lsafire("ingest", path).stdout
    stored = "SELECT grid_line, grid_column, bt_mir, view_zenith FROM lsafire.fire_pixels"
    assert rows(database, stored) == [(*SPAIN, 331.5, 47.5)]
    assert lsafire("ingest", tmp_path, "--force").stdout.count("unchanged") == 2


def test_files_of_one_slot_that_disagree_are_pointed_out(lsafire, tmp_path):
    write_list(tmp_path / "list_201606011200", [SPAIN], region="Euro")
    write_quality(tmp_path / "flags_201606011200", "Euro", 3)
    assert "1 of the fires" in lsafire("ingest", tmp_path).stderr


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_fdm_metadata_that_is_a_pixel_off_is_pointed_out(lsafire, tmp_path, order):
    row = [470, 200, 331.5, 30.25, 47.5, 0.08, 0.21, 301.25, 299.5]
    contents = [
        {"CF": (image("Euro", 1, "i2", {SPAIN: 2}), 1, -8000)},
        {"ELEM_CF": (np.float32([row]), 1, -8000)},
    ]
    paths = [write_file(tmp_path / str(index), contents[index], "Euro") for index in order]
    assert "1 of the fires" in lsafire("ingest", *paths).stderr


def test_a_list_of_a_version_with_fewer_datasets_loads(lsafire, database, tmp_path):
    path = write_list(tmp_path / "list", [ANGOLA], NB_PARAMETERS=22)
    with h5py.File(path, "a") as file:
        del file["STD_BCK"], file["ERR_BACKGROUND"]
    assert "lacks the dataset" in lsafire("ingest", path).stderr
    with h5py.File(path, "a") as file:
        del file["ACQTIME"]
    assert lsafire("ingest", path).exit_code == 0
    stored = "SELECT frp, frp_uncertainty, background_spread, observed FROM lsafire.frp_pixels"
    assert rows(database, stored) == [(50, pytest.approx(8.89), None, None)]


def test_another_product_is_refused(lsafire):
    result = lsafire("ingest", real("lsasaf/other"))
    assert result.exit_code == 1
    assert "is not a fire product but LST" in result.stderr
