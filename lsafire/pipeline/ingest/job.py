"""Loads finished products into the database."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import chain, groupby, islice, repeat
from pathlib import Path

from lsafire import __version__
from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.identify import data_files
from lsafire.formats.tabular import DateOrder
from lsafire.model.slot import Product, Slot
from lsafire.model.slot_parts import SlotPart
from lsafire.pipeline.ingest.kinds import Store, read_content
from lsafire.pipeline.ingest.slots import MOST_HELD_BYTES, store_parts
from lsafire.pipeline.inputs import list_files
from lsafire.pipeline.layers import Layers, load_layers
from lsafire.pipeline.parallel import SERIAL, Workers, run_on_workers
from lsafire.pipeline.results import Job, Notice, Progress, Step
from lsafire.pipeline.resume import fingerprint, run_unfinished
from lsafire.store.postgres.database import Database
from lsafire.threads import ahead

TIME_IN_NAME = re.compile(r"(?<!\d)\d{12}(?!\d)")
# Bounds the images held in memory at once. A slot has at most 16 regional files.
LARGEST_BATCH = 16
# A transaction costs as much as a slot does. Longer spans would leave workers idle.
SPAN_HOURS = 6


@dataclass(frozen=True)
class Batch:
    """Files that probably hold one slot. A later run skips them if they are unchanged."""

    files: tuple[InputFile, ...]
    date_order: DateOrder | None = None
    time: datetime | None = None  # by their names

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(file.path for file in self.files)


@dataclass(frozen=True)
class Span:
    """The batches of some hours, which are stored together.

    Spans may run side by side.
    """

    batches: tuple[Batch, ...]

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(path for batch in self.batches for path in batch.paths)


@dataclass(frozen=True)
class _ReadBatch:
    steps: list[Step]  # errors and notices
    slots: list[list[SlotPart]]  # the parts of each product of each slot
    others: list[Store]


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

    def run(todo: Sequence[Batch]) -> Iterator[Iterable[Iterable[Step]]]:
        spans = _spans(todo)
        outcomes: Iterable[Iterable[Step]]
        if workers.are_of_use(spans):
            outcomes = run_on_workers(database, workers, _prepare, spans)
        else:
            outcomes = repeat(ingest_spans(database, layers, *spans), len(spans))
        for span, steps in zip(spans, outcomes, strict=True):
            yield _by_batch(span, steps)

    yield from run_unfinished(database, batches, fingerprint_of, run, force)


def _prepare(database: Database) -> Callable[[Span], Job]:
    return partial(ingest_spans, database, load_layers(database))


def _spans(batches: Iterable[Batch]) -> list[Span]:
    """A span is cut at midnight, so that a writer holds the lock of one day only."""

    def key(batch: Batch) -> object:
        if (time := batch.time) is None:
            return batch
        # FRP-GRID's hour ends with the slot of the whole hour.
        hour = time.hour if time.minute else max(time.hour - 1, 0)
        return time.date(), hour // SPAN_HOURS

    return [Span(tuple(same)) for _, same in groupby(batches, key)]


def _by_batch(span: Span, steps: Iterable[Step]) -> Iterator[list[Step]]:
    """Takes no more of the steps than belong to the span."""
    own: list[Step] = []
    left = len(span.batches)
    for step in steps:
        if not isinstance(step, Progress):
            own.append(step)
            continue
        yield own
        own, left = [], left - 1
        if not left:
            return
    yield own  # an error that stands for the whole span, which killed its workers
    for batch in span.batches[1:]:
        remedy = "Give its slot to ingest alone"
        yield [InputError(batch.paths[0], "was on a worker that died", remedy)]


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
        Batch(tuple(group[start : start + LARGEST_BATCH]), date_order, _as_time(stamp))
        for stamp, group in sorted(groups.items())
        for start in range(0, len(group), LARGEST_BATCH)
    ]
    return batches, errors


def _as_time(stamp: str) -> datetime | None:
    try:
        return datetime.strptime(stamp, "%Y%m%d%H%M").replace(tzinfo=UTC)
    except ValueError:
        return None


def ingest_spans(database: Database, layers: Layers, *spans: Span) -> Job:
    """A `Progress` ends the steps of each batch. Files are read while PostgreSQL writes."""
    done, total = 0, sum(len(span.batches) for span in spans)
    for held in ahead(_read(spans)):
        told = iter(store_parts(database, layers, [parts for each in held for parts in each.slots]))
        for each in held:
            yield from each.steps
            for store in each.others:
                try:
                    yield from store(database)
                except InputError as error:
                    yield error
            yield from chain(*islice(told, len(each.slots)))
            yield Progress(done := done + 1, total)


def _read(spans: Iterable[Span]) -> Iterator[list[_ReadBatch]]:
    """In lists that are stored together."""
    for span in spans:
        held, size = [], 0
        for batch in span.batches:
            held.append(read := _read_batch(batch))
            size += sum(part.nbytes for parts in read.slots for part in parts)
            if batch is span.batches[-1] or size > MOST_HELD_BYTES or read.others:
                yield held
                held, size = [], 0


def _read_batch(batch: Batch) -> _ReadBatch:
    steps: list[Step] = []
    slots: dict[tuple[Slot, Product], list[SlotPart]] = defaultdict(list)
    others = []
    for source in batch.files:
        try:
            notes: list[Notice] = []
            content = read_content(source, batch.date_order, notes)
            steps += notes
            if isinstance(content, SlotPart):
                slots[content.origin.slot, content.product].append(content)
            else:
                others.append(content)
        except InputError as error:
            steps.append(error)
    return _ReadBatch(steps, list(slots.values()), others)
