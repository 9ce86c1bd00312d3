"""Level 1.5 imagery to fire pixels and FRP records."""

from collections.abc import Iterable
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.level15 import SlotFiles, find_slots, read_slot
from lsafire.pipeline.detection import Recipe, make_products
from lsafire.pipeline.inputs import list_files
from lsafire.pipeline.outcome import Job, Notice, Progress
from lsafire.pipeline.storing import WouldShrinkError, store_products
from lsafire.store.database import Database


def process_paths(database: Database, paths: Iterable[Path], recipe: Recipe, force: bool) -> Job:
    files, errors = list_files(paths)
    slots, strangers = find_slots(files)
    yield from errors + strangers
    if files and not slots and not strangers:
        cause = "holds none of the channels VIS006, VIS008, IR_039, IR_108 and IR_120"
        yield InputError(files[0], cause, "Give the slot's folder")
    for done, slot_files in enumerate(slots):
        yield Progress(done, len(slots))
        yield from process_slot(database, slot_files, recipe, force)


def process_slot(database: Database, files: SlotFiles, recipe: Recipe, force: bool) -> Job:
    try:
        imagery, damaged = read_slot(files)
        yield from damaged
        products = make_products(imagery, recipe, tuple(sorted(path.name for path in files.paths)))
        yield from store_products(database, products, may_shrink=force)
    except InputError as error:
        yield error
    except WouldShrinkError as error:
        yield Notice(str(error))
