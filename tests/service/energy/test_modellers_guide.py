"""Runs the examples of docs/guides/emissions.md, on a real server."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import requests
import shapely
import xarray as xr

from tests.support.energy import flags, store
from tests.support.real_data import ROOT
from tests.support.service import server_of

GUIDE = (ROOT / "docs" / "guides" / "emissions.md").read_text()


def blocks(language, guide=GUIDE):
    found = re.findall(rf"```{language}\n(.*?)```", guide, re.DOTALL)
    assert found
    return found


def test_every_example_runs(database, lsafire, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for time in ("12:15", "13:00"):
        store(database, f"2016-06-01T{time}", [(17.5, -8.5)], frp=1e5, arrays=flags())
    outline, name = shapely.to_wkb([shapely.box(16, -11, 18, -8)]), np.array(["Malanje"], object)
    pyogrio.raw.write(
        "provinces.gpkg", outline, [name], ["province"], geometry_type="Polygon", crs="EPSG:4326"
    )
    for command in blocks("sh"):
        assert lsafire(*shlex.split(command)[1:]).exit_code == 0
    (settings,) = blocks("toml")
    with server_of(database, f"{settings}\n[service]\nworkers = 1") as address:
        address = address.rstrip("/")
        paths = re.findall(r"^    (/collections/.*)", GUIDE, re.MULTILINE)
        statuses = {path: requests.get(address + path).status_code for path in paths}
        assert set(statuses.values()) == {200}, statuses
        names = {}
        exec("".join(blocks("python")).replace("http://127.0.0.1:5000", address), names)
    # With the guide's own factors: 0.41 kg for each MJ, and 63 g of CO for each kg.
    assert "73,800 t burnt, most of it at 12:00\nfrom 2 of 96 slots" in capsys.readouterr().out
    assert names["carbon_monoxide"] == pytest.approx(2e5 * 900 * 0.41 * 0.063, rel=1e-5)


@pytest.mark.skipif(not all(map(shutil.which, ("cdo", "ncrcat", "curl"))), reason="no CDO or NCO")
def test_the_recipes_for_models_run(database, tmp_path):
    guide = (ROOT / "docs" / "guides" / "models.md").read_text()
    store(database, "2016-06-01T12:15", [(17.5, -8.5)], frp=1e5)
    script = "".join(blocks("sh", guide))
    with server_of(database) as address:
        script = script.replace("http://127.0.0.1:5000", address.rstrip("/"))
        done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    tonnes = 1e5 * 3600 * 0.368 * 69.2e-6
    assert float(done.stdout) == pytest.approx(tonnes, abs=0.1)
    total = "cdo -s outputf,%.1f -mulc,3.6 -timsum -fldsum -mul coarse.nc -gridarea coarse.nc"
    coarse = subprocess.check_output(total.split(), cwd=tmp_path)
    assert float(coarse) == pytest.approx(tonnes, rel=1e-3)
    for line in blocks("text", guide)[0].splitlines():
        _, _, path, name, _, _, _, unit, *_ = line.split()
        day = xr.load_dataset(tmp_path / Path(path).name.replace("$YYYY-$MM-$DD", "2016-06-01"))
        assert (unit, day[name].units) == ("kg/m2/s", "kg m-2 s-1")
        assert day.time.dt.hour.values.tolist() == list(range(24))
