"""Skips work whose products are already stored, made in the same way from the same files."""

import hashlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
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
Made = dict[int, StoredProduct]  # by their ids in the ledger
LOOKED_UP_AT_ONCE = 500  # units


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
    run: Callable[[Sequence[Unit]], Iterator[Iterable[Iterable[Step]]]],
    force: bool,
) -> Job:
    """`run` gives the steps of each unit that it is handed, in their order.

    It gives them in groups. A group is recorded as finished when all its steps have been taken.
    """
    todo, fingerprints = [], deque[bytes]()
    for first in range(0, len(units), LOOKED_UP_AT_ONCE):
        some = units[first : first + LOOKED_UP_AT_ONCE]
        # Taken before the files are read: one that changes meanwhile is then read again next time.
        theirs = list(map(fingerprint_of, some))
        stored = {} if force else finished(database, theirs)
        for unit, inputs in zip(some, theirs, strict=True):
            if inputs in stored:
                yield from stored[inputs]
            else:
                todo.append(unit)
                fingerprints.append(inputs)
    if not todo:
        return
    yield Progress(len(units) - len(todo), len(units))
    for group in run(todo):
        made = {}
        for steps in group:
            inputs = fingerprints.popleft()
            made[inputs] = yield from passing_on(steps)
            yield Progress(len(units) - len(fingerprints), len(units))
        remember(database, made)


def finished(database: Database, inputs: Sequence[bytes]) -> dict[bytes, list[SkippedProduct]]:
    """The stored products of each of the fingerprints that has any."""
    with database.read() as connection:
        found = made_from(connection, inputs)
    return {
        key: [SkippedProduct(**vars(_as_result(entry))) for entry in entries]
        for key, entries in found.items()
    }


def passing_on(steps: Iterable[Step]) -> Generator[Step, None, Made]:
    """Returns nothing made for work with a failure, so that the next run reports it again."""
    products, is_clean = {}, True
    for step in steps:
        yield step
        if isinstance(step, StoredProduct):
            key = slot_id(Slot(step.time, step.source, step.service), step.product)
            products[key] = replace(step, changed=False)
        elif not isinstance(step, Remark):
            is_clean = False
    return products if is_clean else {}


def remember(database: Database, made: Mapping[bytes, Made]) -> None:
    """Records what was made from the inputs with each fingerprint."""
    if keys := [key for products in made.values() for key in products]:
        with database.write() as connection:
            stored = {entry.id: _as_result(entry) for entry in hold_entries(connection, keys)}
            # Another writer may have replaced a slot since.
            still = {
                inputs: list(products)
                for inputs, products in made.items()
                if products and products.items() <= stored.items()
            }
            mark(connection, still)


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
