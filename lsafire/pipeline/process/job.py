"""Imagery to fire pixels and FRP records."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import asdict, fields, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from lsafire.errors import InputError
from lsafire.formats.readers import EIGHTHS, LoadedSlot, SlotFiles, find_slots
from lsafire.model.product import SlotProduct
from lsafire.model.slot import Service, Slot
from lsafire.pipeline.inputs import list_files
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.parallel import SERIAL, Workers, run_on_workers
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.pipeline.process.runs import Run, cut_into_runs
from lsafire.pipeline.process.states import SlotStates, StateFolder
from lsafire.pipeline.results import Job, Notice, Progress, Remark, Step
from lsafire.pipeline.resume import fingerprint, run_unfinished
from lsafire.pipeline.storing import WouldShrinkError, store_products
from lsafire.store.postgres.database import Database
from lsafire.threads import ahead


def process_paths(
    database: Database,
    paths: Iterable[Path],
    config: ProcessingConfig,
    force: bool = False,
    workers: Workers = SERIAL,
) -> Job:
    files, errors = list_files(paths)
    slots, strangers = find_slots(files)
    yield from errors + strangers
    if files and not slots and not strangers:
        cause = "holds none of the channels that the detectors need"
        yield InputError(files[0], cause, "Give the slot's folder")

    # The layers are large, so each worker loads its own.
    choices = {field.name: getattr(config, field.name) for field in fields(config)}
    del choices["layers"]
    kept = _shared_states(database, config)
    prepare = partial(_prepare, choices, force, kept)

    def run(todo: Sequence[SlotFiles]) -> Iterator[Iterable[Step]]:
        if kept:
            return in_order(todo, kept)
        if not workers.are_of_use(todo):
            return (process_slot(database, config, *each, force) for each in _read_ahead(todo))
        return run_on_workers(database, workers, prepare, todo)

    def in_order(todo: Sequence[SlotFiles], kept: StateFolder) -> Iterator[Iterable[Step]]:
        count = workers.count if workers.are_of_use(todo) else None
        runs = cut_into_runs(slots, todo, kept, config.settings, count)
        outcomes: Iterator[Iterable[Step]]
        if workers.are_of_use(runs):
            outcomes = run_on_workers(database, workers, prepare, runs)
        else:
            outcomes = (_process_run(database, config, force, kept, each) for each in runs)
        for each, steps in zip(runs, map(iter, outcomes), strict=True):
            for _ in each.wanted:
                yield list(takewhile(lambda step: not isinstance(step, Progress), steps))

    def singly(todo: Sequence[SlotFiles]) -> Iterator[list[Iterable[Step]]]:
        return ([steps] for steps in run(todo))

    yield from run_unfinished(database, slots, partial(slot_fingerprint, config), singly, force)


def process_slot(
    database: Database,
    config: ProcessingConfig,
    files: SlotFiles,
    loaded: LoadedSlot,
    force: bool = False,
    expected: frozenset[int] = EIGHTHS,
    kept: StateFolder | None = None,
) -> Job:
    """With `force`, a part of a slot replaces even a stored slot that covers more."""
    kept, steps = kept or _shared_states(database, config), list[Step]()
    try:
        # The detector's state is kept only with a slot that is stored.
        with _computing(config, files, loaded, kept) as (products, states):
            steps += loaded.damaged
            steps += (Notice(f"{files.slot}: {note}.") for note in loaded.notes)
            # A station that keeps a part of the disk misses nothing when all of that part has come.
            has_its_part = files.lacks(EIGHTHS) and not (files.lacks(expected) or loaded.damaged)
            stored = store_products(database, products, may_shrink=force, as_complete=has_its_part)
        if kept and states:
            steps += (Notice(f"{files.slot}: {fault}.") for fault in states.faults[:1])
            if not states.has_past:
                fallback = kept.lookback.fallback.algorithm
                cause = "no slot from shortly before it is at hand"
                steps.append(Remark(f"{files.slot}: {cause}, so {fallback} was used."))
        steps += stored
    except InputError as error:
        steps.append(error)
    except WouldShrinkError as error:
        steps.append(Notice(str(error)))
    yield from steps


def slot_fingerprint(config: ProcessingConfig, files: SlotFiles) -> bytes:
    methods = [asdict(each) for each in config.provenances(files.slot.service.imager).values()]
    vapour = (config.water_vapour.path,) if config.water_vapour else ()
    return fingerprint(files.paths + vapour, json.dumps([str(files.slot), methods], sort_keys=True))


def _shared_states(database: Database, config: ProcessingConfig) -> StateFolder | None:
    lookback = config.detector.lookback
    return StateFolder.of(database, lookback) if lookback else None


@contextmanager
def _computing(
    config: ProcessingConfig, files: SlotFiles, loaded: LoadedSlot, kept: StateFolder | None
) -> Iterator[tuple[list[SlotProduct], SlotStates | None]]:
    """The products. The detector's state is kept if the block ends well."""
    source, names = loaded.calibrate(), tuple(sorted(path.name for path in files.paths))
    with kept.open(files.slot, source.grid, config.detector) if kept else nullcontext() as states:
        products = make_products(source, config, names, states)
        del source  # its memory is free while the products are stored
        yield products, states


def _process_run(
    database: Database, config: ProcessingConfig, force: bool, shared: StateFolder, run: Run
) -> Job:
    """The steps of each wanted slot end with a `Progress`.

    The run has its own states, so that it and a watcher, or another run, do not disturb each other.
    It takes the shared ones that it lacks, and replaces only those of the slots that it stores.
    """
    latest: dict[Service, Slot] = {}
    done = 0
    with tempfile.TemporaryDirectory(prefix="lsafire-states-") as scratch:
        own = replace(shared, path=Path(scratch))
        for files, loaded in _read_ahead(run.slots):
            slot, known = files.slot, own.times(files.slot)
            earlier = shared.lookback.choose({*known, *shared.times(slot)}, slot.time)
            faults = own.copy(shared, slot, set(earlier) - set(known))
            latest[slot.service] = slot
            if slot not in run.wanted:
                # Its faults are reported by the run that stores it.
                with suppress(InputError), _computing(config, files, loaded, own):
                    pass
                continue
            yield from process_slot(database, config, files, loaded, force, kept=own)
            done += 1
            if run.is_last and done == len(run.wanted):
                for last in latest.values():
                    stored = {each.time for each in run.wanted if each.service == last.service}
                    others = set(shared.times(last)) - stored
                    faults += shared.copy(own, last, set(own.times(last)) - others, run.spared)
            yield from (Notice(f"{slot}: {fault}.") for fault in faults[:1])
            yield Progress(done, len(run.wanted))


def _read_ahead(slots: Sequence[SlotFiles]) -> Iterator[tuple[SlotFiles, LoadedSlot]]:
    """Reads each slot while the one before it is computed."""
    return ahead((files, files.read()) for files in slots)


def _prepare(
    choices: dict[str, Any], force: bool, kept: StateFolder | None, database: Database
) -> Callable[[Any], Job]:
    config = ProcessingConfig(layers=load_layers(database), **choices)
    if kept:
        return partial(_process_run, database, config, force, kept)
    return lambda files: process_slot(database, config, files, files.read(), force)
