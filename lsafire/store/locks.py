"""Advisory locks, which keep writers out of each other's way until their transactions end."""

from datetime import UTC, datetime

from sqlalchemy import Connection, func, select

# All writers share this one, which pruning holds alone.
ALL_PIXELS = "all pixels"


def pixels_of_day(time: datetime) -> str:
    """The writers of a day's slots share it; following its fires holds it alone."""
    return f"pixels of {time.astimezone(UTC):%Y-%m-%d}"


def lock(connection: Connection, name: str, *, shared: bool = False) -> None:
    take = func.pg_advisory_xact_lock_shared if shared else func.pg_advisory_xact_lock
    connection.execute(select(take(func.hashtextextended(f"lsafire {name}", 0))))
