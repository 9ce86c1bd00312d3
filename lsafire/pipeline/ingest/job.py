"""Loads finished products into the database."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import chain, groupby, islice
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
from lsafire.pipeline.results import Job, Notice, Progress, Step
from lsafire.pipeline.resume import fingerprint, run_unfinished
from lsafire.science.energy.frp_grid import hour_of
from lsafire.store.postgres.database import Database

TIME_IN_NAME = re.compile(r"(?<!\d)\d{12}(?!\d)")
# Bounds the images held in memory at once. A slot has at most 16 regional files.
LARGEST_BATCH = 16
# Once their images take more than this, slots are stored without waiting for the rest of the hour.
MOST_HELD_BYTES = 100 * 10**6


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
class Hour:
    """Batches that are stored together, so that their hour of FRP-GRID is made once.

    Hours may run side by side.
    """

    batches: tuple[Batch, ...]

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(path for batch in self.batches for path in batch.paths)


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
        hours = _hours(todo)
        outcomes: Iterable[Iterable[Step]]
        if workers.are_of_use(hours):
            outcomes = run_on_workers(database, workers, _prepare, hours)
        else:
            outcomes = (ingest_hour(database, layers, hour) for hour in hours)
        for hour, steps in zip(hours, outcomes, strict=True):
            yield from _by_batch(hour, steps)

    yield from run_unfinished(database, batches, fingerprint_of, run, force)


def _prepare(database: Database) -> Callable[[Hour], Job]:
    return partial(ingest_hour, database, load_layers(database))


def _hours(batches: Iterable[Batch]) -> list[Hour]:
    """An hour is cut at midnight, so that a writer holds the lock of one day only."""

    def key(batch: Batch) -> object:
        return (batch.time.date(), hour_of(batch.time)) if batch.time else batch

    return [Hour(tuple(same)) for _, same in groupby(batches, key)]


def _by_batch(hour: Hour, steps: Iterable[Step]) -> Iterator[list[Step]]:
    own: list[Step] = []
    for step in steps:
        if isinstance(step, Progress):
            yield own
            own = []
        else:
            own.append(step)
    if own:  # an error that stands for the whole hour, which killed its workers
        yield own
        remedy = "Give its slot to ingest alone"
        for batch in hour.batches[1:]:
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


def ingest_hour(database: Database, layers: Layers, hour: Hour) -> Job:
    """A `Progress` ends the steps of each batch."""
    held: list[tuple[list[Step], list[list[SlotPart]]]] = []
    for done, batch in enumerate(hour.batches, 1):
        held.append(_read_batch(database, batch))
        groups = [parts for _, of_batch in held for parts in of_batch]
        size = sum(part.flags.values.nbytes for parts in groups for part in parts if part.flags)
        if done == len(hour.batches) or size > MOST_HELD_BYTES:
            told = iter(store_parts(database, layers, groups))
            for steps, of_batch in held:
                yield from chain(steps, *islice(told, len(of_batch)))
                yield Progress(done, len(hour.batches))
            held, groups = [], []


def _read_batch(database: Database, batch: Batch) -> tuple[list[Step], list[list[SlotPart]]]:
    """Returns the parts of each product of each slot. All other content is stored at once."""
    steps: list[Step] = []
    slots: dict[tuple[Slot, Product], list[SlotPart]] = defaultdict(list)
    for source in batch.files:
        try:
            notes: list[Notice] = []
            content = read_content(source, batch.date_order, notes)
            steps += notes
            if isinstance(content, SlotPart):
                slots[content.origin.slot, content.product].append(content)
            else:
                steps.extend(content(database))
        except InputError as error:
            steps.append(error)
    return steps, list(slots.values())
