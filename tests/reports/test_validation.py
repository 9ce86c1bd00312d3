"""`lsafire validate fdm` and `frp` recover what is planted in an archive."""

import json
import re

import numpy as np
import pytest

from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window
from lsafire.model.product import FLAGS, SlotArray
from lsafire.pipeline.storing import store_products
from tests.support.firms_files import write_firms
from tests.support.products import fdm_product, frp_product, pixel_at
from tests.support.real_data import real

DAY = "2016-06-01T"
# The centres of 60 squares in central Angola, which SEVIRI scans 5 minutes into a slot.
SITES = [(line, column) for line in range(2240, 2312, 12) for column in range(2402, 2522, 12)]
BETWEEN = [(line + 6, column + 6) for line, column in SITES[:9]]
BEYOND = (2360, 2450)  # in Angola, 170 km south of the last site
FAR_AWAY = pixel_at(30, -15)


def seen(time, pixels, frp, *scan):
    places = GRID.lonlat(*np.transpose(pixels))
    powers = np.broadcast_to(frp, len(pixels))
    return [(DAY + time, *each, *scan) for each in zip(*places, powers, strict=True)]


@pytest.fixture
def plant(lsafire, database, tmp_path):
    def run(products, fires, satellite="Aqua"):
        for product in products:
            store_products(database, [product])
        assert lsafire("ingest", write_firms(tmp_path / "f.csv", fires, satellite)).exit_code == 0

    return run


@pytest.fixture
def validate(lsafire, tmp_path):
    def run(*arguments):
        result = lsafire("validate", *arguments, "--json", "--out", tmp_path / "report.html")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def unplotted(monkeypatch):
    """Plots take seconds, and two tests draw them."""
    monkeypatch.setattr("lsafire.reports.html._as_png", lambda plot: b"")


def events(found):
    return [found["windows"][-1][name] for name in ("seviri_only", "both", "reference_only")]


def errors(found):
    total = found["pixels"][-1]
    return total["reference_pixels"], total["seviri_pixels"], total["commission"]["value"]


def test_a_planted_pod_and_far_come_back(plant, validate, tmp_path):
    """24 of 60 events are found, with 6 false alarms, in the slots before and after 12:20."""
    slots = {
        "12:00": SITES[24:],
        "12:15": SITES[:12] + BETWEEN[:6],
        "12:30": [(line + 1, column - 1) for line, column in SITES[8:24]] + [BEYOND, FAR_AWAY],
        "12:45": BETWEEN[6:],
    }
    # Two detections of 30 MW make an event. One does not.
    beside = [(line, column + 1) for line, column in SITES]
    fires = seen("12:20", SITES + beside + BETWEEN[8:], 30)
    plant([fdm_product(DAY + time, pixels) for time, pixels in slots.items()], fires)
    found = validate("fdm")
    assert events(found) == [6, 24, 36]
    south = found["windows"][1]
    assert (south["area"], south["pod"]["value"], south["far"]["value"]) == (
        "Southern Africa",
        0.4,
        0.2,
    )
    assert (south["pod_level"], south["far_level"]) == ("target", "optimal")
    assert found["windows"][0]["pod"] is None
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") == 2
    assert "optimal (unsure)" in page
    assert "Southern Africa</td><td>40 [29, 53]</td><td>19</td><td>20 [10, 37]</td><td>8<" in page


@pytest.mark.usefixtures("unplotted")
def test_only_what_both_sensors_saw_is_scored(plant, validate, lsafire, tmp_path):
    north = [Window(2200, 2300, 60, 300)]  # the first two rows of sites
    products = [
        fdm_product(DAY + "12:15", []),
        fdm_product(DAY + "12:30", SITES[:3], windows=north),
    ]
    # A pixel 1.6 km wide is seen from 39 degrees, and one of 1.7 km from 41.
    plant(products, seen("12:20", SITES[:2], 99, 1.7) + seen("12:20", SITES[2:], 99, 1.6))
    assert events(validate("fdm")) == [0, 1, 17]
    (tmp_path / "wide.toml").write_text("[validation]\nmax_view_zenith = 45.0")
    assert events(validate("fdm", "--config", tmp_path / "wide.toml")) == [0, 3, 17]
    one_slot = lsafire("validate", "fdm", "--time", DAY + "12:15")
    assert (one_slot.exit_code, "No stored MODIS overpass" in one_slot.stderr) == (1, True)
    assert "No frp-pixel slot" in lsafire("validate", "frp").stderr


def test_a_planted_omission_commission_and_bias_come_back(plant, validate, tmp_path):
    """SEVIRI sees 36 of 60 fires, a pixel off and 25 % too weak, and 4 that are not there."""
    power = np.linspace(40, 630, 60)
    pixels = [(line + 1, column + 1) for line, column in SITES[:36]] + BETWEEN[:4]
    products = [
        frp_product(DAY + "12:15", pixels, frp=[*0.75 * power[:36], *[30] * 4]),
        # It starts nearer to the overpass, but reaches Angola only at 12:35.
        frp_product(DAY + "12:30", SITES),
    ]
    plant(products, seen("12:24", SITES, power))
    found = validate("frp")
    assert errors(found) == (60, 40, 0.1)
    assert found["pixels"][-1]["omission"]["value"] == 0.4
    fires = found["fires"]
    assert (fires["count"], found["fires_level"]) == (36, "target")
    assert (fires["slope"]["value"], fires["r2"]) == pytest.approx((0.75, 1))
    assert [fires[f"within_{part}"]["value"] for part in (20, 30, 50)] == [0, 1, 1]
    # The overpass sums to 5,925 against 20,100 MW, and its shared fires to 5,805 against 7,740.
    assert found["regional_sums"]["within_factor_2"]["value"] == 0
    assert found["regional_sums_of_shared_fires"]["within_30"]["value"] == 1
    assert sum(each["reference"] for each in found["frequency_magnitude"]) == 60
    assert (tmp_path / "report.html").read_text().count("<img") == 4


@pytest.mark.usefixtures("unplotted")
def test_no_alarm_is_false_where_the_reference_has_no_coverage(plant, validate):
    # The lists hold Angola and Botswana, and not Namibia between them.
    listed = [SITES[0], SITES[9], pixel_at(21.5, -22), pixel_at(23, -22)]
    namibia, west = pixel_at(20.5, -19), pixel_at(13, -15)
    alarms = [*listed, namibia, west, FAR_AWAY]
    plant([frp_product(DAY + "12:15", alarms)], seen("12:20", listed, 50))
    assert errors(validate("frp")) == (4, 4, 0)
    assert errors(validate("frp", "--region", "AGO")) == (2, 3, 1 / 3)
    assert errors(validate("frp", "--region", "0,-30,40,0")) == (4, 5, 0.2)
    assert errors(validate("frp", "--bbox", "20,-30,40,0")) == (2, 2, 0)


@pytest.mark.usefixtures("unplotted")
def test_viirs_can_be_the_reference(plant, validate, lsafire, tmp_path):
    plant([frp_product(DAY + "12:15", SITES[:5])], seen("12:20", SITES, 50), "N")
    assert errors(validate("frp", "--reference", "viirs")) == (60, 5, 0)
    table = lsafire("validate", "frp", "--reference", "viirs", "--out", tmp_path / "r.html").stdout
    assert re.search(r"omission % +92 \[82, 96\] +60 +71\n", table)  # beside the published 71 %
    assert "each fire: optimal (unsure)" in table  # five of five could be 57 %


@pytest.mark.usefixtures("unplotted")
def test_an_overpass_in_both_the_feed_and_the_archive_counts_once(
    plant, validate, lsafire, tmp_path
):
    """The feed has another minute, places a kilometre off, and ten fires beyond the archive's."""
    plant([frp_product(DAY + "12:15", [])], seen("12:22", SITES[:50], 50))
    moved = [(time, lon + 0.01, *rest) for time, lon, *rest in seen("12:20", SITES[:55], 50)]
    feed = write_firms(tmp_path / "feed.csv", moved + seen("12:22", SITES[55:], 50))
    feed.write_text(feed.read_text().replace(",6.2,", ",6.1NRT,"))
    lsafire("ingest", feed)
    total = validate("frp")["pixels"][-1]
    assert (total["reference_pixels"], total["omission"]["value"]) == (60, 1)


@pytest.mark.usefixtures("unplotted")
def test_the_regional_factor_is_fitted_again(plant, validate):
    """Under a half-clouded sky, MODIS finds three times SEVIRI's power in 15-20 E, 15-10 S."""
    window = Window(2150, 2350, 300, 250)
    flags = np.zeros(window.shape, np.uint8)
    flags[:, ::2] = 3
    arrays = {FLAGS: SlotArray(flags, window)}
    corners = [pixel_at(lon, lat) for lon in (14.9, 20.1) for lat in (-15.1, -9.9)]
    fire = [pixel_at(17, -12)]
    products, fires = [], []
    for hour, power in ((8, 100), (10, 200), (12, 400), (14, 800)):
        time = f"{hour:02}:30"
        products.append(frp_product(DAY + time, fire, frp=power, windows=[window], arrays=arrays))
        time = "14:50" if hour == 14 else time  # too late in its hour
        fires += seen(time, fire, 3 * power) + seen(time, corners, 1)
    plant([*products, frp_product(DAY + "14:45", fire)], fires)
    south = validate("frp")["grid"][2]
    assert (south["area"], south["cells"], south["level"]) == ("SAfr", 3, "optimal")
    assert south["factor"]["value"] == pytest.approx(1.5, rel=0.01)
    assert south["factor_without_cloud_correction"]["value"] == pytest.approx(3)
    assert south["adjusted"]["slope"]["value"] == pytest.approx(2 * 1.464 / 3, rel=0.01)


@pytest.mark.usefixtures("unplotted")
def test_official_lists_agree_with_modis_over_southern_africa(lsafire, validate):
    slots = ("0745", "0800", "1215", "1230")
    lists = [path for path in real("lsasaf/frp-list").iterdir() if path.name.endswith(slots)]
    lsafire("ingest", *lists, real("firms/modis_2016-06-01_extract.csv"))
    south = validate("frp")["pixels"][2]
    assert (south["area"], south["seviri_pixels"] >= 5) == ("SAfr", True)
    # The report has 12 % for that window.
    assert south["commission"]["low"] < 0.12 < south["commission"]["high"]
    assert south["omission"]["value"] > 0.5
