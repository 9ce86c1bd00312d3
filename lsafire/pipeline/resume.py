"""Skips work whose products are already stored, made in the same way from the same files."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from lsafire.imagers import SERVICES
from lsafire.model.slot import Product, Slot, Source
from lsafire.pipeline.results import Job, Progress, Remark, Step
from lsafire.pipeline.storing import StoredProduct
from lsafire.store.ids import slot_id
from lsafire.store.postgres.database import Database
from lsafire.store.work import LedgerEntry, hold_entries, made_from, mark

Unit = TypeVar("Unit")


@dataclass(frozen=True)
class SkippedProduct(StoredProduct):
    skipped: bool = True

    def __str__(self) -> str:
        return super().__str__().replace("unchanged", "skipped, unchanged")


def stamp(path: Path | str) -> tuple[int, int] | None:
    """A file's size and time of change, which stand for its content; None if it has gone."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def fingerprint(paths: Iterable[Path], method: str) -> bytes:
    """Changes with the files or the method, but not when a folder is moved."""
    files = sorted(ascii((path.name, stamp(path))) for path in paths)
    return hashlib.sha256(ascii((files, method)).encode()).digest()[:16]


def run_unfinished(
    database: Database,
    units: Sequence[Unit],
    fingerprint_of: Callable[[Unit], bytes],
    run: Callable[[Sequence[Unit]], Iterator[Iterable[Step]]],
    force: bool,
) -> Job:
    """`run` gives the steps of each unit that it is handed, in their order."""
    todo, fingerprints = [], []
    for unit in units:
        # Taken before the files are read: one that changes meanwhile is then read again next time.
        inputs = fingerprint_of(unit)
        if not force and (products := finished(database, inputs)):
            yield from products
        else:
            todo.append(unit)
            fingerprints.append(inputs)
    if not todo:
        return
    yield Progress(len(units) - len(todo), len(units))
    outcomes = zip(run(todo), fingerprints, strict=True)
    for done, (steps, inputs) in enumerate(outcomes, len(units) - len(todo) + 1):
        yield from remembering(database, inputs, steps)
        yield Progress(done, len(units))


def finished(database: Database, inputs: bytes) -> list[SkippedProduct]:
    with database.read() as connection:
        entries = made_from(connection, inputs)
    return [SkippedProduct(**vars(_as_result(entry))) for entry in entries]


def remembering(database: Database, inputs: bytes, steps: Iterable[Step]) -> Job:
    """Passes the steps on. Work with a failure is not finished: the next run reports it again."""
    products, is_clean = {}, True
    for step in steps:
        yield step
        if isinstance(step, StoredProduct):
            key = slot_id(Slot(step.time, step.source, step.service), step.product)
            products[key] = replace(step, changed=False)
        elif not isinstance(step, Remark):
            is_clean = False
    if products and is_clean:
        with database.write() as connection:
            entries = hold_entries(connection, products)
            # Another writer may have replaced the slot since.
            if {entry.id: _as_result(entry) for entry in entries} == products:
                mark(connection, entries, inputs)


def _as_result(entry: LedgerEntry) -> StoredProduct:
    return StoredProduct(
        entry.time,
        Product(entry.product),
        Source(entry.source),
        SERVICES[entry.service],
        entry.satellite,
        entry.pixel_count,
        None if entry.frp is None else round(entry.frp, 3),
        entry.complete,
        changed=False,
    )
