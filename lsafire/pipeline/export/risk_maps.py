"""Writes stored Fire Risk Maps as LSA SAF HDF5 files."""

from datetime import date
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.lsasaf.frm import FrmProduct, write_frm
from lsafire.pipeline.export.request import ExportRequest, WrittenFile
from lsafire.pipeline.results import Job, Notice, Progress
from lsafire.pipeline.risk.job import StoredMap
from lsafire.science.risk.maps import ALL_FIELDS, FIELDS, Run
from lsafire.store.postgres.database import Database
from lsafire.store.risk.history import maps_in, maps_of_run, read_provenance
from lsafire.store.risk.reader import class_table, read_fields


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


def _export(database: Database, run: Run, day: date, folder: Path) -> Job:
    with database.read() as connection:
        products = [
            FrmProduct(
                run,
                day,
                read_fields(
                    connection, [each], ALL_FIELDS if each.has_five_classes else FIELDS, each.area
                ),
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
