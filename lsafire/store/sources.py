"""Records how each data service is doing, and what has been fetched from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import Connection, Row, func, select, update
from sqlalchemy.dialects.postgresql import insert

from lsafire.paths import as_text
from lsafire.store.tables.sources import fetched_items, source_states


class State(StrEnum):
    OK = "ok"
    WAITING = "waiting"  # for its first data
    LATE = "late"
    FAILING = "failing"
    IDLE = "idle"  # `live` does not follow it, so no new data are expected


@dataclass(frozen=True)
class SourceHealth:
    name: str
    title: str
    state: State
    newest: datetime | None
    age_seconds: int | None
    late_after_seconds: int | None
    last_success: datetime | None
    last_error: str | None
    last_error_time: datetime | None


def source_health(connection: Connection, now: datetime) -> list[SourceHealth]:
    """The health of each source that has been used with this database."""
    return [
        SourceHealth(
            row.name,
            row.title,
            _state(row, now),
            row.newest,
            row.newest and round((now - row.newest).total_seconds()),
            row.late_after and round(row.late_after.total_seconds()),
            row.succeeded,
            row.error,
            row.error_time,
        )
        for row in connection.execute(select(source_states).order_by(source_states.c.name))
    ]


def _state(row: Row[Any], now: datetime) -> State:
    if row.error_time and not (row.succeeded and row.succeeded > row.error_time):
        return State.FAILING
    if row.late_after is None:
        return State.IDLE
    if row.newest is None:
        return State.WAITING
    return State.LATE if now - row.newest > row.late_after else State.OK


def add_source(connection: Connection, name: str, title: str) -> None:
    row = insert(source_states).values(name=name, title=title)
    connection.execute(row.on_conflict_do_update(index_elements=["name"], set_={"title": title}))


def set_followed(connection: Connection, late_after: Mapping[str, timedelta]) -> None:
    """These sources, and no others, count as late once their newest data are that old."""
    connection.execute(update(source_states).values(late_after=None))
    for name, age in late_after.items():
        _update(connection, name, late_after=age)


def record_data(connection: Connection, name: str, time: datetime) -> None:
    _update(connection, name, newest=func.greatest(source_states.c.newest, time))


def record_success(connection: Connection, name: str) -> None:
    _update(connection, name, succeeded=func.now())


def record_error(connection: Connection, name: str, message: str) -> None:
    _update(connection, name, error=as_text(message), error_time=func.now())


def read_caught_up(connection: Connection, name: str) -> dict[str, datetime]:
    times = connection.scalar(select(source_states.c.caught_up).filter_by(name=name)) or {}
    return {product: datetime.fromisoformat(time) for product, time in times.items()}


def write_caught_up(connection: Connection, name: str, times: Mapping[str, datetime]) -> None:
    _update(connection, name, caught_up={key: time.isoformat() for key, time in times.items()})


def was_fetched(connection: Connection, name: str, key: str) -> bool:
    found = select(fetched_items).filter_by(source=name, key=key).exists()
    return connection.execute(select(found)).scalar_one()


def record_fetched(connection: Connection, name: str, key: str, time: datetime) -> None:
    row = insert(fetched_items).values(source=name, key=key, time=time)
    connection.execute(row.on_conflict_do_nothing())


def _update(connection: Connection, name: str, **values: Any) -> None:
    connection.execute(update(source_states).filter_by(name=name).values(values))
