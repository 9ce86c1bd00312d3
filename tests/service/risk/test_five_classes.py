"""Version 3 of the official risk map, from its netCDF file to `risk5`."""

import netCDF4
import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.frm_netcdf import read_frm_netcdf
from lsafire.formats.lsasaf.reading import open_hdf5
from tests.support.energy import get, netcdf, table
from tests.support.service import client_of
from tests.support.weather import write_forecast

NAME = "NETCDF4_LSASAF_MSG_FRMv3-ERA5_MSG-Disk_202107110000.nc"
X, Y = np.linspace(-10, -6, 81), np.linspace(42, 37, 101)


def write_version_3(path, days=(0,), x=X, y=Y, highest=5):
    """In the reported layout. The class rises with each degree north; FWI rises eastwards."""
    lon, lat = np.meshgrid(x, y)
    fields = {
        "FWI": (0.01, 10 * (lon + 10)),
        "DC": (0.1, np.full(lon.shape, 381.0)),
        "Risk": (1.0, np.clip(np.floor(lat - 36), 1, 4) + (lat >= 41) * (highest - 4)),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, values in (("time", days), ("y", y), ("x", x)):
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", name)[:] = values
        file["time"].units = "days since 2021-07-11 00:00:00"
        for name, (scale, values) in fields.items():
            variable = file.createVariable(name, "i2", ("time", "y", "x"), fill_value=-8000)
            variable.scale_factor = scale
            variable[:] = np.ma.array([values] * len(days), mask=[lon < -9.5] * len(days))
    return path


def read(path):
    with open_hdf5(InputFile(path)) as file:
        return read_frm_netcdf(file)


def at(client, lon, lat):
    found = table(client, f"fire-risk/position?coords=POINT({lon} {lat})&datetime=2021-07-11")
    return {name: values[0] for name, values in found.items()}


@pytest.mark.parametrize("y", [Y, Y[::-1]], ids=["from the north", "from the south"])
def test_its_values_lie_at_their_places(lsafire, database, tmp_path, y):
    result = lsafire("ingest", write_version_3(tmp_path / NAME, y=y))
    assert "2021-07-11 lsasaf Euro frm, reanalysis" in result.stdout
    with client_of(database) as client:
        for lon, lat, risk5 in ((-8.5, 37.5, 1), (-7.0, 39.5, 3), (-6.5, 41.5, 5)):
            found = at(client, lon, lat)
            assert (found["risk5"], found["risk"], found["dc"]) == (risk5, None, 381)
            assert found["fwi"] == pytest.approx(10 * (lon + 10), abs=0.51)  # one cell
        assert (
            client.get("/collections/fire-risk/position?coords=POINT(-9.8 39)").status_code == 404
        )
        legend = get(client, "fire-risk/legend?properties=risk5&f=json").json["entries"]
        assert [each["label"] for each in legend][2:] == ["High", "Very high", "Extreme"]
        picture = get(client, "fire-risk/map?properties=risk5&width=40")
        assert picture.data.startswith(b"\x89PNG")
        assert "Warning" not in picture.headers
        assert "properties=risk5" in get(client, "fire-risk/map?width=40").headers["Warning"]


def test_it_is_served_beside_the_three_classes(lsafire, database, tmp_path):
    lsafire("risk", write_forecast(tmp_path / "forecast"))
    with client_of(database) as client:
        before = at(client, -7.88, 39.6)
        lsafire("ingest", write_version_3(tmp_path / NAME))
        after = at(client, -7.88, 39.6)
        fields = netcdf(
            client, "fire-risk/coverage?bbox=-7.9,39.58,-7.86,39.62&datetime=2021-07-11", tmp_path
        )
    assert "risk5" not in before
    assert before["risk"] in (10, 20, 30)
    assert (after["source"], after["risk5"], after["risk"]) == ("lsasaf", 3, before["risk"])
    assert (np.unique(fields.risk5).tolist(), np.unique(fields.risk).tolist()) == (
        [3],
        [before["risk"]],
    )


def test_later_days_of_a_file_are_a_forecast(tmp_path):
    maps = read(write_version_3(tmp_path / NAME.replace("-ERA5", ""), days=(1.5, 2.5)))
    assert [(each.day.day, each.run.lead(each.day)) for each in maps] == [(12, 24), (13, 48)]


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        (NAME, {"highest": 10}, "Risk holds 10, which is not one of five classes"),
        (NAME, {"x": X * 1000}, "axis x that is not in even degrees"),
        (NAME, {"y": Y - 60}, "no value in Europe"),
        (NAME, {"days": (0, 0.5)}, "distinct days"),
        (NAME.replace("ERA5", "F024"), {}, "which its name or date denies"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, name, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(write_version_3(tmp_path / name, **changes))
