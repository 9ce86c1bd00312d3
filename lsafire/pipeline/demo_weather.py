"""The demo's Fire Risk Maps: simulated weather through the real chain."""

from datetime import UTC, datetime, timedelta

from lsafire.pipeline.risk import RiskChain, StoredMap
from lsafire.science.risk.chain import RiskSettings
from lsafire.science.risk.maps import Run
from lsafire.science.simulation.weather import summer_weather
from lsafire.science.slot import Source
from lsafire.store.database import Database
from lsafire.store.risk import noon

# From a cold start, the codes need about this long to reach a summer's values.
DAYS_BEFORE = 6


def run_demo_risk(database: Database, end: datetime) -> list[StoredMap]:
    """Stores some past days, then a forecast for the day of `end` and the two after it."""
    chain = RiskChain(database, RiskSettings(), source=Source.SIMULATED)
    today = end.astimezone(UTC).date()
    *past, first, second, third = (today + timedelta(days) for days in range(-DAYS_BEFORE, 3))
    runs = [(Run(chain.source, chain.window, noon(day), reanalysis=True), [day]) for day in past]
    runs.append((Run(chain.source, chain.window, noon(past[-1])), [first, second, third]))
    return [
        stored
        for run, days in runs
        for stored in chain.store(run, {day: summer_weather(day) for day in days})
    ]
