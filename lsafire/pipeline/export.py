"""Writes stored products as LSA SAF HDF5."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from lsafire.pipeline.export_grid import export_grid, export_hour
from lsafire.pipeline.export_request import ExportRequest
from lsafire.pipeline.export_slots import export_slot, export_slots
from lsafire.pipeline.outcome import Job
from lsafire.pipeline.risk_files import export_frm
from lsafire.pipeline.storing import StoredProduct
from lsafire.science.energy.frp_grid import hour_of
from lsafire.science.slot import Product, Slot
from lsafire.settings import Settings
from lsafire.store.bounds import Period
from lsafire.store.database import Database

EXPORTERS: dict[str, Callable[[Database, ExportRequest], Job]] = {
    "fdm": partial(export_slots, Product.FDM),
    "frp-pixel": partial(export_slots, Product.FRP_PIXEL),
    "frp-grid": export_grid,
    "frm": export_frm,
}


def writing_files(
    job: Job, database: Database, folder: Path, settings: Settings, minimize_metadata: bool
) -> Job:
    """The job, with each slot that it stores written out at once, and their hours at the end."""
    request = ExportRequest(Period(), folder, settings, minimize_metadata=minimize_metadata)
    hours = set()
    for step in job:
        yield step
        if isinstance(step, StoredProduct):
            slot = Slot(step.time, step.source, step.service)
            yield from export_slot(database, slot, step.product, request)
            hours.add((hour_of(step.time), step.service, step.source))
    for time, service, source in sorted(hours):
        yield from export_hour(database, time, service, replace(request, source=source))
