"""Stores the Fire Risk Maps of LSA SAF files."""

from collections.abc import Iterator
from functools import partial

from lsafire.formats.lsasaf.frm import FrmProduct, read_frm
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.pipeline.results import Notice, Result
from lsafire.pipeline.risk.job import StoredMap
from lsafire.science.risk.maps import Flag
from lsafire.store.postgres.database import Database
from lsafire.store.risk.history import maps_of_run, read_weather
from lsafire.store.risk.writer import run_transaction, write_map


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
