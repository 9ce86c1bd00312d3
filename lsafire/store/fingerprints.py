"""Which inputs each stored product was made from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime

from sqlalchemy import Connection, literal, select
from sqlalchemy.dialects.postgresql import insert

from lsafire.store.tables.slots import slots
from lsafire.store.tables.work import slot_fingerprints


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


def made_from(connection: Connection, fingerprint: bytes) -> list[LedgerEntry]:
    """The products made from these inputs, if every one of them is still stored as it was."""
    marks = slot_fingerprints.c
    rows = connection.execute(
        select(marks.products, *ENTRY)
        .join_from(slot_fingerprints, slots)
        .where(marks.fingerprint == fingerprint, marks.digest == slots.c.digest)
        .order_by(slots.c.id)
    ).all()
    return [LedgerEntry(*entry) for products, *entry in rows if products == len(rows)]


def hold_entries(connection: Connection, ids: Collection[int]) -> list[LedgerEntry]:
    """No writer changes them until the transaction ends."""
    query = select(*ENTRY).where(slots.c.id.in_(ids)).order_by(slots.c.id)
    return [LedgerEntry(*row) for row in connection.execute(query.with_for_update(key_share=True))]


def mark(connection: Connection, entries: Sequence[LedgerEntry], fingerprint: bytes) -> None:
    made = select(slots.c.id, literal(fingerprint), literal(len(entries)), slots.c.digest)
    made = made.where(slots.c.id.in_([entry.id for entry in entries]))
    rows = insert(slot_fingerprints).from_select(slot_fingerprints.c.keys(), made)
    connection.execute(
        rows.on_conflict_do_update(
            constraint=slot_fingerprints.primary_key, set_=dict(rows.excluded.items())
        )
    )
