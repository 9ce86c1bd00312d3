"""A page of the service in a browser, and what it has asked for and complained of."""

import io
import re
from contextlib import contextmanager

import numpy as np
from PIL import Image

FIRE = (-7.5, 38.5)
PATIENCE = 60_000  # milliseconds; only a test that fails waits so long
MARKUP = "<img src=x onerror=alert(1)><b>Évora</b>"
PLACE_NAME = re.compile(r"^\d+ km [NESW]+ of \w")
_AT_REST = """() => document.getElementById("stage").ariaBusy === "false"
    && !document.querySelector(".leaflet-tile:not(.leaflet-tile-loaded)")"""


class Tab:
    def __init__(self, page, address):
        self.page, self.address = page, address
        self.errors, self.requests = [], []
        page.set_default_timeout(PATIENCE)
        page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("dialog", lambda dialog: (self.errors.append("a dialog"), dialog.dismiss()))
        page.on(
            "request", lambda sent: sent.url.startswith("http") and self.requests.append(sent.url)
        )

    def __getitem__(self, selector):
        return self.page.locator(selector)

    @contextmanager
    def checked(self):
        """Fails on any error in the console, and on any request to another server."""
        self.errors, self.requests = [], []
        try:
            yield self
            assert self.errors == []
            assert self.requests
            assert [url for url in self.requests if not url.startswith(f"{self.address}/")] == []
        finally:
            self.page.goto("about:blank")

    @contextmanager
    def answering_late(self, pattern):
        """Holds back the requests that match until the block ends. Yields a way to await one."""
        held = []
        self.page.route(pattern, lambda route: held.append(route))

        def asked():
            for _ in range(PATIENCE // 50):
                if held:
                    return
                self.page.wait_for_timeout(50)
            raise TimeoutError(f"Nothing like {pattern} was asked for")

        try:
            yield asked
        finally:
            self.page.unroute(pattern)  # which lets them go on
        self.rest()

    def open_map(self, view=""):
        self.page.goto(f"{self.address}/map#{view}")
        self.rest()

    def rest(self):
        self.page.wait_for_function(_AT_REST)

    def choose(self, label):
        """Checks a control, also one of the layers, which are behind their button."""
        control = self.page.get_by_label(label, exact=True)
        if is_layer := not control.is_visible():
            self["#layers"].click()
        control.check()
        if is_layer:
            self.page.keyboard.press("Escape")
        self.rest()

    def search(self, text):
        self["#query"].fill(text)
        self["#query"].press("Enter")

    def unfold(self, title):
        self["summary"].filter(has_text=title).click()

    def point(self, right=0, down=0):
        """On the page, from the middle of the map."""
        box = self["#map"].bounding_box()
        return box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down

    def colour(self, right=0, down=0):
        x, y = self.point(right, down)
        picture = self.page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
        return "#" + bytes(np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"))[0, 0]).hex()

    def swatch(self, legend, label):
        entry = self[f"{legend} li"].filter(has_text=label).first
        return entry.locator("i").get_attribute("style").removeprefix("background:")

    def make_opaque(self):
        """So that `colour` sees the colours of the legend."""
        self.page.add_style_tag(content=".leaflet-pane, .leaflet-tile { opacity: 1 !important }")
