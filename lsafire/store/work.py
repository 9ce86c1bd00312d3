"""Records which files have been processed, so that no work is done twice."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path

from sqlalchemy import Connection, Text, any_, delete, func, literal, select, text
from sqlalchemy.dialects.postgresql import ARRAY, insert

from lsafire.paths import as_text
from lsafire.store.tables.slots import slots
from lsafire.store.tables.work import slot_fingerprints, watched_files

# Long enough to look into a failure, and to outlast a disk that was not mounted.
KEPT_FOR = timedelta(days=7)


@dataclass(frozen=True)
class LedgerEntry:
    id: int
    time: datetime
    product: str
    source: str
    service: str
    satellite: str
    pixel_count: int
    frp: float | None
    complete: bool


ENTRY = [slots.c[field.name] for field in fields(LedgerEntry)]
MARK = text("""
    INSERT INTO lsafire.slot_fingerprints (slot_id, fingerprint, products, digest)
    SELECT id, :fingerprint, cardinality(CAST(:ids AS bigint[])), digest
    FROM lsafire.slots WHERE id = ANY(CAST(:ids AS bigint[]))
    ON CONFLICT (slot_id) DO UPDATE
    SET fingerprint = excluded.fingerprint, products = excluded.products, digest = excluded.digest
""")


def made_from(
    connection: Connection, fingerprints: Sequence[bytes]
) -> dict[bytes, list[LedgerEntry]]:
    """The products made from each set of inputs, if every one of them is still stored as it was."""
    marks = slot_fingerprints.c
    rows = connection.execute(
        select(marks.fingerprint, marks.products, *ENTRY)
        .join_from(slot_fingerprints, slots)
        .where(marks.fingerprint.in_(fingerprints), marks.digest == slots.c.digest)
        .order_by(marks.fingerprint, slots.c.id)
    )
    found = {key: list(same) for key, same in groupby(rows, lambda row: row.fingerprint)}
    return {
        key: [LedgerEntry(*row[2:]) for row in same]
        for key, same in found.items()
        if all(row.products == len(same) for row in same)
    }


def hold_entries(connection: Connection, ids: Collection[int]) -> list[LedgerEntry]:
    """No writer changes them until the transaction ends."""
    query = select(*ENTRY).where(slots.c.id.in_(ids)).order_by(slots.c.id)
    return [LedgerEntry(*row) for row in connection.execute(query.with_for_update(key_share=True))]


def mark(connection: Connection, made: Mapping[bytes, list[int]]) -> None:
    """`made` has the ids in the ledger that each fingerprint stands for."""
    if made:
        connection.execute(MARK, [{"fingerprint": key, "ids": ids} for key, ids in made.items()])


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
