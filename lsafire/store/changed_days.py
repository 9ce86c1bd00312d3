"""Takes changed days from their queue, and brings their sums and events up to date."""

from datetime import UTC, datetime

from sqlalchemy import delete, func, select

from lsafire.imagers import SERVICES
from lsafire.model.slot import Service
from lsafire.science.surface.land_cover import Volcanoes
from lsafire.store.energy.packed_pixels import pack_day
from lsafire.store.energy.tile_sums import write_tile_sums
from lsafire.store.events.pixel_days import DAY
from lsafire.store.events.static_sources import EVENTS_LOCK
from lsafire.store.events.tracking import update_events
from lsafire.store.postgres.database import ALL_PIXELS, Database, lock, pixels_of_day
from lsafire.store.postgres.partitions import ensure_partitions
from lsafire.store.slots.records import read_records, whole_day
from lsafire.store.tables.energy import packed_pixels, tile_sums
from lsafire.store.tables.events import unfollowed_slots


def untracked_days(database: Database) -> list[tuple[datetime, Service]]:
    day = func.date_trunc("day", unfollowed_slots.c.time, "UTC").label("day")
    with database.read() as connection:
        rows = connection.execute(select(day, unfollowed_slots.c.service).distinct())
        return sorted((start.astimezone(UTC), SERVICES[service]) for start, service in rows)


def track_day(database: Database, day: datetime, service: Service, built_in: Volcanoes) -> None:
    """Only the writers of this day have to wait. A user's volcanoes replace `built_in`."""
    ensure_partitions(database, [packed_pixels, tile_sums], day)
    with database.write() as connection:
        lock(connection, ALL_PIXELS, shared=True)
        lock(connection, EVENTS_LOCK)
        lock(connection, pixels_of_day(day))
        waiting = unfollowed_slots.c
        claim = delete(unfollowed_slots).where(
            waiting.service == service, waiting.time >= day, waiting.time < day + DAY
        )
        if times := connection.scalars(claim.returning(waiting.time)).all():
            records = read_records(connection, service, whole_day(day))
            write_tile_sums(connection, service, day, pack_day(connection, service, day, records))
            update_events(connection, service, day, records, min(times), built_in)
