"""Stores the Fire Risk Maps of LSA SAF files."""

from collections.abc import Iterator
from functools import partial

from lsafire.formats.lsasaf.frm import FrmProduct, read_frm
from lsafire.formats.lsasaf.frm_netcdf import is_frm_netcdf, read_frm_netcdf
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.pipeline.results import Result
from lsafire.pipeline.risk.job import StoredMap
from lsafire.science.risk.maps import Flag
from lsafire.store.postgres.database import Database
from lsafire.store.risk.history import maps_of_run, read_weather
from lsafire.store.risk.writer import run_transaction, write_map


def frm_content(file: Hdf5File) -> partial[Iterator[Result]]:
    """Reads the file, and returns the function that stores it."""
    return partial(_store_all, read_frm_netcdf(file) if is_frm_netcdf(file) else [read_frm(file)])


def _store_all(products: list[FrmProduct], database: Database) -> Iterator[Result]:
    return (_store(product, database) for product in products)


def _store(product: FrmProduct, database: Database) -> Result:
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
    return StoredMap.of(run, day, fields, changed)
