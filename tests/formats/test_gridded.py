import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import rasterio
import xarray as xr
from covjson_pydantic.coverage import Coverage

from lsafire.formats.gridded import covjson, geotiff, netcdf
from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window
from lsafire.model.gridded import Axes, Category, Field, Gridded, Quantity, Step
from tests.support.gridded import cf_faults, gdalinfo

DAY = timedelta(days=1)
START = datetime(2017, 4, 5, tzinfo=UTC)
FLUX = Quantity("flux", "A flux", "W m-2", cf={"cell_methods": "time: mean"})
KIND = Quantity("kind", "A class", categories=(Category(0, "none"), Category(10, "low", "Mild")))
AREA = Quantity("cell_area", "Area of the cell", "m2", cf={"standard_name": "cell_area"})
LONLAT = Axes(10.0, 45.0, 0.1, 0.5, columns=3, rows=2)
# The pixel under the satellite is this window's first.
NATIVE = Axes.of_window(GRID, Window(1857, 1857, 2, 3))
PLACES = {
    LONLAT: [10, 0.1, 0, 45, 0, -0.5],
    NATIVE: [-1500.2016393, 3000.4032786, 0, 1500.2016393, 0, -3000.4032786],
}


def sample(axes=LONLAT):
    flux = np.arange(12, dtype=np.float32).reshape(2, 2, 3) / 10
    flux[0, 0, 1] = np.nan
    return Gridded(
        axes,
        (Step(START, START + DAY), Step(START + DAY, START + 2 * DAY)),
        (Field(FLUX, flux), Field(KIND, np.where(np.isnan(flux), flux, 10 * (flux > 0.35)))),
        {"title": "A sample", "source": "a test"},
        per_cell=(Field(AREA, np.full((2, 3), 4e8)),),
        per_step=(Field(Quantity("lead", "Range", "hours"), np.array([24.0, 48.0])),),
    )


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content)
    return path


def test_fields_must_fit_the_axes():
    with pytest.raises(ValueError, match=r"flux is \(2, 2, 3\), not \(2, 3, 3\)"):
        replace(sample(), axes=replace(LONLAT, rows=3))


@pytest.mark.parametrize("axes", PLACES, ids=["lonlat", "native"])
def test_gdal_finds_both_formats_in_their_place(tmp_path, axes):
    tiff = saved(tmp_path, "a.tif", geotiff.encode(sample(axes)))
    nc = saved(tmp_path, "a.nc", netcdf.encode(sample(axes)))
    for name in (str(tiff), f"NETCDF:{nc}:flux"):
        info = gdalinfo(name)
        assert info["geoTransform"] == pytest.approx(PLACES[axes])
        assert ("Geostationary" in info["coordinateSystem"]["wkt"]) == (axes is NATIVE)
    assert cf_faults(nc) == []


def test_geotiff_has_a_named_band_for_each_step_and_field(tmp_path):
    with rasterio.open(saved(tmp_path, "a.tif", geotiff.encode(sample()))) as raster:
        assert raster.descriptions[1:3] == (
            "kind 2017-04-05T00:00:00Z",
            "flux 2017-04-06T00:00:00Z",
        )
        assert raster.read(3)[1, 2] == pytest.approx(1.1)
        assert raster.read(2, masked=True).tolist() == [[0, None, 0], [0, 10, 10]]
        assert raster.units[0] == "W m-2"
        assert raster.tags(4)["class_10"] == "Mild"
        assert raster.tags(4)["lead"] == "48"
        assert raster.tags()["source"] == "a test"


def test_geotiff_of_classes_alone_is_bytes(tmp_path):
    classes = replace(sample(), fields=sample().fields[1:])
    with rasterio.open(saved(tmp_path, "a.tif", geotiff.encode(classes))) as raster:
        assert (raster.dtypes[0], raster.nodata) == ("uint8", 255)
        assert raster.read(1).tolist() == [[0, 255, 0], [0, 10, 10]]


def test_xarray_selects_by_time_and_place(tmp_path):
    with xr.open_dataset(saved(tmp_path, "a.nc", netcdf.encode(sample()))) as data:
        assert data.flux.sel(time="2017-04-06", lat=44.25, lon=10.15) == pytest.approx(1.0)
        assert data.kind.isel(time=0, lat=0, lon=1).isnull()
        assert data.kind.flag_meanings == "none low"
        assert data.time_bnds.values[1, 1] == np.datetime64("2017-04-07")
        assert data.lat_bnds.values.tolist() == [[45, 44.5], [44.5, 44]]
        assert data.cell_area.dims == ("lat", "lon")


def test_threads_write_the_same_netcdf():
    with ThreadPoolExecutor(8) as pool:
        files = set(pool.map(netcdf.encode, [sample()] * 24))
    assert len(files) == 1


@pytest.mark.parametrize("axes", PLACES, ids=["lonlat", "native"])
def test_coverage_json_is_valid_and_has_nulls(axes):
    text = covjson.encode(sample(axes))
    coverage = Coverage.model_validate_json(text)
    assert coverage.ranges["flux"].values[:4] == [0, None, 0.2, 0.3]
    assert b'"values":[0,null,0,0,10,10,' in text
    assert coverage.parameters["kind"].categoryEncoding == {"none": 0, "low": 10}
    assert json.loads(text)["lsafire:lead"] == [24, 48]


def test_coverage_json_axes_are_cell_centres():
    axes = json.loads(covjson.encode(sample()))["domain"]["axes"]
    assert axes["x"] == {"start": 10.05, "stop": 10.25, "num": 3}
    assert axes["y"] == {"start": 44.75, "stop": 44.25, "num": 2}
    assert axes["t"]["bounds"][:2] == ["2017-04-05T00:00:00Z", "2017-04-06T00:00:00Z"]
