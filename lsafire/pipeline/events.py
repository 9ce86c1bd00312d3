"""Follows fires once slots are stored. Many slots of a day cost little more than one."""

import time

from lsafire.pipeline.outcome import Job, Progress
from lsafire.store.database import Database
from lsafire.store.events.following import follow_day, unfollowed_days

# So that a long run's events appear while it lasts.
FOLLOW_EVERY_SECONDS = 300


def follow_fires(database: Database) -> None:
    """Brings the events up to date, also with slots that an interrupted run left behind."""
    for day, service in unfollowed_days(database):
        follow_day(database, day, service)


def with_events(database: Database, job: Job) -> Job:
    """A job that stores slots, with the events kept in step."""
    followed = time.monotonic()
    for step in job:
        yield step
        if isinstance(step, Progress) and time.monotonic() - followed > FOLLOW_EVERY_SECONDS:
            follow_fires(database)
            followed = time.monotonic()
    follow_fires(database)
