"""Real clients read a real day from a real server."""

import csv
import json
import math
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from owslib.ogcapi.features import Features

from lsafire.cli.main import main
from tests.support.real_data import real
from tests.support.service import server_of
from tests.support.stock import ALL, at

PIXELS, POWER = 70_179, 4_214_163.1  # MW
# Debian's python3-qgis is for the system's Python.
SYSTEM_PYTHON = "/usr/bin/python3"
QGIS = """
import json, sys
from qgis.core import QgsApplication, QgsVectorLayer
application = QgsApplication([], False)
application.initQgis()
layer = QgsVectorLayer(f"url='{sys.argv[1]}' typename='frp-pixels'", "fires", "OAPIF")
print(json.dumps([[each["time"].toString("yyyyMMddhhmm"), each["grid_line"], each["grid_column"],
                   each["frp"]] for each in layer.getFeatures()]), flush=True)
__import__("os")._exit(0)
"""


@pytest.fixture(scope="module")
def real_day(databases):
    folder = real("lsasaf/frp-list")
    with databases.fresh() as database:
        result = CliRunner().invoke(
            main, ["ingest", str(folder)], env={"LSAFIRE_DATABASE_URL": database.url}
        )
        assert result.exit_code == 0, result.stderr
        with server_of(database) as address:
            yield address


@pytest.fixture(scope="module")
def few(stocked):
    with server_of(stocked) as address:
        yield address


def assert_whole_day(keys, powers):
    assert len(keys) == len(set(keys)) == PIXELS
    assert math.fsum(powers) == pytest.approx(POWER, abs=0.05)


def ogr2ogr(address, *options):
    if not shutil.which("ogr2ogr"):
        pytest.skip("needs GDAL's programs: install gdal-bin")
    command = ["ogr2ogr", "-f", "CSV", "/vsistdout/", f"OAPIF:{address}", "frp-pixels", *options]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return list(csv.DictReader(done.stdout.splitlines()))


def test_gdal_reads_the_real_day(real_day):
    rows = ogr2ogr(real_day, "-oo", "PAGE_SIZE=10000")
    keys = [(row["time"], row["grid_line"], row["grid_column"]) for row in rows]
    assert_whole_day(keys, [float(row["frp"]) for row in rows])


def test_owslib_reads_the_real_day(real_day):
    client, features = Features(real_day), []
    while page := client.collection_items("frp-pixels", limit=10_000, offset=len(features))[
        "features"
    ]:
        features += page
    assert_whole_day(
        [each["id"] for each in features], [each["properties"]["frp"] for each in features]
    )


def test_qgis_reads_the_real_day(real_day, tmp_path):
    if not Path("/usr/lib/python3/dist-packages/qgis").exists():
        pytest.skip("needs QGIS: install python3-qgis and qgis-providers")
    environment = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path), "PATH": os.defpath}
    done = subprocess.run(
        [SYSTEM_PYTHON, "-c", QGIS, real_day], env=environment, capture_output=True, check=True
    )
    rows = json.loads(done.stdout)
    assert_whole_day([tuple(row[:3]) for row in rows], [row[3] for row in rows])


def test_gdal_pages_and_filters(few):
    def powers(*options):
        return sorted(float(row["frp"]) for row in ogr2ogr(few, *options))

    assert powers() == sorted(ALL)
    assert powers("-spat", "15", "-10", "20", "-5") == sorted(at("AGO"))
    assert powers("-where", "country = 'PRT' AND frp > 20") == [23, 33, 43]
    assert powers("-where", "time >= '2016/08/01 00:00:00'") == [41, 42, 43, 44, 45]


def test_owslib_finds_and_filters(few):
    client = Features(few)
    assert {"fire-pixels", "frp-pixels", "slots"} <= set(client.feature_collections())
    assert "/collections/frp-pixels/items" in client.api()["paths"]
    assert client.collection_queryables("frp-pixels")["properties"]["frp"]["x-ogc-unit"] == "MW"
    page = client.collection_items(
        "frp-pixels", bbox=[15, -10, 20, -5], datetime_="2016-06-01", filter="frp > 5"
    )
    assert [each["properties"]["frp"] for each in page["features"]] == [11, 21]
    assert (
        client.collection_item("frp-pixels", page["features"][0]["id"])["properties"]["frp"] == 11
    )
