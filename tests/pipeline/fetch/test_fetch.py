"""`lsafire fetch`, against a stand-in for each source."""

import json
from datetime import UTC, date, datetime, timedelta

import pytest
import shapely
from sqlalchemy import text

from lsafire.errors import DatabaseError
from lsafire.model.grid import Window
from lsafire.pipeline.fetch import fetcher
from lsafire.sources import eumetview
from tests.support import fci_files, firms_files, lsasaf_files, mtg_lists, seviri_files
from tests.support.service import client_of
from tests.support.stand_ins.server import Answer
from tests.support.stand_ins.services import ACCOUNTS, MAP_KEY
from tests.support.weather import RUN, Area, write_forecast

CYCLE, DAY = timedelta(minutes=10), timedelta(days=1)
NOON = datetime(2026, 7, 5, 12, tzinfo=UTC)
PORTUGAL, ANGOLA = mtg_lists.fire(*mtg_lists.PORTUGAL), mtg_lists.fire(*mtg_lists.ANGOLA)
IBERIA = "--bbox=-10,36,4,44"


def viewed(*fires):
    return [{"Lon": round(f["LONGITUDE"], 4), "Lat": round(f["LATITUDE"], 4)} for f in fires]


def rows(database, query):
    with database.read() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def slots(database):
    query = "SELECT to_char(time, 'HH24:MI'), pixel_count, complete FROM lsafire.slots ORDER BY id"
    return rows(database, query)


def seviri_list(folder, time, pixels=(lsasaf_files.ANGOLA,)):
    name = f"HDF5_LSASAF_MSG_FRP-PIXEL-ListProduct_MSG-Disk_{time}"
    return lsasaf_files.write_list(folder / name, pixels, time=time)


@pytest.fixture
def fetch(lsafire, services):
    def run(*arguments, status=0):
        result = lsafire("fetch", *arguments)
        assert result.exit_code == status, result.output
        return result.output

    return run


def test_a_slot_is_observed_only_in_the_box_and_only_if_the_service_has_it(
    fetch, services, database
):
    server = services.eumetview
    server.add(NOON, viewed(PORTUGAL, ANGOLA))
    server.add(NOON + 2 * CYCLE, viewed(ANGOLA))
    output = fetch("eumetview", IBERIA, "--time", "2026-07-05T12:00/2026-07-05T13:00")
    assert slots(database) == [("12:00", 1, False), ("12:20", 0, False)]
    assert "lacks the slot 2026-07-05 12:10" in output
    assert "CC BY 4.0" in output

    with client_of(database) as client:
        [slot, _] = client.get("/collections/slots/items").json["features"]
        query = "datetime=2026-07-05T12:00Z/2026-07-05T12:20Z&parameter-name=frp&f=csv"
        here, there = (
            [row.split(",")[1] for row in answer.text.splitlines()[1:]]
            for country in ("PRT", "AGO")
            for answer in [client.get(f"/collections/frp-series/locations/{country}?{query}")]
        )
    observed = shapely.geometry.shape(slot["geometry"])
    assert shapely.box(-10.7, 35.6, 4.7, 44.4).covers(observed)
    assert observed.covers(shapely.box(-9.99, 36.01, 3.99, 43.99))
    assert [each and round(float(each), 2) for each in here] == [8.87, "", 0]
    assert there == ["", "", ""]

    fetch("eumetview", "--bbox=-9,38,-6,42", "--time", "2026-07-05T12:00")
    assert len(server.delivered) == 1
    fetch("eumetview", "--bbox=10,-20,25,-5", "--time", "2026-07-05T12:00")
    assert slots(database)[0] == ("12:00", 2, False)


@pytest.mark.parametrize("age", [2, 3, 7, 1000])
def test_the_newest_slot_is_found_without_sorting(fetch, services, age):
    now = datetime.now(UTC)
    newest = now.replace(minute=now.minute // 10 * 10, second=0, microsecond=0) - age * CYCLE
    for back in (0, 1, 2, 30):
        services.eumetview.add(newest - back * CYCLE, viewed(ANGOLA))
    [line] = fetch("eumetview", "--dry-run").splitlines()
    assert line.endswith(f"1 item of mtg, the newest of {newest:%Y-%m-%d %H:%M}")
    assert len(services.eumetview.requests) < (6 if age < 4 else 20)


@pytest.mark.parametrize("counts", [True, False], ids=["counted", "not counted"])
def test_a_cut_answer_is_asked_for_in_parts(fetch, services, database, monkeypatch, counts):
    fires = [mtg_lists.fire(6900 + row, 7500 + column) for row in range(6) for column in range(5)]
    services.eumetview.add(NOON, viewed(*fires, PORTUGAL))
    services.eumetview.most, services.eumetview.counts = 7, counts
    monkeypatch.setattr(eumetview, "MOST_FEATURES", 1000 if counts else 7)
    services.eumetview.fail(Answer(services.eumetview.EXCEPTION, 400), "html", "cut")
    fetch("eumetview", "--time", "2026-07-05T12:00")
    assert slots(database) == [("12:00", 31, True)]


@pytest.mark.parametrize(("options", "stored"), [([IBERIA], [("12:00", 1, False)]), ([], [])])
def test_an_answer_from_before_the_slot_arrived_is_no_lack_of_fire(
    fetch, services, database, options, stored
):
    services.eumetview.add(NOON, viewed(PORTUGAL))
    empty = Answer(b'{"features": [], "numberMatched": 0}')
    services.eumetview.fail(empty, when=lambda _, answer: answer.is_data)
    fetch("eumetview", *options, "--time", "2026-07-05T12:00")
    assert slots(database) == stored


def test_an_uncounted_answer_of_a_round_size_is_taken_as_cut(fetch, services, database):
    fires = [mtg_lists.fire(6900 + row, 7500 + column) for row in range(11) for column in range(11)]
    services.eumetview.add(NOON, viewed(*fires))
    services.eumetview.most, services.eumetview.counts = 100, False
    fetch("eumetview", "--time", "2026-07-05T12:00")
    assert slots(database) == [("12:00", 121, True)]


def test_a_slot_that_never_comes_whole_is_not_stored(fetch, services, database):
    def overcounted(request, answer):
        return Answer(json.dumps(json.loads(answer.body) | {"numberMatched": 351}).encode())

    services.eumetview.add(NOON, viewed(PORTUGAL))
    services.eumetview.fault = overcounted
    assert "only a part" in fetch("eumetview", "--time", "2026-07-05T12:00", status=1)
    assert slots(database) == []


def test_the_official_list_replaces_the_extract_and_stays(
    fetch, lsafire, services, database, tmp_path
):
    services.eumetview.add(NOON, viewed(PORTUGAL))
    services.lsasaf.add(mtg_lists.write_csv(tmp_path, "2026-07-05T12:00", [PORTUGAL, ANGOLA]))
    fetch("eumetview", "--time", "2026-07-05", "--out", tmp_path / "kept")
    assert slots(database) == [("12:00", 1, True)]
    fetch("lsasaf", "--time", "2026-07-05")
    assert "unchanged" in lsafire("ingest", tmp_path / "kept").stdout
    assert rows(database, "SELECT frp FROM lsafire.frp_pixels") == [(50,), (50,)]


def test_only_what_the_ledger_lacks_is_fetched(fetch, lsafire, services, database, tmp_path):
    times = ("200412312345", "200501010000", "200501010015", "200503010000")
    paths = [seviri_list(tmp_path, time) for time in times]
    quality = tmp_path / paths[0].name.replace("List", "Quality")
    marks = {lsasaf_files.ANGOLA: 1}
    services.lsasaf.add(
        *paths, lsasaf_files.write_quality(quality, "SAfr", 0, marks, time=times[0])
    )
    lsafire("ingest", paths[1])

    assert "2005-03-01 00:00" in fetch("lsasaf", "--product", "0deg")
    output = fetch("lsasaf", "--time", "2004-12-31/2005-03-01", "--out", tmp_path / "kept")
    assert "not fetched: 2 of 5" in output
    assert len(slots(database)) == 4
    assert rows(database, "SELECT count(*) FROM lsafire.slot_arrays WHERE name = 'flags'") == [(1,)]
    kept = {each.name for each in (tmp_path / "kept").iterdir()}
    assert kept == {paths[0].name, paths[2].name, quality.name}
    assert "not fetched: 3 of 3" in fetch("lsasaf", "--time", "2004-12-31T23:45/2005-01-01T00:00")
    assert (len(services.lsasaf.delivered), services.lsasaf.fetched_twice) == (4, [])
    assert list((tmp_path / "home" / "downloads" / "lsasaf").iterdir()) == []


def test_a_bad_file_stops_no_other_and_is_fetched_again(fetch, services, database, tmp_path):
    good, bad = (seviri_list(tmp_path, time) for time in ("201606011215", "201606011200"))
    services.lsasaf.add(good, bad)
    whole = bad.read_bytes()
    bad.write_bytes(whole[:5000])
    output = fetch("lsasaf", "--time", "2016-06-01", status=1)
    assert f"error: {bad.name} is " in output
    assert slots(database) == [("12:15", 1, True)]
    bad.write_bytes(whole)
    fetch("lsasaf", "--time", "2016-06-01")
    assert len(slots(database)) == 2


def test_a_download_waits_while_the_database_is_away(fetch, services, monkeypatch, tmp_path):
    def away(*_):
        raise DatabaseError("It is away.")

    services.lsasaf.add(seviri_list(tmp_path, "201606011200"))
    with monkeypatch.context() as patch:
        patch.setattr(fetcher, "ingest_paths", away)
        fetch("lsasaf", status=1)
    assert "1 pixel" in fetch("lsasaf")
    assert list(services.lsasaf.delivered.values()) == [1]


@pytest.mark.parametrize("fault", ["html", Answer(b"<html><title>h5ai</title><a href=")])
def test_a_page_that_is_no_whole_listing_is_an_error(fetch, services, fault):
    services.lsasaf.fault = lambda *_: fault
    assert "listing" in fetch("lsasaf", "--time", "2016-06-01", "--product", "0deg", status=1)


def test_listings_may_need_the_account(fetch, services, tmp_path):
    services.lsasaf.add(seviri_list(tmp_path, "201606011200"))
    services.lsasaf.fault = lambda request, _: None if request.headers["Authorization"] else "401"
    assert "1 pixel" in fetch("lsasaf", "--product", "0deg", "--time", "2016-06-01")


def test_a_dry_run_tries_the_password(fetch, lsafire, services, monkeypatch, tmp_path):
    services.lsasaf.add(seviri_list(tmp_path, "201606011200"))
    assert fetch("lsasaf", "--dry-run").endswith("2016-06-01 12:00; the account is accepted\n")
    assert not services.lsasaf.delivered
    monkeypatch.setenv("LSASAF_PASSWORD", "a wrong one")
    for options in (["--dry-run"], []):
        assert "Set LSASAF_USERNAME and LSASAF_PASSWORD" in fetch("lsasaf", *options, status=1)
    status = lsafire("status").stdout
    assert "lsasaf: failing, no data yet" in status
    assert "wrong one" not in status


@pytest.mark.parametrize("source", ["eumetview", "lsasaf", "eumetsat", "ecmwf", "firms"])
def test_with_no_network_or_no_data_it_says_so(fetch, monkeypatch, source):
    assert "answers, but has no data" in fetch(source, status=1)
    monkeypatch.delenv("LSAFIRE_CONFIG")
    [line] = fetch(source, "--dry-run", status=1).splitlines()
    assert "cannot be reached" in line
    assert "lsafire demo" in line


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["lsasaf", "--time", "../2020-01-01"], "needs a start"),
        (["lsasaf", "--product", "lst"], "Choose from mtg, 0deg"),
        (["modis"], "eumetview"),
    ],
)
def test_wrong_usage(fetch, arguments, words):
    assert words in fetch(*arguments, status=2)


def test_earlier_runs_warm_up_the_codes(fetch, lsafire, services, database, tmp_path):
    steps = dict.fromkeys((24, 48, 72, 96), 0)
    for back in (0, 1):
        path = write_forecast(tmp_path / f"{back}.grib", RUN - back * DAY, steps, {"tcwv": 20})
        services.ecmwf.add(path)
    services.ecmwf.fail("cut", "503", "html", when=lambda _, answer: answer.is_data)
    lines = fetch("ecmwf", "--time", "2021-07-01/2021-07-31").splitlines()
    days = [line[:10] for line in lines if " frm, " in line]
    assert days == [f"2021-07-{day}" for day in (10, 11, 12, 11, 12, 13)]
    assert len(services.ecmwf.delivered) == 2 * 3 * 5
    assert all(part for _, part in services.ecmwf.delivered)
    fetch("ecmwf", "--time", "2021-07-10")
    assert services.ecmwf.fetched_twice == []


def test_a_run_may_be_global_and_packed_as_the_open_data_are(fetch, services, tmp_path):
    """GRIB 2 with CCSDS packing, from longitude 180 eastwards around the world."""
    area = Area(-180, 90, step=2.5, rows=73, columns=144)
    weather = {"2t": lambda lon, _: 300 + lon / 20}
    options = {"area": area, "edition": 2, "packingType": "grid_ccsds"}
    services.ecmwf.add(write_forecast(tmp_path / "run.grib", RUN, None, weather, **options))
    assert fetch("ecmwf", "--time", "2021-07-10").count(" frm, ") == 3


def test_a_run_is_taken_only_when_its_last_step_is_there(fetch, services, tmp_path):
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    for run, steps in ((today, (12, 36, 60)), (today - DAY, (12, 36, 60, 84))):
        services.ecmwf.add(write_forecast(tmp_path / "run.grib", run, dict.fromkeys(steps, 0)))
    output = fetch("ecmwf", "--product", "00z")
    assert output.count(f"from {today - DAY:%Y-%m-%d} 00:00") == output.count(" frm, ") == 3


def test_an_open_file_is_fetched_again_only_when_it_is_renewed(fetch, services, database):
    name, now = "MODIS_C6_1_Europe_24h.csv", datetime.now(UTC)
    services.firms.add(name, firms_files.FEED.encode(), now - timedelta(hours=2))
    assert "1 row, 1 new" in fetch("firms", IBERIA)
    assert "not fetched: 1 of 1" in fetch("firms", IBERIA)
    services.firms.add(name, firms_files.ARCHIVE.encode(), now - timedelta(hours=1))
    assert "2 rows" in fetch("firms", IBERIA)
    assert "_7d.csv" in fetch("firms", IBERIA, "--time", f"{now - 4 * DAY:%Y-%m-%d}")
    assert "FIRMS_MAP_KEY" in fetch("firms", "--time", "2016-06-13", status=1)


def test_the_key_opens_the_archive_and_shows_nowhere(fetch, services, database, monkeypatch):
    archive = firms_files.ARCHIVE.encode()
    services.firms.add_archive("MODIS_SP", date(2000, 11, 1), date(2016, 6, 13), archive)
    services.firms.add_archive("MODIS_NRT", date(2016, 6, 14), date(2099, 1, 1), archive)
    monkeypatch.setenv("FIRMS_MAP_KEY", MAP_KEY)
    output = fetch("firms", "--time", "2016-06-13/2016-06-14", "--bbox", "10,-20,25,-5")
    assert "MODIS_SP_2016-06-13.csv reference-fires: 1 row" in output
    assert "MODIS_NRT_2016-06-14.csv reference-fires: 0 rows" in output

    monkeypatch.setenv("FIRMS_MAP_KEY", MAP_KEY[::-1])
    output += fetch("firms", status=1)
    assert "Invalid MAP_KEY" in output
    for table in ("source_states", "fetched_items"):
        output += str(rows(database, f"SELECT * FROM lsafire.{table}"))
    assert MAP_KEY not in output
    assert MAP_KEY[::-1] not in output


def test_seviri_s_scans_come_whole_and_an_expired_token_is_renewed(
    fetch, services, database, tmp_path
):
    store, midnight = services.eumetsat, datetime(2020, 9, 6, tzinfo=UTC)
    for number in range(3):
        scan = seviri_files.Scan.uniform(midnight + number * timedelta(minutes=15))
        archive = seviri_files.write_native(tmp_path, scan.with_fire(2305, 2480), zipped=True)
        store.add("MSG:HRSEVIRI", scan.start, scan.end, archive)
    store.fault = lambda request, answer: store.tokens.clear() if answer.is_data else None
    output = fetch("eumetsat", "--time", "2020-09-06T00:15/2020-09-06T01:00")
    found = rows(database, "SELECT to_char(time, 'MI'), grid_line FROM lsafire.fire_pixels")
    assert sorted(found) == [("15", 2305), ("30", 2305)]
    assert len(store.delivered) == 2
    assert output.count("so FTA was used") == 1  # the second slot has the first as its past
    assert ACCOUNTS["EUMETSAT_CONSUMER_SECRET"] not in output


@pytest.mark.parametrize(
    ("hours", "status", "words"), [(0.5, 0, "near-real-time licence"), (3, 1, "answers 403")]
)
def test_only_fresh_imagery_may_be_refused(fetch, services, tmp_path, hours, status, words):
    start = datetime.now(UTC) - timedelta(hours=hours)
    (archive := tmp_path / "scan.zip").touch()
    services.eumetsat.add("MSG:HRSEVIRI", start, start + CYCLE, archive)
    services.eumetsat.fault = lambda _, answer: Answer(b"", 403) if answer.is_data else None
    assert words in fetch("eumetsat", status=status)


def test_only_the_chunks_of_the_box_are_fetched(fetch, services, database, tmp_path):
    imagery = fci_files.simulated(Window(1900, 5150, 40, 60), fires=[(1912, 5170, 400)])
    [chunk] = fci_files.write_chunks(tmp_path, imagery, jpeg=False)
    others = [tmp_path / chunk.name.replace("0034.nc", f"{n:04}.nc") for n in (1, 20, 32, 36, 40)]
    archive = fci_files.write_zip(tmp_path, [chunk])
    services.eumetsat.add("0665", fci_files.TIME, fci_files.TIME + CYCLE, archive, [chunk, *others])
    lon, lat = mtg_lists.VIEW((5170 - 5568.5) * 1000, (5568.5 - 1912) * 1000, inverse=True)
    box = f"--bbox={lon - 0.1},{lat - 0.1},{lon + 0.1},{lat + 0.1}"
    fetch("eumetsat", box)
    strongest = "SELECT grid_line, grid_column FROM lsafire.frp_pixels ORDER BY frp DESC LIMIT 1"
    assert rows(database, strongest) == [(1912, 5170)]
    fetch("eumetsat", box)
    assert list(services.eumetsat.delivered.values()) == [1]
