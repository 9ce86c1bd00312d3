"""GDAL and OWSLib read coverages and maps from a real server."""

import subprocess

import numpy as np
import pytest
import rasterio
import requests
from owslib.ogcapi.coverages import Coverages
from owslib.ogcapi.edr import EnvironmentalDataRetrieval

from tests.support.gridded import gdalinfo
from tests.support.products import utc
from tests.support.risk_maps import store_forecast
from tests.support.service import server_of


@pytest.fixture(scope="module")
def server(databases):
    with databases.fresh() as database:
        store_forecast(database, utc("2017-04-04T12:00"))
        with server_of(database) as address:
            yield address


def translated(source, folder, *options):
    subprocess.run(["gdal_translate", "-q", *options, source, "out.tif"], cwd=folder, check=True)
    with rasterio.open(folder / "out.tif") as raster:
        return raster.read(), tuple(raster.bounds)


@pytest.mark.parametrize(
    "source", ["OGCAPI:{}", "{}/coverage?f=GTiff", "/vsicurl_streaming/{}/coverage?f=GTiff"]
)
def test_gdal_reads_the_same_values_as_a_download(server, tmp_path, source):
    url = f"{server}/collections/fire-risk"
    values, bounds = translated(source.format(url), tmp_path)
    content = requests.get(f"{url}/coverage").content
    with rasterio.MemoryFile(content) as file, file.open() as download:
        assert bounds == pytest.approx(tuple(download.bounds))
        np.testing.assert_array_equal(values, download.read())


def test_gdal_reads_the_map(server, tmp_path):
    url = f"OGCAPI:{server}/collections/fire-risk"
    window = "-projwin", "-8", "39", "-7", "38", "-outsize", "40", "40"
    pixels, _ = translated(url, tmp_path, "-oo", "API=MAP", "-oo", "CACHE=NO", *window)
    assert len(np.unique(pixels.reshape(4, -1), axis=1).T) == 2  # the chequer's two classes


def test_gdal_sees_the_days_of_a_netcdf(server, tmp_path):
    url = f"{server}/collections/fire-risk/coverage?datetime=2017-04-05/..&properties=fwi&f=netcdf"
    (tmp_path / "a.nc").write_bytes(requests.get(url).content)
    bands = gdalinfo(f"NETCDF:{tmp_path}/a.nc:fwi", "-mm")["bands"]
    assert [band["computedMax"] for band in bands] == pytest.approx([2.4, 4.8, 7.2])


def test_owslib(server):
    coverages = Coverages(server)
    assert "fire-risk" in coverages.coverages()
    data = coverages.coverage("fire-risk", properties=["fwi"], subset=[("Lat", 38, 39)])
    assert len(data.getvalue()) > 500
    series = EnvironmentalDataRetrieval(server).query_data(
        "fire-risk", "position", coords="POINT(-7.5 38.5)", parameter_names=["fwi"]
    )
    assert series["ranges"]["fwi"]["values"] == [2.4, 4.8, 7.2]
