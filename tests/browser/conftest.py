"""Headless Chromium against a real server. A test fails on any console error or outside request."""

import json
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from playwright.sync_api import expect, sync_playwright

from lsafire.cli.main import main
from lsafire.model.grid import Window
from lsafire.model.pixels import Quality
from lsafire.model.product import FLAGS, SlotArray
from lsafire.pipeline.storing import store_products, track_events
from lsafire.store.sources import add_source, record_error
from tests.support.browser import FIRE, MARKUP, PATIENCE, Tab
from tests.support.products import frp_product, pixel_at, utc
from tests.support.risk_maps import store_forecast
from tests.support.service import server_of

expect.set_options(timeout=PATIENCE)

FIRMS = """\
latitude,longitude,bright_ti4,scan,track,acq_date,acq_time,satellite,confidence,version,bright_ti5,frp,daynight
38.46,-7.62,340.1,0.4,0.4,2017-04-05,0230,N,nominal,2.0NRT,290.2,12.5,N
"""


def kenya():
    """32 steady fires of 101 to 132 MW, a weak one that starts later and grows, and one gone out.

    All are filed under Tanzania, as a fire that crosses the border can be.
    """
    line, column = pixel_at(37, 0, "iodc")
    steady = {(line + 3 * (n // 6), column + 3 * (n % 6)): 101.0 + n for n in range(32)}
    weak, out = (line - 5, column), (line - 10, column)
    for clock, fires in (
        ("08:00", {out: 500.0}),
        ("11:45", steady),
        ("12:00", steady | {weak: 20.0}),
        ("12:45", steady | {weak: 60.0}),
    ):
        power = list(fires.values())
        yield frp_product(
            f"2017-04-05T{clock}", list(fires), service="iodc", frp=power, country="TZA"
        )


@pytest.fixture(scope="package")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        pytest.skip("There is no Chromium on the PATH")
    with sync_playwright() as playwright:
        # Without a graphics card, drawing is quicker than imitating one.
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture(scope="package")
def site(browser, databases, tmp_path_factory):
    """A fire that grows from 12:00 to 12:45 on 5 April 2017, unobserved at 12:30.

    A slot without fire lies two days before. The user has a region, and their own Portugal.
    At 12:45 cloud lies north of it. FIRMS saw it too, but now fails. `iodc` has fires in Kenya.
    """
    line, column = pixel_at(*FIRE)
    window = Window(line - 100, column - 100, 200, 200)
    flags = np.zeros(window.shape, np.uint8)
    flags[:97] = Quality.CLOUD
    regions = tmp_path_factory.mktemp("regions") / "regions.geojson"
    own = [
        {
            "type": "Feature",
            "properties": {"id": key, "name": name},
            "geometry": shapely.geometry.mapping(shapely.box(*box)),
        }
        for key, name, box in (
            ("a&b #1", MARKUP, (-8, 38, -7, 39)),
            ("PRT", "Portugal", (-9, 37, -7, 42)),
        )
    ]
    regions.write_text(json.dumps({"type": "FeatureCollection", "features": own}))
    with databases.fresh() as database:
        for clock, count in (("12:00", 1), ("12:15", 2), ("12:45", 3)):
            pixels = [(line, column + step) for step in range(count)]
            arrays = {FLAGS: SlotArray(flags, window)} if count == 3 else None
            slot = frp_product(
                f"2017-04-05T{clock}", pixels, frp=100.0, country="PRT", arrays=arrays
            )
            store_products(database, [slot])
        store_products(database, list(kenya()))
        store_products(database, [frp_product("2017-04-03T12:00", [])])
        # The strongest pixel is of a source that does not count.
        uncounted = frp_product("2017-04-05T12:00", [(line, column)], frp=900.0, source="simulated")
        store_products(database, [uncounted])
        track_events(database)
        store_forecast(database, utc("2017-04-04T12:00"), flag=2)
        store_forecast(database, utc("2017-04-08T12:00"), days=1)
        with database.write() as connection:
            add_source(connection, "firms", "NASA FIRMS")
            record_error(connection, "firms", MARKUP)
        environment = {"LSAFIRE_DATABASE_URL": database.url}
        firms = regions.with_name("firms.csv")
        firms.write_text(FIRMS)
        for command in (["static", "regions", str(regions)], ["ingest", str(firms)]):
            done = CliRunner().invoke(main, command, env=environment)
            assert done.exit_code == 0, done.output
        with server_of(database) as address:
            yield address


@pytest.fixture(scope="package")
def tab_at(browser):
    @contextmanager
    def opened(address, **device):
        with browser.new_context(
            **{"viewport": {"width": 1100, "height": 700}} | device
        ) as context:
            yield Tab(context.new_page(), address)

    return opened


@pytest.fixture(scope="package")
def desktop(tab_at, site):
    """One for all tests, since a new window costs more than most of them. Pages keep no state."""
    with tab_at(site, timezone_id="Asia/Tokyo") as opened:
        yield opened


@pytest.fixture
def tab(desktop):
    desktop.page.context.set_offline(False)
    with desktop.checked():
        yield desktop
