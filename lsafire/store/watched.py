"""The files that the watcher has dealt with."""

from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, fields
from datetime import timedelta
from pathlib import Path

from sqlalchemy import Connection, Text, any_, delete, func, literal, select
from sqlalchemy.dialects.postgresql import ARRAY, insert

from lsafire.paths import as_text
from lsafire.store.tables.work import watched_files

# Long enough to look into a failure, and to outlast a disk that was not mounted.
KEPT_FOR = timedelta(days=7)


@dataclass(frozen=True)
class WatchedFile:
    path: str
    size: int
    modified_ns: int
    topics: list[str]
    error: str | None = None


def read_watched(connection: Connection, folder: Path) -> dict[str, WatchedFile]:
    column = watched_files.c
    query = select(*(column[field.name] for field in fields(WatchedFile)))
    inside = column.path.startswith(as_text(folder).rstrip("/") + "/", autoescape=True)
    return {row.path: WatchedFile(*row) for row in connection.execute(query.where(inside))}


def write_watched(connection: Connection, files: Iterable[WatchedFile]) -> None:
    row = insert(watched_files)
    upsert = row.on_conflict_do_update(
        constraint=watched_files.primary_key, set_=dict(row.excluded.items())
    )
    if values := [asdict(file) for file in files]:
        connection.execute(upsert, values)


def forget_watched(connection: Connection, paths: Collection[str]) -> list[str]:
    """Drops those of the paths that have been kept long enough, and returns them."""
    column = watched_files.c
    named = column.path == any_(literal(list(paths), ARRAY(Text)))
    old = delete(watched_files).where(named, column.handled < func.now() - KEPT_FOR)
    return list(connection.scalars(old.returning(column.path)))
