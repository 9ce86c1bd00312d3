import json

from lsafire.imagers.seviri import WINDOWS
from lsafire.pipeline.storing import store_products
from tests.support.products import frp_product


def test_an_empty_database_says_what_to_do(lsafire):
    assert "lsafire process" in lsafire("status").stdout


def test_gaps_follow_each_service_s_repeat_cycle(database, lsafire):
    for clock in ("10:00", "10:15", "11:00", "11:30"):
        store_products(database, [frp_product(f"2020-08-01T{clock}", [(2000, 2000)])])
    for clock in ("10:00", "10:15"):
        scan = frp_product(f"2020-08-01T{clock}", [], service="rss", windows=[WINDOWS["Euro"]])
        store_products(database, [scan])

    disk, rapid = json.loads(lsafire("status", "--json").stdout)["products"]
    assert (disk["slots"], disk["missing_slots"], disk["pixel_count"]) == (4, 3, 4)
    assert disk["gaps"] == [
        {"first": "2020-08-01T11:15:00Z", "last": "2020-08-01T11:15:00Z", "slots": 1},
        {"first": "2020-08-01T10:30:00Z", "last": "2020-08-01T10:45:00Z", "slots": 2},
    ]
    assert (rapid["missing_slots"], rapid["incomplete_slots"]) == (2, 2)
    assert "gap: 2020-08-01 10:30 to 2020-08-01 10:45 (2)" in lsafire("status").stdout


def test_loaded_layers_are_named(lsafire, tmp_path):
    (tmp_path / "etna.csv").write_text("name;latitude;longitude\nEtna;37,748;14,999\n")
    assert lsafire("static", "volcanoes", tmp_path / "etna.csv").exit_code == 0
    assert "volcanoes: etna.csv" in lsafire("status").stdout
