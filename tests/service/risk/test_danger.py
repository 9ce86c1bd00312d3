"""EFFIS's classes, and the warning after a cold start."""

from datetime import timedelta

import numpy as np
import pytest

from lsafire.model.slot import Source
from lsafire.science.risk.fwi import COLD_START, WARM_UP_DAYS, MoistureCodes, Weather, advance
from tests.support.products import utc
from tests.support.risk_maps import AREA, store_forecast

RISK = "/collections/fire-risk"
WEST, EAST = "coords=POINT(-8.4 38.5)", "coords=POINT(-6 38.5)"


def test_each_class_begins_at_its_published_limit(database, client):
    classes = {5.19: 1, 5.2: 2, 11.2: 3, 21.29: 3, 21.3: 4, 26: 4, 38: 5, 50: 6}
    for day, fwi in enumerate(classes, start=1):
        store_forecast(database, utc(f"2017-04-0{day}T12:00"), days=1, fwi=fwi)
    ranges = client.get(f"{RISK}/position?{WEST}&parameter-name=danger").json["ranges"]
    assert ranges["danger"]["values"] == list(classes.values())
    day = "properties=danger&datetime=2017-04-07&f=json"
    cells = client.get(f"{RISK}/coverage?bbox=-8.5,38.4,-8.4,38.5&{day}").json["ranges"]
    assert set(cells["danger"]["values"]) == {4}
    assert client.get(f"{RISK}/legend?{day}").json["entries"][3]["label"] == "High"
    assert "danger" not in client.get(f"{RISK}/position?{WEST}").json["ranges"]


def test_every_answer_warns_until_the_codes_have_warmed_up(database, client):
    start = utc("2017-06-30T12:00")
    only_west = np.where(np.arange(AREA.columns) < AREA.columns // 2, 2, 1)
    store_forecast(database, start, flag=only_west)
    store_forecast(database, start + timedelta(days=59), days=2)
    store_forecast(database, start + timedelta(days=10), days=1, source=Source.LSASAF)

    def warning(query, day):
        answer = client.get(f"{RISK}/{query}&datetime=2017-{day}")
        assert answer.status_code == 200
        return answer.headers.get("Warning", "")

    triangle = "coords=POLYGON((-8.5 38,-8 38,-8 39,-8.5 38))"
    queries = [f"position?{WEST}", f"position?{WEST}&f=csv", f"area?{triangle}&f=csv"]
    for query in (*queries, "coverage?properties=fwi", "map?width=9", "legend?f=png"):
        assert "until 2017-08-30: after a cold start on 2017-07-01" in warning(query, "08-29")
        assert warning(query, "08-30") == warning(query, "07-11") == ""
    assert warning(f"position?{EAST}", "08-29") == ""
    assert "too low" in client.get(f"{RISK}/legend?f=json&datetime=2017-07-02").json["warning"]
    assert client.get(f"{RISK}?f=json").json["periods"] == [
        ["2017-07-01", "2017-07-03"],
        ["2017-07-11", "2017-07-11"],
        ["2017-08-29", "2017-08-30"],
    ]


@pytest.mark.parametrize(("heat", "humidity", "rain"), [(32, 25, 0), (25, 40, 0), (25, 40, 8)])
def test_the_fwi_needs_the_warm_up_and_then_is_within_a_tenth(heat, humidity, rain):
    """A cold start beside a deep drought's codes, with that much rain each tenth day."""
    codes = MoistureCodes(*np.transpose([COLD_START, (92.0, 250.0, 700.0)]))
    shares = []
    for day in range(1, WARM_UP_DAYS + 2):
        noon = Weather(*np.outer([heat, humidity, 15, rain * (day % 10 == 5)], [1.0, 1.0]))
        today = advance(codes, noon, np.full(2, 12.4), np.full(2, 6.4))
        codes = MoistureCodes(today.ffmc, today.dmc, today.dc)
        shares.append(today.fwi[0] / today.fwi[1])
    assert shares[6] < 0.8
    assert shares[-1] > 0.9
