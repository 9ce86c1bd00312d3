"""The recipe of docs/development/extending.md, followed on a copy of the package."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pyproj
import pytest

from tests.support.real_data import ROOT

# Run with the copy. Two fires burn in two slots, east of column 8,192.
FROM_ARRAYS_TO_THE_API = """
import json
from datetime import UTC, datetime

import numpy as np

from lsafire.imagers import SERVICES
from lsafire.model.grid import Geometry, Window
from lsafire.model.slot import Slot, Source
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.pipeline.storing import store_products, with_events
from lsafire.science.simulation.fires import Fires, add_fires
from lsafire.science.simulation.scene import Conditions, simulate_imagery
from lsafire.service.app import create_app
from lsafire.settings import settings_from
from lsafire.store.postgres.schema import open_database

service, window = SERVICES["made-up"], Window(5800, 8280, 60, 60)
settings = settings_from({"made_up": {"frp": {"radiance_error": 0.05}}}, "the test")
geometry = Geometry.of(service.grid, window)
fires = Fires(*np.array([[5820.0, 5840], [8300, 8320], [400, 200], [900, 900]]))
with open_database() as database:
    config = ProcessingConfig(settings, load_layers(database))
    cover = config.layers.land_cover.at(geometry.lon, geometry.lat)
    for minute in (0, 20):
        slot = Slot(datetime(2026, 7, 1, 0, minute, tzinfo=UTC), Source.LSAFIRE, service)
        clear = simulate_imagery(slot, service.grid, window, geometry, cover, Conditions(0, 0, 0))
        products = make_products(add_fires(clear, geometry, fires), config)
        list(with_events(database, iter(store_products(database, products))))

    client = create_app(database.url, settings).test_client()
    get = lambda path: client.get(f"/collections/{path}").get_json()
    answers = {name: get(f"{name}/items?service=made-up&limit=500")["features"] for name in (
        "slots", "frp-pixels", "fire-events", "frp-grid"
    )}
    answers["by id"] = get(f"frp-pixels/items/{answers['frp-pixels'][0]['id']}")
    answers["series"] = get("frp-series/locations/COD?service=made-up&datetime=2026-07-01")
    answers["map"] = client.get("/map").text
    print(json.dumps(answers))
"""


@pytest.fixture(scope="module")
def answers(databases, tmp_path_factory):
    copy = tmp_path_factory.mktemp("another")
    for folder in ("lsafire", "alembic", "api", "sql"):
        shutil.copytree(ROOT / folder, copy / folder)
    # One file,
    shutil.copy(ROOT / "tests/imagers/made_up.py", copy / "lsafire/imagers")
    # and one row.
    listing = copy / "lsafire/imagers/__init__.py"
    text = listing.read_text().replace("imagers import ", "imagers import made_up, ", 1)
    listing.write_text(text.replace(",\n)\n", ",\n    made_up.SERVICE,\n)\n", 1))
    with databases.fresh() as database:
        run = subprocess.run(
            [sys.executable, "-c", FROM_ARRAYS_TO_THE_API],
            cwd=copy,
            env=os.environ | {"LSAFIRE_DATABASE_URL": database.url, "PYTHONPATH": str(copy)},
            capture_output=True,
            text=True,
        )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_its_pixels_lie_where_its_grid_says(answers):
    strongest = max(answers["frp-pixels"], key=lambda each: each["properties"]["frp"])
    properties = strongest["properties"]
    assert (properties["grid_line"], properties["grid_column"]) == (5820, 8300)
    view = pyproj.Proj("+proj=geos +h=35786000 +ellps=WGS84 +lon_0=-10 +sweep=y")
    expected = view((8300 - 5000.5) * 1100, (5000.5 - 5820) * 1100, inverse=True)
    assert strongest["geometry"]["coordinates"] == pytest.approx(expected, abs=1e-5)


def test_its_slots_have_their_own_settings_and_no_fdm(answers):
    slots = [each["properties"] for each in answers["slots"]]
    assert [(each["product"], each["time"][11:16]) for each in slots] == [
        ("frp-pixel", "00:00"),
        ("frp-pixel", "00:20"),
    ]
    assert slots[0]["satellite"] == "Madesat-1"
    assert slots[0]["settings"] == {"frp.radiance_error": 0.05}
    # The official rule for a pixel's area leaves out the longer way to the satellite.
    assert [each["frp"] for each in slots] == pytest.approx([600, 600], rel=0.2)


def test_its_ids_lead_back_to_its_pixels(answers):
    first = answers["frp-pixels"][0]
    assert answers["by id"]["properties"] == first["properties"]
    assert len({each["id"] for each in answers["frp-pixels"]}) == len(answers["frp-pixels"])


def test_its_energy_is_summed_at_its_own_pace(answers):
    megajoules = 1200 * sum(each["properties"]["frp"] for each in answers["frp-pixels"])
    events = [each["properties"] for each in answers["fire-events"]]
    assert [(each["start"][11:16], each["end"][11:16]) for each in events] == [
        ("00:00", "00:20")
    ] * 2
    assert sum(each["fre"] for each in events) == pytest.approx(megajoules, rel=1e-4)
    gridded = sum(each["properties"]["fre"] for each in answers["frp-grid"])
    assert gridded == pytest.approx(megajoules, rel=1e-4)
    series = np.array(answers["series"]["ranges"]["fre"]["values"], float)
    assert np.nansum(series) == pytest.approx(megajoules, rel=1e-4)


def test_the_map_offers_it(answers):
    assert "Made up" in answers["map"]
