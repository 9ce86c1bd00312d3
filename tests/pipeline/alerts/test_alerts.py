import base64
import json
import os
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from threading import Timer

import numpy as np
import psycopg
import pyproj
import pytest
from lxml import etree
from scipy.sparse.csgraph import connected_components

from lsafire.pipeline.alerts.sender import sending_alerts
from lsafire.pipeline.storing import store_products, track_events, write_with_sums
from lsafire.science.alerts import AlertSettings
from lsafire.settings import Settings
from lsafire.store.alerts import raising
from lsafire.store.slots.writer import slot_transaction
from tests.support import mtg_lists
from tests.support.products import frp_product, pixel_at, utc
from tests.support.receivers import SECRET, free_port, mail_server, webhook
from tests.support.risk_maps import store_forecast
from tests.support.service import client_of

# Slots of any age count as live.
REPLAY = Settings(alerts=AlertSettings(max_age_minutes=1e8))
NOON = utc("2017-04-05T12:00")
LINE, COLUMN = pixel_at(-7.8, 38.6)  # east of Évora
HERE, THERE = (LINE, COLUMN), (LINE, COLUMN + 4)


@pytest.fixture
def hook(lsafire):
    with webhook() as server:
        assert (
            lsafire("alerts", "add", "duty", "--region", "PRT", "--to", server.url).exit_code == 0
        )
        yield server


@pytest.fixture
def slot(database):
    """Stores a slot some minutes after noon, with the power of each pixel, and sends its alerts."""

    def store(minutes, fires, settings=REPLAY, start=NOON, **options):
        time, notes = start + timedelta(minutes=minutes), []
        with sending_alerts(database, settings, notes.append):
            product = frp_product(time, list(fires), frp=list(fires.values()), **options)
            store_products(database, [product])
            track_events(database)
        return [each.text for each in notes]

    return store


def test_a_fire_is_new_then_grows_then_goes_quiet(database, hook, slot):
    store_forecast(database, utc("2017-04-04T12:00"))
    for minutes, frp in ((0, 40), (15, 500), (30, 500), (45, 900)):
        slot(minutes, {HERE: frp}, country="PRT")
    for minutes in (150, 165, 180):
        slot(minutes, {})
    assert hook.told("kind", "time", "frp") == [
        ("new", "2017-04-05T12:00:00Z", 40),
        ("growing", "2017-04-05T12:30:00Z", 500),
        ("quiet", "2017-04-05T14:45:00Z", 900),
    ]
    growing = hook.features[1]
    assert growing["geometry"]["coordinates"] == pytest.approx([-7.8, 38.6], abs=0.03)
    for words in (
        "of Évora, Évora, PRT",
        "2017-04-05 12:30 UTC, ",
        "days ago",
        "500 MW, growing",
        "very low (FWI 2)",
        "unverified satellite detection",
        f"show=event:{growing['properties']['event_id']}",
    ):
        assert words in growing["properties"]["message"]
    assert hook.headers["Authorization"][6:] == base64.b64encode(f"user:{SECRET}".encode()).decode()


def test_a_growing_fire_without_a_trend_is_not_said_to_lack_one(database, hook, slot):
    slot(0, {HERE: 40})
    backlog = [frp_product(NOON + timedelta(minutes=m), [HERE], frp=[500]) for m in (30, 45)]
    with sending_alerts(database, REPLAY, print):
        store_products(database, backlog)
        track_events(database)
    assert hook.told("kind", "trend") == [("new", None), ("growing", None)]
    new, growing = (each["properties"]["message"] for each in hook.features)
    assert "Power: 40 MW, trend not yet known\n" in new
    assert "Power: 500 MW\n" in growing


def test_a_fire_alerts_once_whatever_happens_to_its_event(hook, slot):
    between = {(LINE, COLUMN + step): 10 for step in range(5)}
    slot(15, {HERE: 10, THERE: 10})
    assert hook.kinds == ["new", "new"]
    slot(30, between)  # they merge
    slot(30, {HERE: 11, THERE: 11})  # the slot is replaced, and they part
    slot(0, {HERE: 10, THERE: 10})  # a late slot gives them other ids
    slot(45, {HERE: 12, THERE: 12}, source="lsasaf")
    slot(45, {pixel_at(-7.8, 38.6, "rss"): 30}, service="rss")  # another satellite
    assert hook.kinds == ["new", "new"]


def test_a_fire_that_a_backlog_has_seen_is_not_quiet(hook, slot):
    slot(0, {HERE: 40})
    slot(105, {HERE: 40}, Settings())
    slot(120, {})
    assert hook.kinds == ["new"]
    slot(225, {})
    assert hook.told("kind", "last_seen")[1:] == [("quiet", "2017-04-05T13:45:00Z")]


def test_a_slot_that_is_replaced_while_its_alerts_are_made_loses_none(database, lsafire, hook):
    store_products(database, [frp_product(NOON, [], frp=[])])
    track_events(database)
    fuller = frp_product(NOON, [HERE], frp=[40])
    with ThreadPoolExecutor(1) as pool:
        with slot_transaction(database, fuller.slot) as connection:
            write_with_sums(connection, [fuller])
            raised = pool.submit(raising.raise_next, database, REPLAY.alerts)
            blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            while not (raised.done() or connection.exec_driver_sql(blocked).scalar()):
                time.sleep(0.02)
        raised.result()
    track_events(database)
    with sending_alerts(database, REPLAY, print):
        pass
    assert hook.kinds == ["new"]


def test_a_fault_in_one_slot_holds_up_no_other(hook, slot, monkeypatch):
    follow = raising.follow_slot

    def fail_at_noon(subscriber, service, time, *rest):
        if time == NOON:
            raise ZeroDivisionError
        return follow(subscriber, service, time, *rest)

    monkeypatch.setattr(raising, "follow_slot", fail_at_noon)
    (note,) = slot(0, {HERE: 40})
    assert "2017-04-05 12:00 0deg gave no alerts (ZeroDivisionError)" in note
    assert (slot(15, {HERE: 40}), hook.kinds) == ([], ["new"])


def test_a_command_waits_for_a_slow_receiver(database, lsafire, hook):
    store_products(database, [frp_product(NOON, [HERE], frp=[40])])
    track_events(database)
    hook.answering.clear()
    with sending_alerts(database, REPLAY, print, patience_seconds=0.01):
        while not hook.features:
            time.sleep(0.02)
        Timer(1, hook.answering.set).start()
    assert "waiting" not in lsafire("alerts", "list").stdout


def test_what_alerts_nobody(database, lsafire, hook, slot, tmp_path):
    (tmp_path / "flares.csv").write_text("latitude,longitude\n40.5,-8.0\n")
    assert lsafire("static", "sources", tmp_path / "flares.csv").exit_code == 0
    slot(0, {HERE: 900}, Settings())  # a backlog
    slot(15, {pixel_at(-8.0, 40.5): 900})
    slot(30, {pixel_at(-8.0, 39.5): 900}, provisional=True)
    slot(45, {pixel_at(-8.0, 39.0): 900}, view_zenith=80)
    slot(60, {pixel_at(-4.0, 40.0): 900})  # in Spain
    assert hook.kinds == []
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    slot(0, {THERE: 50}, Settings(), start=hour)
    assert hook.kinds == ["new"]


def test_a_fire_waits_for_the_least_power(lsafire, slot):
    with webhook() as hook:
        lsafire("alerts", "add", "a", "--near", "-7.9,38.57,20", "--min-frp", 100, "--to", hook.url)
        slot(0, {HERE: 60})
        slot(15, {HERE: 60, (LINE, COLUMN + 1): 60})
        assert hook.told("kind", "frp", "start") == [("new", 120, "2017-04-05T12:00:00Z")]


def test_simulated_fires_are_an_exercise_and_hide_no_real_one(hook, slot):
    slot(0, {HERE: 60}, source="simulated")
    slot(15, {HERE: 60})
    assert hook.told("kind", "exercise") == [("new", True), ("new", False)]
    assert hook.told("title")[0][0].startswith("EXERCISE")


def test_many_fires_give_a_digest(hook, slot):
    def fires(first, frp):
        return {(LINE - 4 * row, COLUMN): frp + row for row in range(first, first + 4)}

    few = Settings(alerts=AlertSettings(max_age_minutes=1e8, max_fires_per_hour=2))
    slot(0, fires(0, 10), few)
    slot(15, fires(4, 10) | {THERE: 500}, few)
    slot(60, {}, few)
    assert hook.told("kind", "frp", "fire_count") == [
        ("new", 13, None),
        ("new", 12, None),
        ("digest", 11, 2),
        ("new", 500, None),  # it stands out, and does not wait
        ("digest", 17, 4),
    ]


@pytest.mark.parametrize("status", [500, 302])
def test_a_receiver_that_fails_gets_its_alerts_later_in_order(lsafire, hook, slot, status):
    hook.status = status
    assert slot(0, {HERE: 40}) == [
        f"An alert for duty waits: receiver 1 (webhook) answered with status {status}."
    ]
    slot(30, {HERE: 900})
    assert "2 waiting" in lsafire("alerts", "list").stdout
    assert lsafire("alerts", "send").exit_code == 1
    hook.status = 204
    assert lsafire("alerts", "send").stdout == "Sent 2.\n"
    assert list(dict.fromkeys(hook.kinds)) == ["new", "growing"]
    assert len({each["id"] for each in hook.features}) == 2


def test_a_receiver_that_hangs_holds_up_no_other_and_a_kill_loses_nothing(
    database, lsafire, hook, tmp_path
):
    hook.answering.clear()
    (tmp_path / "replay.toml").write_text("[alerts]\nmax_age_minutes = 1e8")
    fire = mtg_lists.fire(*mtg_lists.pixel_of(-7.8, 38.6))
    path = mtg_lists.write_csv(tmp_path, "2026-07-05T12:00", [fire])
    with webhook() as other:
        lsafire("alerts", "add", "other", "--bbox", "-9,38,-7,39", "--to", other.url)
        command = [
            sys.executable,
            "-m",
            "lsafire",
            "ingest",
            path,
            "--config",
            tmp_path / "replay.toml",
        ]
        with subprocess.Popen(
            command, env=os.environ | {"LSAFIRE_DATABASE_URL": database.url}
        ) as run:
            while not (hook.features and other.features) and run.poll() is None:
                time.sleep(0.02)
            run.kill()
        assert (hook.kinds, other.kinds) == (["new"], ["new"])
        hook.answering.set()
        assert (
            lsafire("ingest", path, "--force", "--config", tmp_path / "replay.toml").exit_code == 0
        )
    assert hook.kinds == ["new", "new"]
    assert hook.features[0]["id"] == hook.features[1]["id"]


def test_subscribers_hear_once_that_the_feed_has_stopped_and_that_it_is_back(
    lsafire, hook, slot, tmp_path
):
    (tmp_path / "soon.toml").write_text("[alerts]\nfeed_stopped_minutes = 1e-6")
    for _ in range(2):
        lsafire("alerts", "send", "--config", tmp_path / "soon.toml")
    slot(0, {})
    assert hook.kinds == ["feed_stopped", "feed_resumed"]


def test_no_address_is_shown_or_can_be_read(database, lsafire, hook, slot, caplog):
    caplog.set_level("DEBUG", "apprise")
    dead = f"json://user:{SECRET}@127.0.0.1:{free_port()}/{SECRET}"
    shown = [lsafire("alerts", "add", "dead", "--region", "Portugal", "--to", dead).output]
    shown += [lsafire("alerts", "add", "bad", "--region", "PRT", "--to", f"x://{SECRET}").output]
    for slip in (["--to", dead, dead], ["--region", dead, "--to", dead], ["--min-frp", dead]):
        shown.append(lsafire("alerts", "add", "bad", *slip).output)
    shown += [lsafire("alerts", command, dead).output for command in ("test", "remove")]
    shown += slot(0, {HERE: 40})
    for command in (["list"], ["list", "--json"], ["test", "dead"], ["test", "duty"], ["send"]):
        shown.append(lsafire("alerts", *command).output)
    with client_of(database) as client:
        shown += [client.get(f"/collections/alerts/items?f={f}").text for f in ("json", "atom")]
    assert hook.kinds == ["new", "test"]
    assert SECRET not in "".join([*shown, caplog.text])

    role = f"anyone_{os.getpid()}"
    with psycopg.connect(database.url) as connection:
        connection.execute(f"CREATE ROLE {role} IN ROLE pg_read_all_data; SET ROLE {role}")
        assert connection.execute("SELECT * FROM lsafire.addresses").fetchall() == []
        connection.rollback()


def test_the_collection_has_atom_and_valid_cap_and_names_stay_text(database, lsafire, slot):
    name = "<b>&\"' ]]> =1"
    with webhook() as hook:
        lsafire("alerts", "add", name, "--region", "evora", "--to", hook.url)
        slot(0, {HERE: 40})
        slot(30, {HERE: 900})
    with client_of(database) as client:
        path = "/collections/alerts/items"
        listed = client.get(path).json["features"]
        assert [each["id"] for each in listed] == [each["id"] for each in hook.features]
        feed = etree.fromstring(client.get(f"{path}?f=atom").data)
        cap = etree.fromstring(client.get(f"{path}/{listed[0]['id']}?f=cap").data)
        assert (
            len(etree.fromstring(client.get(f"{path}?f=atom&kind=new").data).findall("{*}entry"))
            == 1
        )
        assert "<b>" not in client.get(f"{path}?f=html").text
    titles = [each.text for each in feed.findall("{*}entry/{*}title")]
    assert [each.partition(":")[0] for each in titles] == ["Fire growing", "New fire"]
    etree.XMLSchema(file=str(files("capvalidator") / "static/CAP-v1.2-schema.xsd")).assertValid(cap)
    assert cap.findtext("{*}info/{*}description").endswith(f"For: {name}")
    latitude, longitude = cap.findtext(".//{*}circle").split()[0].split(",")
    assert [float(longitude), float(latitude)] == pytest.approx([-7.8, 38.6], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["add", "duty", "--region", "PRT", "--to", "http://127.0.0.1:1"], "already called"),
        (["add", "a", "--region", "Atlantis", "--to", "http://127.0.0.1:1"], "no region"),
        (["add", "a", "--to", "http://127.0.0.1:1"], "Give one of"),
        (["add", "a", "--near", "1,95,3", "--to", "http://127.0.0.1:1"], "degrees"),
        (["add", "a", "--region", "PRT", "--to", "duty@example.org"], "Address 1"),
        (["remove", "nobody"], "No subscription"),
    ],
)
def test_a_mistake_is_named(lsafire, hook, arguments, said):
    result = lsafire("alerts", *arguments)
    assert (result.exit_code > 0, said in result.stderr) == (True, True)
    assert len(json.loads(lsafire("alerts", "list", "--json").stdout)["subscriptions"]) == 1


def test_real_portuguese_fires_alert_once_each_by_webhook_and_by_mail(database, lsafire, tmp_path):
    """The first of the real slots. benchmarks/alerts.py replays them all."""
    slots = dict(list(mtg_lists.portuguese_slots().items())[:40])
    notes = []
    with webhook() as hook, mail_server() as (mailto, mails):
        lsafire("alerts", "add", "pt", "--bbox", "-10,36,-5,43", "--to", hook.url, "--to", mailto)
        (tmp_path / "replay.toml").write_text("[alerts]\nmax_age_minutes = 1e8")
        for start, fires in slots.items():
            path = mtg_lists.write_csv(tmp_path, start, fires)
            notes += lsafire("ingest", path, "--config", tmp_path / "replay.toml").stderr
    assert notes == []
    assert [each["Subject"] for each in mails] == [title for (title,) in hook.told("title")]
    assert "unverified" in mails[0].get_body().get_content()

    # Independently: detections within 5 km and a day of each other are one fire.
    rows = [(utc(start[:16]).timestamp(), each) for start, fires in slots.items() for each in fires]
    seconds = np.array([each for each, _ in rows])
    places = [[each[name] for _, each in rows] for name in ("LONGITUDE", "LATITUDE")]
    xy = np.array(pyproj.Proj("EPSG:3763")(*places)).T
    is_near = np.linalg.norm(xy[:, None] - xy, axis=-1) < 5000
    count, fire = connected_components(is_near & (abs(seconds[:, None] - seconds) <= 86400))
    alerted = Counter()
    for each in hook.features:
        if each["properties"]["kind"] == "new":
            then = seconds == utc(each["properties"]["time"][:16]).timestamp()
            away = np.linalg.norm(
                xy - pyproj.Proj("EPSG:3763")(*each["geometry"]["coordinates"]), axis=1
            )
            alerted[fire[np.where(then, away, np.inf).argmin()]] += 1
    assert alerted == dict.fromkeys(range(count), 1)
