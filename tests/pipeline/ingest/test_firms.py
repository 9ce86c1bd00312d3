"""FIRMS's flavours, from the file to the API."""

import shutil

import pytest

from tests.support.firms_files import ARCHIVE, FEED, write_shapefile
from tests.support.products import utc
from tests.support.real_data import real
from tests.support.service import client_of
from tests.support.stored import rows, value

STORED = (
    "SELECT time, ST_X(geom), ST_Y(geom), satellite, instrument, frp, bt_mir, bt_tir, confidence,"
    " confidence_class, type FROM lsafire.reference_fires ORDER BY time DESC"
)
TERRA = (utc("2016-06-13T08:53"), 16.5, -9.3125, "Terra", "MODIS", 45.5, 330.5, 300.25, 0.8, "high")
AQUA = (utc("2016-06-13T00:05"), 5.975, 31.8315, "Aqua", "MODIS", 16.4, 318, 293.4, 0.29, "low")


@pytest.fixture
def load(lsafire, tmp_path):
    def run(text, *options):
        (tmp_path / "fires.csv").write_text(text)
        return lsafire("ingest", tmp_path / "fires.csv", *options)

    return run


def test_a_list_is_the_same_after_a_spreadsheet(load, database):
    assert "2 rows, 2 new" in load(ARCHIVE).stdout
    assert rows(database, STORED) == [(*TERRA, "vegetation"), (*AQUA, "static")]
    saved = ARCHIVE.replace(",", ";").replace(".", ",").replace("2016-06-13", "13/06/2016")
    saved = saved.replace(";0853;", ";853;").replace(";0005;", ";5;").upper()
    assert "2 rows, unchanged" in load(saved).stdout


def test_an_ambiguous_date_needs_the_option(load, database):
    ambiguous = ARCHIVE.replace("2016-06-13", "01/06/2016")
    assert "--date-order dmy" in load(ambiguous).stderr
    assert rows(database, STORED) == []
    load(ambiguous, "--date-order", "dmy")
    assert rows(database, STORED)[0][0] == utc("2016-06-01T08:53")


def test_the_archive_replaces_the_feed_and_not_the_other_way(load, database):
    power = "SELECT id, frp FROM lsafire.reference_fires WHERE satellite = 'Terra'"
    load(FEED + FEED.splitlines()[1])
    [(key, frp)] = rows(database, power)
    assert frp == 44.44
    load(ARCHIVE)
    load(FEED)
    assert rows(database, power) == [(key, 45.5)]


@pytest.mark.parametrize(
    ("code", "satellite"),
    [("N", "Suomi NPP"), ("SNPP", "Suomi NPP"), ("1", "NOAA-20"), ("N21", "NOAA-21")],
)
def test_viirs_is_told_by_its_satellite(load, database, code, satellite):
    load(FEED.replace(",T,80,", f",{code},n,"))
    assert rows(database, STORED)[0][3:] == (
        *(satellite, "VIIRS", 44.44, 330.5, 300.25, None, "nominal", None),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("31.8315", "318315", "latitude on line 3, which is outside -90 to 90"),
        (",318,", ",45,", "brightness on line 3, which is outside"),
        (",0005,", ",0875,", "not a time of day"),
        ("Aqua", "L8", "not a MODIS or VIIRS satellite"),
        (",frp,", ",power,", "lacks the column frp"),
    ],
)
def test_one_bad_row_keeps_the_whole_file_out(load, database, old, new, message):
    result = load(ARCHIVE.replace(old, new))
    assert (result.exit_code, message in result.stderr) == (1, True)
    assert rows(database, STORED) == []


def test_a_shapefile_loads_zipped_or_not(lsafire, database, tmp_path):
    (folder := tmp_path / "shape").mkdir()
    write_shapefile(folder / "fires.shp")
    archive = shutil.make_archive(tmp_path / "fires", "zip", folder)
    for path, state in ((archive, "1 new"), (folder, "unchanged"), (folder / "fires.shp", "unch")):
        result = lsafire("ingest", path)
        assert (result.exit_code, result.stdout.count(f"1 row, {state}")) == (0, 1)
    assert rows(database, STORED) == [
        (TERRA[0], 16.49998, -9.31252, "Terra", "MODIS", 44.44, *TERRA[6:], None)
    ]


def test_the_collection_serves_them(load, database):
    load(ARCHIVE)
    with client_of(database) as client:
        found = client.get("/collections/reference-fires/items?satellite=Terra&datetime=2016-06-13")
        extent = client.get("/collections/reference-fires?f=json").json["extent"]
    [feature] = found.json["features"]
    assert feature["geometry"]["coordinates"] == [16.5, -9.3125]
    assert {"time": "2016-06-13T08:53:00Z", "frp": 45.5}.items() <= feature["properties"].items()
    assert extent["temporal"]["interval"][0][0].startswith("2016-06-13T00:05")
    assert extent["spatial"]["bbox"] == [[5.975, -9.3125, 16.5, 31.8315]]


def test_every_real_list_loads_whole_and_only_once(lsafire, database):
    # Two Portuguese fires are in two of the files.
    listed = {row for path in real("firms").iterdir() for row in path.read_text().splitlines()[1:]}
    for _ in range(2):
        assert lsafire("ingest", real("firms")).exit_code == 0
        assert value(database, "SELECT count(*) FROM lsafire.reference_fires") == len(listed)
