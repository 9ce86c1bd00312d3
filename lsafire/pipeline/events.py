"""Follows fires once slots are stored. Many slots of a day cost little more than one."""

from lsafire.pipeline.outcome import Job, Progress
from lsafire.store.database import Database
from lsafire.store.events.following import follow_day, unfollowed_days

# A day's slots, in a long run.
FOLLOW_EVERY = 96


def follow_fires(database: Database) -> None:
    """Brings the events up to date, also with slots that an interrupted run left behind."""
    for day, service in unfollowed_days(database):
        follow_day(database, day, service)


def with_events(database: Database, job: Job) -> Job:
    """A job that stores slots, with the events kept in step."""
    for step in job:
        yield step
        if isinstance(step, Progress) and step.done % FOLLOW_EVERY == 0:
            follow_fires(database)
    follow_fires(database)
