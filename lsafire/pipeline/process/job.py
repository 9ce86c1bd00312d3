"""Imagery to fire pixels and FRP records."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from lsafire.errors import InputError
from lsafire.formats.readers import EIGHTHS, LoadedSlot, SlotFiles, find_slots
from lsafire.pipeline.inputs import list_files
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.parallel import SERIAL, Workers, run_on_workers
from lsafire.pipeline.process.products import ProcessingConfig, make_products
from lsafire.pipeline.results import Job, Notice, Step
from lsafire.pipeline.resume import fingerprint, run_unfinished
from lsafire.pipeline.storing import WouldShrinkError, store_products
from lsafire.store.postgres.database import Database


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

    def run(todo: Sequence[SlotFiles]) -> Iterator[Iterable[Step]]:
        if not workers.are_of_use(todo):
            return (process_slot(database, config, *each, force) for each in _read_ahead(todo))
        # The layers are large, so each worker loads its own.
        choices = {field.name: getattr(config, field.name) for field in fields(config)}
        del choices["layers"]
        return run_on_workers(database, workers, partial(_prepare, choices, force), todo)

    yield from run_unfinished(database, slots, partial(slot_fingerprint, config), run, force)


def process_slot(
    database: Database,
    config: ProcessingConfig,
    files: SlotFiles,
    loaded: LoadedSlot,
    force: bool = False,
    expected: frozenset[int] = EIGHTHS,
) -> Job:
    """With `force`, a part of a slot replaces even a stored slot that covers more."""
    try:
        names = tuple(sorted(path.name for path in files.paths))
        products = make_products(loaded.calibrate(), config, names)
        yield from loaded.damaged
        yield from (Notice(f"{files.slot}: {note}.") for note in loaded.notes)
        # A station that keeps a part of the disk misses nothing when all of that part has come.
        has_its_part = files.lacks(EIGHTHS) and not (files.lacks(expected) or loaded.damaged)
        yield from store_products(database, products, may_shrink=force, as_complete=has_its_part)
    except InputError as error:
        yield error
    except WouldShrinkError as error:
        yield Notice(str(error))


def slot_fingerprint(config: ProcessingConfig, files: SlotFiles) -> bytes:
    methods = [asdict(each) for each in config.provenances(files.slot.service.imager).values()]
    vapour = (config.water_vapour.path,) if config.water_vapour else ()
    return fingerprint(files.paths + vapour, json.dumps([str(files.slot), methods], sort_keys=True))


def _read_ahead(slots: Sequence[SlotFiles]) -> Iterator[tuple[SlotFiles, LoadedSlot]]:
    """Reads each slot while the one before it is computed."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(slots[0].read)
        for files, following in pairwise(slots):
            loaded = coming.result()
            coming = reader.submit(following.read)
            yield files, loaded
        yield slots[-1], coming.result()


def _prepare(
    choices: dict[str, Any], force: bool, database: Database
) -> Callable[[SlotFiles], Job]:
    config = ProcessingConfig(layers=load_layers(database), **choices)
    return lambda files: process_slot(database, config, files, files.read(), force)
