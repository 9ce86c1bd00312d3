"""Cloud and unobserved ground. The places of pixels come from PROJ, not from our own grid."""

import io

import numpy as np
import pyproj
import pytest
from PIL import Image

from lsafire.model.grid import Window
from lsafire.model.product import FLAGS, SlotArray
from lsafire.pipeline.storing import store_products
from lsafire.store.slots import arrays
from tests.support.products import frp_product
from tests.support.service import client_of

SLOTS = "/collections/slots"
SATELLITE = pyproj.Proj("+proj=geos +h=35785831 +a=6378169 +b=6356583.8")
STEP = 3000.4032786
WINDOW = Window(1900, 2450, 300, 300)  # in the Congo basin
CLOUD_FROM, BAD_FROM = 2050, 2150  # lines


@pytest.fixture(scope="module")
def get(databases):
    """At 12:00 the window is clear, cloudy and bad, from north to south. 12:15 has no flags."""
    flags = np.zeros(WINDOW.shape, np.uint8)
    flags[CLOUD_FROM - WINDOW.first_line :] = 3
    flags[BAD_FROM - WINDOW.first_line :] = 9
    flagged = {FLAGS: SlotArray(flags, WINDOW)}
    with databases.fresh() as database:
        for clock, given in (("12:00", flagged), ("12:15", None)):
            slot = frp_product(f"2017-04-05T{clock}", [], windows=[WINDOW], arrays=given)
            store_products(database, [slot])
        with client_of(database) as client:
            yield client.get


def test_the_picture_has_cloud_where_the_flags_have_it(get, monkeypatch):
    monkeypatch.setattr(arrays, "PIECE_BYTES", 1001)
    answer = get(f"{SLOTS}/map?datetime=2017-04-05T12:00:00Z&bbox=14,-12,28,2&width=70")
    picture = np.asarray(Image.open(io.BytesIO(answer.data)).convert("RGBA"))
    x, y = SATELLITE(*np.meshgrid(14.1 + 0.2 * np.arange(70), 1.9 - 0.2 * np.arange(70)))
    line, column = np.rint(1857 - y / STEP), np.rint(1857 + x / STEP)
    searched = (line >= 1900) & (line < BAD_FROM) & (column >= 2450) & (column < 2750)
    expected = {"Cloud": searched & (line >= CLOUD_FROM), "Not observed": ~searched}
    for entry in get(f"{SLOTS}/legend?f=json").json["entries"]:
        drawn = (picture == [*bytes.fromhex(entry["color"][1:]), 255]).all(axis=2)
        assert drawn.any()
        assert np.array_equal(drawn, expected.pop(entry["label"]))
    assert not expected
    assert "Warning" not in answer.headers


@pytest.mark.parametrize(
    ("query", "sky"),
    [
        ("bbox=19,-4,21,-2&datetime=2017-04-05T12:00:00Z", "clear"),
        ("bbox=20,-7,20,-7&datetime=2017-04-05T12:00:00Z", "cloud"),
        ("region=PRT-evora&datetime=2017-04-05T12:00:00Z", "unobserved"),
        ("bbox=170,0,-170,10", "unobserved"),
        ("bbox=19,-7,21,-2", "unknown"),
    ],
)
def test_an_area_has_the_share_of_each_sky(get, query, sky):
    shares = get(f"{SLOTS}/sky?{query}").json
    names = ("clear", "cloud", "unobserved", "unknown")
    assert {name: shares[name] for name in names} == dict.fromkeys(names, 0) | {sky: 1}


def test_a_slot_without_flags_never_passes_for_clear(get):
    answer = get(f"{SLOTS}/map?width=50")
    assert answer.headers["Content-Datetime"] == "2017-04-05T12:15:00Z"
    assert "Cloud is unknown" in answer.headers["Warning"]


def test_a_missing_slot_observed_nothing(get):
    assert "No slot" in get(f"{SLOTS}/map?datetime=2017-04-05T12:30:00Z&width=9").headers["Warning"]
    shares = get(f"{SLOTS}/sky?service=mtg&bbox=19,-4,21,-2").json
    assert (shares["time"], shares["unobserved"]) == (None, 1)
    assert get(f"{SLOTS}/sky").status_code == 400
