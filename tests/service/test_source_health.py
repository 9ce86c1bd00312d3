"""A dead feed shows in /health, in the metrics and in `lsafire status`."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from prometheus_client.parser import text_string_to_metric_families

from lsafire.store import sources
from tests.support.service import client_of

HOUR = timedelta(hours=1)


def test_each_state_of_a_source_is_shown(database, lsafire):
    now = datetime.now(UTC).replace(microsecond=0)
    ages = {"ok": 1, "late": 3, "failing": 1, "idle": 1000, "waiting": None}
    with database.write() as connection:
        for name, hours in ages.items():
            sources.add_source(connection, name, name.title())
            if hours:
                sources.record_data(connection, name, now - hours * HOUR)
                sources.record_data(connection, name, now - 2000 * HOUR)
        sources.set_followed(connection, dict.fromkeys(ages.keys() - {"idle"}, 2 * HOUR))
        sources.record_error(connection, "ok", "It was down.")
        sources.record_success(connection, "failing")
    with database.write() as connection:
        sources.record_success(connection, "ok")
        sources.record_error(connection, "failing", "It is <b>down</b>.\x1b")

    with client_of(database) as client:
        health, metrics = client.get("/health"), client.get("/metrics").text
    shown = {each["name"]: each for each in health.json["sources"]}
    assert health.status_code == 200
    assert {name: each["state"] for name, each in shown.items()} == {name: name for name in ages}
    assert datetime.fromisoformat(shown["late"]["newest"]) == now - 3 * HOUR
    assert shown["late"]["age_seconds"] == pytest.approx(10800, abs=600)
    assert (shown["ok"]["last_error"], shown["waiting"]["age_seconds"]) == ("It was down.", None)

    families = {each.name: each.samples for each in text_string_to_metric_families(metrics)}
    down = {each.labels["name"] for each in families["lsafire_source_up"] if not each.value}
    assert down == {"late", "failing"}
    assert len(families["lsafire_source_age_seconds"]) == 4
    assert len(families["lsafire_source_last_error_timestamp_seconds"]) == 2

    text = lsafire("status").stdout
    assert "late: late, newest" in text
    assert "It is <b>down</b>.\\x1b" in text
    listed = json.loads(lsafire("status", "--json").stdout)["sources"]
    assert [each["state"] for each in listed] == sorted(ages)
