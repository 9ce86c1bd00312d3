"""Programs open the address of a file, and read the parts that they need."""

import geopandas
import netCDF4
import numpy as np
import pytest
import rasterio
import requests
import rioxarray

from lsafire.service.http import ranges
from tests.support.products import utc
from tests.support.risk_maps import store_forecast
from tests.support.service import server_of
from tests.support.stock import ALL, ITEMS, stock, store_slot

FILE = f"{ITEMS}?f=csv"
FWI = "/collections/fire-risk/coverage?datetime=2017-04-06&properties=fwi&width=1100"


@pytest.fixture(scope="module")
def address(databases):
    with databases.fresh() as database:
        stock(database)
        store_forecast(database, utc("2017-04-04T12:00"))
        with server_of(database, "[service]\nworkers = 2") as found:
            yield found


def part(client, first, last="", **headers):
    return client.get(FILE, headers={"Range": f"bytes={first}-{last}", **headers})


def test_ranges_come_from_one_state_of_the_data(database, client):
    store_slot(database, "2016-06-01T12:00", range(5))
    whole = client.get(FILE)
    head = client.head(FILE)
    assert (head.content_length, head.accept_ranges) == (len(whole.data), "bytes")
    start = part(client, 0, 99)
    assert (start.status_code, start.mimetype) == (206, "text/csv")
    assert start.headers["Content-Range"] == f"bytes 0-99/{len(whole.data)}"
    store_slot(database, "2016-06-01T11:00", range(5))
    assert start.data + part(client, 100).data == whole.data
    # A new reading gets the new data, and a copy of the old data is not continued.
    assert client.head(FILE).content_length == len(client.get(FILE).data) > len(whole.data)
    assert part(client, 100, **{"If-Range": start.headers["ETag"]}).status_code == 200


def test_a_reading_from_the_start_after_a_pause_is_fresh(database, client, monkeypatch):
    monkeypatch.setattr(ranges, "PAUSE_SECONDS", 0)
    before = part(client, 0).data
    store_slot(database, "2016-06-01T12:00", range(5))
    assert part(client, 0).data.count(b"\n") == before.count(b"\n") + 5


def test_a_reading_from_the_end_after_a_pause_is_fresh(database, client, monkeypatch):
    monkeypatch.setattr(ranges, "PAUSE_SECONDS", 0)
    part(client, "", 10)
    store_slot(database, "2016-06-01T12:00", range(5))
    assert part(client, "", 10).content_range.length == len(client.get(FILE).data)


def test_head_and_get_agree_on_the_etag(address):
    tag = requests.get(address + FWI).headers["ETag"]
    assert requests.head(address + FWI).headers["ETag"] == tag.removeprefix("W/")
    assert requests.head(address + FWI, headers={"If-None-Match": tag}).status_code == 304
    stale = {"Range": "bytes=9-19", "If-Match": '"another"'}
    assert requests.get(address + FWI, headers=stale).status_code == 412


def test_odd_ranges(client):
    size = client.head(FILE).content_length
    assert part(client, "", 10).data == client.get(FILE).data[-10:]
    beyond = part(client, size)
    assert (beyond.status_code, beyond.headers["Content-Range"]) == (416, f"bytes */{size}")
    assert part(client, "0-1,5").status_code == 200
    assert client.get(f"{FILE}&frp=x", headers={"Range": "bytes=0-1"}).status_code == 400


def test_gdal_and_rioxarray_open_a_cloud_optimised_geotiff(address):
    content = requests.get(address + FWI).content
    with rasterio.MemoryFile(content) as file, file.open() as download:
        expected = download.read()
    with rasterio.open(f"/vsicurl/{address}{FWI}") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.overviews(1)
        np.testing.assert_array_equal(raster.read(), expected)
    with rioxarray.open_rasterio(address + FWI, masked=True) as opened:
        np.testing.assert_array_equal(opened, expected)
    assert np.isnan(expected).any()


def test_netcdf_opens_an_address(address):
    with netCDF4.Dataset(f"{address}{FWI}&bbox=-8,38,-7,39&f=netcdf#mode=bytes") as file:
        assert file["fwi"][:].max() == pytest.approx(4.8)


def test_geopandas_opens_an_address(address):
    assert set(geopandas.read_parquet(f"{address}{ITEMS}?f=parquet")["frp"]) == ALL
    assert set(geopandas.read_file(f"/vsicurl/{address}{ITEMS}?f=fgb")["frp"]) == ALL
