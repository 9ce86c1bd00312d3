"""Fire Risk Maps between the store and LSA SAF HDF5 files."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.lsasaf.frm import FrmProduct, read_frm, write_frm
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.pipeline.export.request import ExportRequest, WrittenFile
from lsafire.pipeline.results import Job, Notice, Progress, Result
from lsafire.pipeline.risk.job import StoredMap
from lsafire.science.risk.maps import FIELDS, Flag, Run
from lsafire.store.postgres.database import Database
from lsafire.store.risk.history import maps_in, maps_of_run, read_provenance, read_weather
from lsafire.store.risk.reader import class_table, read_fields
from lsafire.store.risk.writer import run_transaction, write_map


def export_frm(database: Database, request: ExportRequest) -> Job:
    """The runs that start in the period; if none does, the maps that hold for it."""
    with database.read() as connection:
        started = maps_in(connection, request.period, request.source, by="run")
        found = started or maps_in(connection, request.period, request.source, by="time")
    if not found:
        raise request.nothing_stored("frm")
    if not started:
        yield Notice("No run starts at that time, so these are the maps that hold for it.")
    for done, each in enumerate(found, 1):
        yield from _export(database, each.run, each.day, request.folder)
        yield Progress(done, len(found))


def writing_maps(job: Job, database: Database, folder: Path) -> Job:
    """The job, with each map that it stores written out at once."""
    for step in job:
        yield step
        if isinstance(step, StoredMap):
            run = Run(step.source, step.window, step.run, reanalysis=step.lead == 0)
            yield from _export(database, run, step.day, folder)


def frm_content(file: Hdf5File) -> partial[Iterator[Result | Notice]]:
    """Reads the file, and returns the function that stores it."""
    return partial(_store, read_frm(file), file.source.name)


def _store(product: FrmProduct, name: str, database: Database) -> Iterator[Result | Notice]:
    run, day, fields = product.run, product.day, product.fields
    stale = bool((fields["flag"] == Flag.STALE).any())
    with run_transaction(database, run, [day]) as connection:
        # The map that a file was exported from is more exact, and can be brought up to date.
        is_computed_here = any(
            each.day == day and read_weather(connection, each)
            for each in maps_of_run(connection, run)
        )
        changed = not is_computed_here and write_map(
            connection, run, day, fields, product.provenance, product.table, stale=stale
        )
    if product.has_five_classes:
        yield Notice(
            f"{name} has five classes of risk, which are not lsafire's three."
            " Its indices are stored, and its classes are not."
        )
    yield StoredMap.of(run, day, fields, changed)


def _export(database: Database, run: Run, day: date, folder: Path) -> Job:
    with database.read() as connection:
        products = [
            FrmProduct(
                run,
                day,
                read_fields(connection, [each], FIELDS, each.area),
                read_provenance(connection, each),
                class_table(connection, each.class_table_id) if each.class_table_id else None,
            )
            for each in maps_of_run(connection, run)
            if each.day == day
        ]
    for product in products:
        try:
            path, lost = write_frm(folder, product)
        except InputError as error:
            yield error
        else:
            yield WrittenFile(path)
            if lost:
                yield Notice(
                    f"{lost:,} values are too large for {path.name}, and are missing in it."
                )
