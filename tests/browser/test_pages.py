"""The pages other than the map."""

import re

import pytest
import requests
from playwright.sync_api import expect


def test_one_can_click_from_the_landing_page_to_a_record(tab):
    tab.page.goto(tab.address)
    expect(tab.page.get_by_role("link", name="Open the map")).to_have_attribute(
        "href", f"{tab.address}/map"
    )
    tab.page.get_by_role("link", name="(FRP-PIXEL)").click()
    tab.page.get_by_role("link", name="Browse the records").click()
    expect(tab[".lead"]).to_have_text("6 of 6 records.")
    expect(tab["#locator .leaflet-land-pane canvas"].first).to_be_visible()
    tab[".records a"].first.click()
    expect(tab["tr"].filter(has_text="country")).to_contain_text("PRT")


def test_the_api_can_be_tried_from_its_documentation(tab):
    tab.page.goto(f"{tab.address}/openapi?f=html#/service/getConformance")
    tab.page.get_by_role("button", name="Try it out").click()
    tab.page.get_by_role("button", name="Execute").click()
    expect(tab[".live-responses-table"]).to_contain_text("conformsTo")


def test_every_page_is_ours_and_loads_only_our_files(site):
    paths = requests.get(f"{site}/openapi?f=json").json()["paths"]
    pages = [
        path
        for path, methods in paths.items()
        if "text/html" in methods["get"]["responses"]["200"]["content"] and "{" not in path
    ]
    assert len(pages) > 25
    loaded = set()
    for path in [*pages, "/map", "/no-such-page"]:
        page = requests.get(site + path, headers={"Accept": "text/html"})
        assert page.status_code == (404 if path == "/no-such-page" else 200), path
        assert 'class="masthead"' in page.text, path
        loaded |= set(re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="([^"]+)"', page.text))
    for url in loaded:
        assert url.startswith(f"{site}/static/")
        assert requests.get(url).status_code == 200, url


@pytest.mark.parametrize(
    "name", ["", "map", "none.js", "..%2Ftemplates%2Fmap.html", "leaflet/..%2F__init__.py"]
)
def test_only_the_pages_files_are_served(site, name):
    assert requests.get(f"{site}/static/{name}").status_code == 404
