"""A real ECMWF forecast, through the command and the API."""

import csv
import io

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from rasterio.io import MemoryFile
from rasterio.warp import transform

from lsafire import builtin
from lsafire.cli.main import main
from tests.support.real_data import real
from tests.support.service import client_of

RISK = "/collections/fire-risk"
INDICES = ("ffmc", "dmc", "dc", "isi", "bui", "fwi")


@pytest.fixture(scope="module")
def client(databases):
    forecast = real("weather/ifs_europe_20170404T12.grib")
    with databases.fresh() as database, client_of(database) as client:
        environment = {"LSAFIRE_DATABASE_URL": database.url}
        done = CliRunner().invoke(main, ["risk", str(forecast)], env=environment)
        assert done.exit_code == 0, done.output
        yield client


def test_position_and_coverage_agree_with_xclim(client):
    expected = list(csv.DictReader(io.StringIO(real("expected/fwi_ifs.csv").read_text())))
    assert len(expected) == 12
    for row in expected:
        lon, lat, day = row["lon"], row["lat"], row["date"]
        wanted = pytest.approx([float(row[name]) for name in INDICES], abs=0.15)
        table = client.get(f"{RISK}/position?coords=POINT({lon} {lat})&datetime={day}&f=csv")
        (found,) = csv.DictReader(io.StringIO(table.text))
        assert [float(found[name]) for name in INDICES] == wanted
        cell = client.get(f"{RISK}/coverage?subset=Lon({lon}),Lat({lat})&datetime={day}&f=json")
        assert [cell.json["ranges"][name]["values"][0] for name in INDICES] == wanted


@pytest.mark.parametrize("crs", ["CRS84", "native"])
def test_the_coastline_fits_the_country_outlines_best_unshifted(client, crs):
    """Around Corsica and Sardinia, whose coasts face every way."""
    answer = client.get(f"{RISK}/coverage?bbox=7.8,38.6,10.1,43.2&properties=fwi&crs={crs}")
    with MemoryFile(answer.data) as file, file.open() as raster:
        land = np.isfinite(raster.read(1)).ravel()
        centres = raster.xy(*np.indices(raster.shape).reshape(2, -1))
        lon, lat = np.array(transform(raster.crs, "EPSG:4326", *centres))
    outlines = builtin.countries().outlines
    coast = shapely.union(outlines["FRA"], outlines["ITA"])
    shapely.prepare(coast)

    def agreement(east, north):
        return (shapely.contains_xy(coast, lon + east, lat + north) == land).mean()

    shifted = [agreement(*shift) for shift in ((0.03, 0), (-0.03, 0), (0, 0.03), (0, -0.03))]
    assert agreement(0, 0) > max(0.97, *shifted)
