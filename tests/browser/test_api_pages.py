"""The API's own pages."""

import requests
from playwright.sync_api import expect

from tests.support.browser import PLACE_NAME


def test_one_can_click_from_the_landing_page_to_a_record(tab):
    tab.page.goto(tab.address)
    expect(tab.page.get_by_role("link", name="Open the map")).to_have_attribute(
        "href", f"{tab.address}/map"
    )
    tab.page.get_by_role("link", name="(FRP-PIXEL)").click()
    tab.page.get_by_role("link", name="Browse the records").click()
    expect(tab[".lead"]).to_have_text("10 of 106 records.")
    expect(tab["#locator .leaflet-land-pane canvas"].first).to_be_visible()
    tab.page.get_by_label("Filter").fill("frp < 500 AND country = 'PRT'")
    tab.page.get_by_role("button", name="Select").click()
    expect(tab[".lead"]).to_have_text("6 of 6 records.")
    expect(tab.page.get_by_label("Filter")).to_have_value("frp < 500 AND country = 'PRT'")
    tab[".records a"].first.click()
    expect(tab["tr"].filter(has_text="country")).to_contain_text("PRT")
    tab.page.get_by_role("link", name="See this fire on the map").click()
    expect(tab["#details-title"]).to_have_text(PLACE_NAME)
    expect(tab["#now"]).to_contain_text("12:00 UTC")


def test_the_links_on_the_page_of_the_series_all_answer(tab):
    tab.page.goto(f"{tab.address}/collections/frp-series")
    links = tab["main a"].evaluate_all("links => links.map(link => link.href)")
    assert {requests.head(link).status_code for link in links} == {200}


def test_the_api_can_be_tried_from_its_documentation(tab):
    tab.page.goto(f"{tab.address}/openapi?f=html#/service/getConformance")
    tab.page.get_by_role("button", name="Try it out").click()
    tab.page.get_by_role("button", name="Execute").click()
    expect(tab[".live-responses-table"]).to_contain_text("conformsTo")
