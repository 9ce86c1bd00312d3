"""Loads finished products into the database."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lsafire import __version__
from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.identify import data_files
from lsafire.formats.tabular import DateOrder
from lsafire.model.slot import Product, Slot
from lsafire.model.slot_parts import SlotPart
from lsafire.pipeline.ingest.kinds import read_content
from lsafire.pipeline.ingest.slots import store_parts
from lsafire.pipeline.inputs import list_files
from lsafire.pipeline.layers import Layers, load_layers
from lsafire.pipeline.parallel import SERIAL, Workers, run_on_workers
from lsafire.pipeline.results import Job, Step
from lsafire.pipeline.resume import fingerprint, run_unfinished
from lsafire.store.postgres.database import Database

TIME_IN_NAME = re.compile(r"(?<!\d)\d{12}(?!\d)")
# Bounds the images held in memory at once. A slot has at most 16 regional files.
LARGEST_BATCH = 16


@dataclass(frozen=True)
class Batch:
    """A unit of work: files that probably hold one slot. Batches may run side by side."""

    files: tuple[InputFile, ...]
    date_order: DateOrder | None = None

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(file.path for file in self.files)


def ingest_paths(
    database: Database,
    paths: Iterable[Path],
    force: bool = False,
    workers: Workers = SERIAL,
    date_order: DateOrder | None = None,
) -> Job:
    files, errors = list_files(paths)
    batches, unreadable = plan_batches(files, date_order)
    yield from errors + unreadable
    layers = load_layers(database)

    def fingerprint_of(batch: Batch) -> bytes:
        members = [file.member for file in batch.files]
        return fingerprint(batch.paths, repr([members, __version__, layers.names]))

    def run(todo: Sequence[Batch]) -> Iterator[Iterable[Step]]:
        if workers.are_of_use(todo):
            return run_on_workers(database, workers, _prepare, todo)
        return (ingest_batch(database, layers, batch) for batch in todo)

    yield from run_unfinished(database, batches, fingerprint_of, run, force)


def _prepare(database: Database) -> Callable[[Batch], Job]:
    return partial(ingest_batch, database, load_layers(database))


def plan_batches(
    files: Iterable[Path], date_order: DateOrder | None = None
) -> tuple[list[Batch], list[InputError]]:
    """In time order. Names only save work here: the content says which slot a file is for."""
    groups: dict[str, list[InputFile]] = defaultdict(list)
    errors: list[InputError] = []
    seen: set[InputFile] = set()
    for path in files:
        try:
            members = data_files(InputFile(path))
        except InputError as error:
            errors.append(error)
            continue
        for member in sorted(set(members) - seen):
            seen.add(member)
            time = TIME_IN_NAME.search(member.name)
            groups[time[0] if time else f"~{len(groups):09}"].append(member)
    batches = [
        Batch(tuple(group[start : start + LARGEST_BATCH]), date_order)
        for _, group in sorted(groups.items())
        for start in range(0, len(group), LARGEST_BATCH)
    ]
    return batches, errors


def ingest_batch(database: Database, layers: Layers, batch: Batch) -> Job:
    slots: dict[tuple[Slot, Product], list[SlotPart]] = defaultdict(list)
    for source in batch.files:
        try:
            content = read_content(source, batch.date_order)
            if isinstance(content, SlotPart):
                slots[content.origin.slot, content.product].append(content)
            else:
                yield from content(database)
        except InputError as error:
            yield error
    for parts in slots.values():
        yield from store_parts(database, layers, parts)
