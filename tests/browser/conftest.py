"""Headless Chromium against a real server. A test fails on any console error or outside request."""

import json
import shutil
from contextlib import contextmanager

import pytest
import shapely
from click.testing import CliRunner
from playwright.sync_api import expect, sync_playwright

from lsafire.cli.main import main
from lsafire.pipeline.events import follow_fires
from lsafire.pipeline.storing import store_products
from tests.support.browser import FIRE, MARKUP, Tab
from tests.support.products import frp_product, pixel_at, utc
from tests.support.risk_maps import store_forecast
from tests.support.service import server_of

expect.set_options(timeout=30_000)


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
    """A fire that grows from 12:00 to 12:45 on 5 April 2017, unobserved at 12:30, and a region."""
    line, column = pixel_at(*FIRE)
    regions = tmp_path_factory.mktemp("regions") / "regions.geojson"
    region = {
        "type": "Feature",
        "properties": {"id": "a&b #1", "name": MARKUP},
        "geometry": shapely.geometry.mapping(shapely.box(-8, 38, -7, 39)),
    }
    regions.write_text(json.dumps({"type": "FeatureCollection", "features": [region]}))
    with databases.fresh() as database:
        for clock, count in (("12:00", 1), ("12:15", 2), ("12:45", 3)):
            pixels = [(line, column + step) for step in range(count)]
            store_products(
                database, [frp_product(f"2017-04-05T{clock}", pixels, frp=100.0, country="PRT")]
            )
        follow_fires(database)
        store_forecast(database, utc("2017-04-04T12:00"))
        environment = {"LSAFIRE_DATABASE_URL": database.url}
        done = CliRunner().invoke(main, ["static", "regions", str(regions)], env=environment)
        assert done.exit_code == 0, done.output
        with server_of(database) as address:
            yield address


@pytest.fixture
def tab_at(browser):
    @contextmanager
    def opened(address, **device):
        with browser.new_context(
            **{"viewport": {"width": 1100, "height": 700}} | device
        ) as context:
            tab = Tab(context.new_page(), address)
            yield tab
            assert tab.errors == []
            assert tab.requests
            assert [url for url in tab.requests if not url.startswith(f"{address}/")] == []

    return opened


@pytest.fixture
def tab(tab_at, site):
    with tab_at(site) as opened:
        yield opened
