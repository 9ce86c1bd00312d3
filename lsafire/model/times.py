"""Times in UTC, and as text."""

from datetime import UTC, datetime


def as_utc(time: datetime) -> datetime:
    """A time that names no zone is taken to be in UTC."""
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def rfc3339(time: datetime) -> str:
    """As in 2024-08-01T12:00:00Z, with the fraction of a second if there is one."""
    return as_utc(time).isoformat().replace("+00:00", "Z")


def rfc3339_seconds(time: datetime) -> str:
    """Without the fraction of a second."""
    return rfc3339(time.replace(microsecond=0))
