"""The map."""

import csv
import io
import re

import requests
from playwright.sync_api import expect

from lsafire.imagers.seviri import GRID
from lsafire.pipeline.storing import store_products
from tests.support import mtg_lists
from tests.support.browser import FIRE, MARKUP, PLACE_NAME
from tests.support.products import frp_product, pixel_at, utc
from tests.support.risk_maps import store_forecast
from tests.support.service import server_of

# Centred on the fire's first pixel, and so close that each pixel has its own dot.
CLOSE = "view={:.3f},{:.3f},10".format(*GRID.lonlat(*pixel_at(*FIRE)))
FIRES = f"{CLOSE}&risk=off"  # which spares the server the pictures
FIGURES = "Energy, fuel and downloads"
PHONE = {"viewport": {"width": 360, "height": 700}, "is_mobile": True, "has_touch": True}


def shows_pixels(tab, count):
    expect(tab["#frp-pixels"]).to_have_attribute("data-count", str(count))


def rows_at(address):
    return list(csv.DictReader(io.StringIO(requests.get(address).text)))


def test_it_opens_on_the_newest_data_and_the_slider_changes_it(tab):
    tab.open_map()
    expect(tab["#now"]).to_have_text("5 Apr 2017, 21:45 12:45 UTC")
    expect(tab["#freshness"]).to_have_text(re.compile(r"Last scan \d+ years ago"))
    expect(tab["#simulated"]).to_be_hidden()
    expect(tab["#risk-warning"]).to_be_hidden()
    shows_pixels(tab, 6)
    expect(tab["#fire-events"]).to_have_attribute("data-count", "1")
    bars = tab["#bars i"].evaluate_all(
        "bars => bars.map(bar => bar.offsetHeight * bar.matches('.bar'))"
    )
    assert [round(3 * height / bars[-1]) for height in bars[-4:]] == [1, 2, 0, 3]

    tab.choose("One scan")
    shows_pixels(tab, 3)
    for total, count in (("No scan", 0), ("200 MW in all", 2), ("100 MW in all", 1)):
        tab["#slider"].press("ArrowLeft")
        expect(tab["#total"]).to_have_text(total)
        shows_pixels(tab, count)
    tab["#play"].click()
    expect(tab["#now"]).to_contain_text("12:45")
    expect(tab["#play"]).to_have_attribute("aria-pressed", "false")
    shows_pixels(tab, 3)


def test_the_layers_have_the_colours_of_their_legends(tab):
    swatch = tab.swatch
    tab.open_map(f"{CLOSE}&outlines=off&fires=frp&risk=fwi")
    tab.make_opaque()
    assert tab.colour() == swatch("#fire-legend", "60\N{EN DASH}120")
    tab.choose("By age")
    assert tab.colour() == swatch("#fire-legend", "this scan")
    assert tab.colour(right=200) == swatch("#risk-legend", "up to 5")
    tab.choose("7 Apr")
    expect(tab["#risk-legend"]).to_contain_text("Fire Weather Index, 7 Apr 2017")
    assert tab.colour(right=200) == swatch("#risk-legend", "5\N{EN DASH}10")
    tab.choose("EFFIS class")
    assert tab.colour(right=200) == swatch("#risk-legend", re.compile("^Low"))
    expect(tab["#risk-legend .warning"]).to_contain_text("cold start on 2017-04-05")
    expect(tab["#risk-days label"]).to_have_text(["5 Apr", "6 Apr", "7 Apr"])  # the 8th has no map
    expect(tab["#reference-fires"]).to_have_attribute("data-count", "1")
    with tab.answering_late(re.compile("fire-risk/map")):
        tab["[name=risk][value=risk]"].dispatch_event("click")
        expect(tab["#risk-loading"]).to_be_visible()
    expect(tab["#risk-loading"]).to_be_hidden()
    assert tab.colour(right=200) in {swatch("#risk-legend", each) for each in ("Low", "High")}


def test_a_click_shows_a_fire_or_the_weather_and_the_address_restores_it(tab):
    tab.open_map(CLOSE)
    tab.page.mouse.click(*tab.point(right=200))
    expect(tab[".danger b"]).to_have_text(["Very low", "Very low", "Low"])
    expect(tab["#details"]).to_contain_text("moderate starts above FWI 20, and high above 35")
    tab.unfold("Fire weather indices")
    expect(tab[".indices tbody tr"].first.locator("td")).to_have_text(["2.4", "4.8", "7.2"])
    tab.unfold("Fire weather indices")
    tab.page.mouse.click(*tab.point())
    expect(tab["#details-title"]).to_have_text(PLACE_NAME)
    expect(tab["#answer"]).to_have_text("300 MW ▲ Growing")
    expect(tab[".facts dd"].first).to_contain_text(re.compile(r"21:00\s*12:00\sUTC"))
    expect(tab["#details .warning"]).to_have_text(re.compile("^May be too low"))
    expect(tab[".chart .line"]).to_have_count(2)
    expect(tab[".chart .gap"]).to_have_count(1)
    tab.unfold(FIGURES)
    # 6 pixels x 100 MW x 900 s = 540 GJ, and 0.368 kg a MJ makes 199 t.
    expect(tab[".fold .facts dd"]).to_have_text(
        [
            re.compile(rf"{value} ± [\d.]+\s{unit}")
            for value, unit in ((199, "t"), (540, "GJ"), (300, "MW"))
        ]
        + ["6"]
    )
    tab.unfold(FIGURES)

    tab["#slider"].press("ArrowLeft")
    tab.choose("By power")
    tab.choose("6 Apr")
    expect(tab.page).to_have_url(re.compile("day=2017-04-06"))
    parts = tab["#details, #legends, #when, .leaflet-control-scale"]
    shared, texts = tab.page.url, parts.all_inner_texts()
    tab.page.goto("about:blank")
    tab.open_map(shared.partition("#")[2])
    assert (tab.page.url, parts.all_inner_texts()) == (shared, texts)


def test_a_late_answer_never_replaces_a_newer_one(tab):
    tab.open_map(f"{FIRES}&time=2017-04-05T12:15")  # in UTC, wherever the viewer is
    expect(tab["#now"]).to_contain_text("12:15 UTC")
    with tab.answering_late(re.compile("slots/items.*2017-04-03")) as asked:
        tab["#earlier"].click()
        asked()
        tab["#newest"].click()
    expect(tab["#total"]).to_have_text("300 MW in all")
    with tab.answering_late(re.compile("frp-pixels/items")) as asked:
        tab.page.mouse.click(*tab.point())
        asked()
        tab.page.mouse.click(*tab.point(right=200))
    expect(tab["#details-title"]).to_contain_text("Near 38.")


def test_a_drawn_box_gives_a_series_to_download(tab):
    tab.open_map(FIRES)
    tab["#layers"].click()
    tab["#draw"].click()
    tab.page.mouse.move(*tab.point(-50, -50))
    tab.page.mouse.down()
    tab.page.mouse.move(*tab.point(10, 50), steps=3)  # only the first pixel is inside
    tab.page.mouse.up()
    expect(tab["#details-title"]).to_have_text("In the box")
    tab.unfold(FIGURES)
    with tab.page.expect_download() as download:
        tab.page.get_by_role("link", name="CSV", exact=True).click()
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text())))
    assert [row["frp"] for row in rows[-4:]] == ["100.0", "100.0", "", "100.0"]
    series = requests.get(tab.page.get_by_label("API address").input_value()).json()
    assert series["ranges"]["frp"]["values"][-4:] == [100, 100, None, 100]
    tab.choose("7 days")
    expect(tab["#details"]).to_contain_text("668 of 672 scans are missing")


def test_the_list_has_every_fire_that_touches_a_region_in_the_chosen_order(tab):
    tab.open_map("risk=off&service=iodc&show=region:KEN")
    expect(tab["#answer"]).to_have_text("33 fires were burning, 1 growing")
    powers = tab[".fire .power"]
    tab.page.get_by_role("button", name="Show more (3 left)").click()
    expect(powers).to_have_text([*(f"{n} MW" for n in range(132, 100, -1)), "60 MW", "peak 500 MW"])
    expect(tab[".fire.out"]).to_contain_text("last seen 5 Apr 2017, 17:00")
    tab.choose("Growing first")
    expect(tab[".fire .badge"].first).to_have_text("▲ Growing")
    expect(powers.nth(1)).to_have_text("132 MW")
    tab.choose("Newest")
    expect(tab[".fire"].first).to_contain_text("since 5 Apr 2017, 21:00")
    tab[".fire"].first.click()
    expect(tab["#answer"]).to_have_text("60 MW ▲ Growing")
    tab["#back"].click()
    expect(tab["#details-title"]).to_have_text("Kenya")
    tab["#slider"].press("ArrowLeft")  # what came later is not told as if it were now
    expect(tab["#answer"]).to_have_text("33 fires were burning")
    expect(powers.first).to_contain_text("peak")


def test_cloud_is_drawn_and_told_and_never_assumed_absent(tab):
    tab.open_map(f"{FIRES}&outlines=off")
    cloud, land = (bytes.fromhex(tab.colour(*at)[1:]) for at in ((0, -250), (200, 0)))
    assert land[0] - cloud[0] > 15  # in red: cloud is bluish, and stands out from bare land
    expect(tab["#details .warning"]).to_have_text(
        re.compile(r"^Cloud hides [23]\d\s% of this area.$")
    )
    expect(tab["#sky-legend .warning"]).to_have_count(0)
    for words in ("no scan for this time", "Cloud is unknown"):
        tab["#slider"].press("ArrowLeft")
        expect(tab["#details .warning"]).to_contain_text(words)
    expect(tab["#sky-legend .warning"]).to_contain_text("Cloud is unknown")


def test_a_link_with_only_an_old_id_leads_to_its_fire(tab):
    fires = requests.get(f"{tab.address}/collections/fire-events/items?service=iodc&sortby=frp")
    earlier = fires.json()["features"][0]["id"] + 1  # as if it had begun in the next pixel
    tab.page.goto(f"{tab.address}/map?select=event:{earlier}#risk=off")
    expect(tab["#answer"]).to_have_text("60 MW ▲ Growing")
    expect(tab.page).to_have_url(re.compile(r"/map#view=3[67]\..*service=iodc"))


def test_a_print_keeps_the_map_its_legend_and_the_list(tab):
    tab.open_map(CLOSE)
    tab["#legends summary"].click()
    tab.page.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.page.emulate_media(media="print")
    try:
        for part in ("#fire-legend", "#sky-legend", "#risk-legend", ".fire", "#printed-address"):
            expect(tab[part]).to_be_visible()
        expect(tab["#tools"]).to_be_hidden()
        shown, legend = (tab[part].bounding_box() for part in ("#map", "#legends"))
        assert shown["width"] <= 700
        assert legend["y"] >= shown["y"] + shown["height"]
    finally:
        tab.page.emulate_media(media="null")


def test_a_region_gives_its_fires_to_download_and_leads_to_each(tab):
    tab.open_map("risk=off&show=region:PRT")  # with no view, the map goes to what is shown
    expect(tab.page).to_have_url(re.compile(r"view=[^,]+,3[89]\.\d*,"))
    tab.unfold(FIGURES)
    expect(tab[".files"]).to_have_count(2)
    links = tab[".files a"].filter(has_text="CSV")
    fires, pixels = (rows_at(link.get_attribute("href")) for link in links.all())
    assert [fire["pixel_count"] for fire in fires] == ["6"]
    assert sorted(float(pixel["frp"]) for pixel in pixels) == [100] * 6 + [900]
    tab[".fire"].press("Enter")
    expect(tab["#details-title"]).to_have_text(PLACE_NAME)


def test_a_click_within_an_outline_shows_its_fire_with_what_is_doubtful(tab):
    def altered(path, old, new):
        def answer(route):
            route.fulfill(body=requests.get(route.request.url).text.replace(old, new))

        tab.page.route(re.compile(path), answer, times=1)

    tab.open_map(f"{FIRES}&fires=off")
    altered("frp-pixels/items.event_id=", '"view_zenith":4', '"view_zenith":8')
    tab.page.mouse.click(*tab.point())
    expect(tab["#details-title"]).to_have_text(PLACE_NAME)
    expect(tab["#details .warning"].first).to_contain_text("sunlight can pass for fire")


def test_an_area_says_how_little_of_it_is_in_view(tab):
    tab.open_map(f"{FIRES}&show=region:RUS")
    tab.unfold(FIGURES)
    expect(tab["#details"]).to_contain_text(re.compile(r"Only [\d.]+ % of its land was in view"))


def test_the_search_takes_names_and_coordinates_and_refuses_doubtful_ones(tab):
    tab.open_map(FIRES)
    places = {
        "38.39, -7.88": [-7.88, 38.39],
        " -8.5 17.5 ": [17.5, -8.5],
        "8.50°\N{NO-BREAK SPACE}S, 17.50°\N{NO-BREAK SPACE}E": [17.5, -8.5],
        "38°30'n 7°15'36\"w": [-7.26, 38.5],
    } | dict.fromkeys(["38,39 -7,88", "38.39", "95, 7", "-38 N 7 W", "38°75'N 7°W", "Évora", ""])
    read = """async (texts) => texts.map((await import("/static/map/coordinates.js")).readPlace)"""
    assert tab.page.evaluate(read, list(places)) == list(places.values())
    tab.search("38.3N 7.6W")
    expect(tab["#details-title"]).to_have_text("Near 38.30° N, 7.60° W")
    tab.page.mouse.move(*tab.point())
    expect(tab["#pointer"]).to_contain_text(re.compile(r"38\.\d\d°\sN"))
    tab["#query"].fill("evora")
    tab.page.get_by_role("option").filter(has_text="Province").click()
    expect(tab["#details-title"]).to_have_text("Évora")
    expect(tab.page).to_have_url(re.compile("show=region:PRT-evora"))
    tab["#query"].fill("xqzzy")
    expect(tab["#results"]).to_contain_text("Nothing found")


def test_a_slow_search_does_not_offer_the_options_of_an_earlier_text(tab):
    tab.open_map(FIRES)
    tab["#query"].fill("E")
    expect(tab["#results"]).to_contain_text("Europe")
    with tab.answering_late(re.compile(r"/places\?.*q=Evora")):
        tab["#query"].fill("Evora")
        expect(tab["#results"]).to_have_text("Searching…")
    expect(tab.page.get_by_role("option").first).to_contain_text("Évora")


def test_a_value_and_its_uncertainty_end_at_the_same_decimal(tab):
    tab.page.goto(f"{tab.address}/conformance")
    write = """async (pairs) => {
        const { power } = await import("/static/map/format.js");
        return pairs.map((pair) => power(...pair).replace("\\u00a0", " "));
    }"""
    pairs = [[7100, 780], [19_300, 2000], [48.8, 28], [0, 0], [1234], [None, None]]
    texts = ["7.10 ± 0.78 GW", "19.3 ± 2.0 GW", "49 ± 28 MW", "0 MW", "1.23 GW", "not observed"]
    assert tab.page.evaluate(write, pairs) == texts


def test_a_forecast_of_another_day_than_the_fires_says_so(tab):
    tab.open_map(f"{CLOSE}&time=2017-03-01&day=2017-04-07")  # held to 3 April, the first slot
    expect(tab["#risk-warning"]).to_be_visible()


def test_a_phone_on_its_side_reaches_every_control_and_its_data_ages_offline(tab_at, site):
    with tab_at(site, **PHONE | {"viewport": {"width": 800, "height": 360}}) as tab:
        tab.page.clock.install(time=utc("2017-04-05T13:00"))
        tab.open_map(FIRES)
        assert tab["#map"].bounding_box()["height"] > 240
        tab["#legends summary"].tap()
        tab["#history"].tap()
        tab["#play"].tap(trial=True)  # which fails if anything covers it
        tab.choose("One scan")
        shows_pixels(tab, 3)

        expect(tab["#answer"]).to_have_text("1 fire burning, 1 growing")
        assert tab.errors == []
        tab.page.context.set_offline(True)
        tab.page.clock.fast_forward("03:00:00")
        expect(tab["#freshness"]).to_have_text("Last scan 3 hours ago")
        expect(tab["#feed-warning"]).to_contain_text("so newer fires are missing")


def test_markup_in_a_name_or_in_a_sources_error_stays_text(tab):
    tab.open_map(FIRES)
    tab["#feed-warning"].click()
    expect(tab["#source-list li"].last).to_contain_text(re.compile(f"Failing.*{re.escape(MARKUP)}"))
    tab["#query"].click()  # which offers the user's own regions
    tab.page.get_by_role("option", name=MARKUP).click()
    expect(tab["#details-title"]).to_have_text(MARKUP)
    expect(tab[".fire"]).to_have_count(1)
    expect(tab.page).to_have_url(re.compile("show=region:a%26b%20%231"))
    assert tab["img[src=x]"].count() == 0
    tab.page.goto(f"{tab.address}/collections/frp-series/locations?kind=user&f=html")
    expect(tab.page.get_by_role("cell", name=MARKUP)).to_be_visible()


def test_the_keyboard_is_enough(tab):
    tab.open_map(FIRES)
    tab["#map"].press("Enter")
    expect(tab["#details-title"]).to_have_text(PLACE_NAME)
    tab.page.keyboard.press("Escape")
    expect(tab["#details-title"]).to_have_text("On this map")
    tab["#layers"].press("Enter")
    tab["#draw"].press("Enter")
    tab.page.keyboard.press("Enter")
    expect(tab["#details-title"]).to_have_text("In the box")


def test_a_phone_tells_what_burns_near_a_town_and_ignores_nonsense_in_the_address(tab_at, site):
    here = {"longitude": FIRE[0], "latitude": FIRE[1]}
    allowed = ["geolocation", "clipboard-read", "clipboard-write"]
    device = PHONE | {"geolocation": here, "permissions": allowed, "color_scheme": "dark"}
    with tab_at(site, **device) as tab, tab.checked():
        tab.page.clock.install(time=utc("2017-04-05T13:00"))
        tab.open_map("time=soon&span=7&risk=<b>&show=box:1,2&day=9999-99&service=constructor")
        shows_pixels(tab, 6)
        assert tab.page.evaluate("document.documentElement.scrollWidth") == 360
        expect(tab["#feed-warning"]).to_have_text("NASA FIRMS is failing.")
        tab.search("evora")
        expect(tab["#details-title"]).to_have_text("Near Évora")
        expect(tab["#answer"]).to_have_text("1 fire burning, 1 growing")
        expect(tab[".fire"]).to_be_in_viewport()
        expect(tab[".fire"]).to_contain_text(re.compile(r"3\d\skm E of here"))
        expect(tab[".town"].filter(has_text=re.compile("^Évora$"))).to_be_visible()
        expect(tab.page).to_have_url(re.compile("show=place"))
        tab[".fire"].tap()
        expect(tab[".danger li"].nth(1)).to_contain_text("Tomorrow")
        tab["#share"].tap()
        expect(tab["#notice"]).to_contain_text("copied")
        assert "show=event:" in tab.page.evaluate("navigator.clipboard.readText()")
        tab.page.go_back()
        expect(tab["#details-title"]).to_have_text("Near Évora")
        tab.page.get_by_role("button", name="Dismiss").tap()
        tab["#locate"].tap()
        expect(tab["#details-title"]).to_have_text("Near 38.50° N, 7.50° W")


def test_a_failed_request_says_what_to_do_and_can_be_tried_again(tab):
    tab.open_map(FIRES)
    tab.page.context.set_offline(True)
    tab.choose("One scan")
    expect(tab["#notice"]).to_contain_text("The server does not answer")
    shows_pixels(tab, 0)
    tab.page.context.set_offline(False)
    tab.page.get_by_role("button", name="Try again").click()
    shows_pixels(tab, 3)
    expect(tab["#notice"]).to_be_hidden()
    tab.errors = [each for each in tab.errors if "ERR_INTERNET_DISCONNECTED" not in each]


def test_behind_a_path_it_starts_empty_and_follows_what_is_stored(tab_at, database, monkeypatch):
    def a_minute_later():
        tab.page.clock.fast_forward("01:00")
        tab.rest()

    def store(clock, count, service="iodc"):
        line, column = pixel_at(*FIRE, service)
        pixels = [(line, column + step) for step in range(count)]
        slot = frp_product(f"2024-07-01T{clock}", pixels, source="simulated", service=service)
        store_products(database, [slot])

    monkeypatch.setenv("SCRIPT_NAME", "/fires")
    # Our own icon stands in for the tiles of a base map.
    config = '[service]\nworkers = 1\nmap_tile_url = "/fires/static/icon.svg?{z},{x},{y}"\n'
    with (
        server_of(database, f'{config}map_attribution = "<i>Ours</i>"') as address,
        tab_at(f"{address}/fires", viewport={"width": 1100, "height": 700}) as tab,
        tab.checked(),
    ):
        tab.page.clock.install()
        tab.open_map(f"{CLOSE}&day=2024-07-01&risk=fwi")
        tab.make_opaque()
        expect(tab["#notice"]).to_contain_text("lsafire demo")
        expect(tab[".leaflet-control-attribution"]).to_contain_text("<i>Ours</i>")
        assert any("/static/icon.svg?10," in url for url in tab.requests)

        # Risk alone; then a newer run, which changes only the values of the day on show.
        store_forecast(database, utc("2024-06-28T12:00"))
        a_minute_later()
        expect(tab["#notice"]).to_be_hidden()
        assert tab.colour(right=200) == tab.swatch("#risk-legend", "5\N{EN DASH}10")
        store_forecast(database, utc("2024-06-30T12:00"), days=1)
        a_minute_later()
        assert tab.colour(right=200) == tab.swatch("#risk-legend", "up to 5")
        tab["[name=risk][value=off]"].dispatch_event("click")

        store("12:00", 1)
        store("12:30", 1)
        a_minute_later()
        shows_pixels(tab, 2)
        expect(tab["#simulated"]).to_be_visible()
        store("12:15", 1)  # late, so that neither end of the archive moves
        a_minute_later()
        shows_pixels(tab, 3)
        store("12:35", 2, "rss")
        a_minute_later()
        tab.choose("Rapid scan")
        expect(tab["#now"]).to_have_text("1 Jul 2024, 12:35 UTC")
        shows_pixels(tab, 2)


def test_it_opens_on_mtg_once_seviri_has_fallen_behind(tab_at, lsafire, database, tmp_path):
    store_products(database, [frp_product("2016-06-01T12:00", [pixel_at(*FIRE)])])
    line, column = mtg_lists.pixel_of(*FIRE)
    fires = [mtg_lists.fire(line, column + 3 * step) for step in range(2)]
    lsafire("ingest", mtg_lists.write_csv(tmp_path, "2026-07-04T12:10", fires))
    with server_of(database) as address, tab_at(address) as tab, tab.checked():
        tab.open_map(FIRES)
        expect(tab["#now"]).to_have_text(re.compile("4 Jul( 2026)?, 12:10 UTC"))
        shows_pixels(tab, 2)
        tab.choose("0°")
        expect(tab["#now"]).to_have_text("1 Jun 2016, 12:00 UTC")
        shows_pixels(tab, 1)
