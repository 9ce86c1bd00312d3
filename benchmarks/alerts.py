"""How soon alerts leave, and how many there are: python -m benchmarks.alerts

It needs the real data (see tests/support/real_data.py). The receivers are on loopback. The peer
for the delay is a plain loop that only posts as many messages to the same webhook.
"""

import tempfile
import time
import urllib.request
from collections import Counter
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import shapely

from lsafire import builtin
from lsafire.pipeline.alerts.sender import sending_alerts
from lsafire.pipeline.ingest.job import ingest_paths
from lsafire.pipeline.storing import track_events
from lsafire.science.alerts import AlertSettings
from lsafire.science.energy.area import Area
from lsafire.settings import Settings
from lsafire.store.alerts.raising import raise_next
from lsafire.store.alerts.subscriptions import Subscription, add_subscription
from tests.support import mtg_lists
from tests.support.databases import Databases
from tests.support.real_data import real
from tests.support.receivers import mail_server, webhook

REPLAY = Settings(alerts=AlertSettings(max_age_minutes=1e8))
SUBSCRIPTIONS = 1000


def subscribe(database, outlines, *urls):
    with database.write() as connection:
        for number, outline in enumerate(outlines):
            new = Subscription(f"area {number}", "", 0, ["url"] * len(urls))
            add_subscription(connection, new, outline, urls)


def replay(database, paths):
    """Each slot is tracked and alerted before the next is stored."""
    with sending_alerts(database, REPLAY, print):
        for path in paths:
            list(ingest_paths(database, [path]))
            track_events(database)
            while raise_next(database, REPLAY.alerts):
                pass


def delay(databases, folder, name, radius_km):
    """Circles at random in Iberia. Each slot has five new fires there."""
    random = np.random.default_rng(0)

    def places(count):
        return zip(random.uniform(-8.5, -1, count), random.uniform(37.5, 42.5, count), strict=True)

    with databases.fresh() as database, webhook() as hook:
        circles = [Area.around(*each, radius_km * 1000) for each in places(SUBSCRIPTIONS)]
        subscribe(database, [each.outline for each in circles], hook.url)
        rows, start = [], datetime(2026, 7, 1, tzinfo=UTC)
        with sending_alerts(database, REPLAY, print):
            for hour in range(6):
                fires = [mtg_lists.fire(*mtg_lists.pixel_of(*each)) for each in places(5)]
                slot = start + timedelta(minutes=70 * hour)
                path = mtg_lists.write_csv(folder, f"{slot:%Y-%m-%dT%H:%M}", fires)
                hook.times.clear()
                list(ingest_paths(database, [path]))
                committed = time.perf_counter()
                track_events(database)
                while not hook.times or time.perf_counter() - hook.times[-1] < 1.5:
                    time.sleep(0.05)
                rows.append(
                    (len(hook.times), hook.times[0] - committed, hook.times[-1] - committed)
                )
        count, first, last = np.median(rows, axis=0)
        began = time.perf_counter()
        for _ in range(round(count)):
            urllib.request.urlopen(f"http://127.0.0.1:{hook.server_port}", b"{}").close()
        peer = time.perf_counter() - began
    worst = max(row[2] for row in rows)
    print(
        f"{name}: {count:.0f} alerts a slot; the first leaves after {first:.2f} s, the last after"
        f" {last:.2f} s (at worst {worst:.2f} s). Posting alone takes {peer:.2f} s."
    )


def portugal(databases, folder):
    with databases.fresh() as database, webhook() as hook, mail_server() as (mailto, mails):
        subscribe(database, [shapely.box(-10, 36, -5, 43)], hook.url, mailto)
        replay(database, mtg_lists.write_portuguese_lists(folder))
    events = Counter(event for kind, event in hook.told("kind", "event_id") if kind == "new")
    print(
        f"Portugal: {dict(Counter(hook.kinds))} by webhook, {len(mails)} mails;"
        f" events with two new alerts: {sum(count > 1 for count in events.values())}"
    )


def angola(databases):
    with databases.fresh() as database, webhook() as hook:
        subscribe(database, [builtin.countries().outlines["AGO"]], hook.url)
        replay(database, sorted(real("lsasaf/frp-list").iterdir()))
    by_hour = Counter(time[:13] for (time,) in hook.told("time"))
    in_digests = sum(count or 0 for (count,) in hook.told("fire_count"))
    print(
        f"Angola: {dict(Counter(hook.kinds))}, with {in_digests} fires in digests. An hour has"
        f" {len(hook.kinds) / 19:.1f} messages on average, and {max(by_hour.values())} at most."
    )


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o711)
        databases = Databases(Path(folder))
        try:
            yield databases, Path(folder)
        finally:
            databases.cluster.stop()


if __name__ == "__main__":
    with scratch() as (databases, folder):
        delay(databases, folder, "1,000 circles of 30 km", 30)
        delay(databases, folder, "1,000 circles of 150 km", 150)
        angola(databases)
        portugal(databases, folder)
