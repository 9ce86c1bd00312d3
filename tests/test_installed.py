"""The wheel, used from outside the checkout: files in, answers out through a real server."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import zipfile
from contextlib import contextmanager

import pytest
import requests

from tests.support.real_data import ROOT, real


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Starts the wheel's `lsafire`. Its libraries are those of this environment."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = folder.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(folder / "site")
    environment = os.environ | {"PYTHONPATH": str(folder / "site"), "PYTHONUNBUFFERED": "1"}

    def python(*arguments, **variables):
        return subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    where = python("-c", "from lsafire.paths import bundled; print(bundled('api'))")
    assert where.communicate()[0].startswith(str(folder))
    return lambda *arguments, **variables: python("-m", "lsafire", *arguments, **variables)


@contextmanager
def serving(process, last_line):
    """What a server has printed by the time that it listens."""
    try:
        printed = ""
        while not re.search(last_line, printed):
            printed += (line := process.stdout.readline())
            assert line, printed
        yield printed
    finally:
        process.send_signal(signal.SIGINT)
        rest = process.communicate(timeout=30)[0]
    assert (process.returncode, "Traceback" in rest) == (0, False), rest


def features(url):
    while url:
        page = requests.get(url, timeout=30).json()
        yield from page["features"]
        url = next((each["href"] for each in page["links"] if each["rel"] == "next"), None)


def test_the_demo_serves_every_address_that_it_prints(start, databases):
    with serving(start("demo", "--port", "0"), r"/map\n") as printed:
        links = re.findall(r"http://\S+", printed)
        assert len(links) >= 8
        for link in links:
            assert requests.get(link, timeout=30).status_code == 200, link
        for name in ("fire-pixels", "frp-pixels", "slots", "fire-events"):
            found = list(features(f"{links[0]}collections/{name}/items?limit=5000"))
            assert len(found) >= 10
            assert {each["properties"]["source"] for each in found} == {"simulated"}
        alerts = [each["properties"] for each in features(f"{links[0]}collections/alerts/items")]
        assert "new" in {each["kind"] for each in alerts}
        assert all(each["exercise"] for each in alerts)


@pytest.fixture(scope="module")
def real_slots(start, databases):
    """The features that the three real slots give, by collection."""
    folders = real("seviri/full-disk"), real("seviri/north")
    with databases.fresh(migrated=False) as database:
        process = start("process", *folders, LSAFIRE_DATABASE_URL=database.url)
        printed = process.communicate()[0]
        assert process.returncode == 0, printed
        server = start("serve", "--port", "0", LSAFIRE_DATABASE_URL=database.url)
        with serving(server, "Serving at") as printed:
            address = printed.split()[-1]
            return {
                name: [
                    each["properties"] | {"lonlat": each["geometry"]["coordinates"]}
                    for each in features(f"{address}/collections/{name}/items?limit=500")
                ]
                for name in ("fire-pixels", "frp-pixels", "slots")
            }


def test_fdm_gives_exactly_the_expected_pixels(real_slots):
    with real("expected/fire_pixels.csv").open() as file:
        expected = {
            (row["time"], int(row["grid_line"]), int(row["grid_column"])): row
            for row in csv.DictReader(file)
        }
    found = real_slots["fire-pixels"]
    keys = [(each["time"], each["grid_line"], each["grid_column"]) for each in found]
    assert sorted(keys) == sorted(expected)
    for key, pixel in zip(keys, found, strict=True):
        row = {name: float(expected[key][name]) for name in ("lon", "lat", "bt_mir", "bt_tir")}
        assert pixel["lonlat"] == pytest.approx([row["lon"], row["lat"]], abs=0.001)
        assert pixel["bt_mir"] == pytest.approx(row["bt_mir"], abs=0.01)
        assert pixel["bt_tir"] == pytest.approx(row["bt_tir"], abs=0.01)


def test_frp_finds_the_fires_and_not_the_cirrus(real_slots):
    frp, fdm = (
        [each for each in real_slots[name] if each["time"] == "2020-09-06T00:15:00Z"]
        for name in ("frp-pixels", "fire-pixels")
    )
    places = [each["lonlat"] for each in frp]
    assert sum(lon < -34 and lat < 0 for lon, lat in places) >= 150
    assert sum(-18 <= lon <= 50 and 5 <= lat <= 30 for lon, lat in places) <= 12
    assert len(fdm) == 22
    for fire in fdm:
        steps = (max(abs(each[k] - fire[k]) for k in ("grid_line", "grid_column")) for each in frp)
        assert min(steps) <= 1, json.dumps(fire)


def test_the_ledger_tells_partial_slots(real_slots):
    assert sorted(
        (each["time"][11:16], each["complete"]) for each in real_slots["slots"]
    ) == sorted([("00:00", False), ("00:15", True), ("00:30", False)] * 2)
