"""Writes stored slots, hours and risk maps as LSA SAF files."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from lsafire.errors import InputError, LsafireError
from lsafire.formats.lsasaf.fdm import write_fdm_classes, write_fdm_metadata
from lsafire.formats.lsasaf.frp_grid import power_left_out, too_large_in_grid, write_frp_grid
from lsafire.formats.lsasaf.frp_list import too_large, write_frp_list
from lsafire.formats.lsasaf.frp_quality import write_frp_quality
from lsafire.formats.lsasaf.header import DISKS
from lsafire.formats.lsasaf.mtg_writing import write_mtg_netcdf
from lsafire.imagers.fci import HIGH_RESOLUTION
from lsafire.model.bounds import Period
from lsafire.model.pixels import FrpPixels
from lsafire.model.slot import Product, Service, Slot
from lsafire.model.slot_parts import SlotPart
from lsafire.pipeline.export.request import ExportRequest, WrittenFile
from lsafire.pipeline.export.risk_maps import export_frm
from lsafire.pipeline.ingest.slots import read_part
from lsafire.pipeline.results import Job, Notice, Progress
from lsafire.pipeline.storing import StoredProduct
from lsafire.science.energy.frp_grid import GridSource, hour_of
from lsafire.settings import Settings
from lsafire.store.energy.grid import list_grid_hours, read_grid_hour
from lsafire.store.postgres.database import Database
from lsafire.store.slots.reader import list_slots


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
            if step.service in DISKS:
                hours.add((hour_of(step.time), step.service, step.source))
    for time, service, source in sorted(hours):
        yield from export_hour(database, time, service, replace(request, source=source))


def export_slots(product: Product, database: Database, request: ExportRequest) -> Job:
    with database.read() as connection:
        found = list_slots(connection, product, request.period, request.services, request.source)
    if not found:
        raise request.nothing_stored(product)
    for done, listed in enumerate(found, 1):
        yield from export_slot(database, listed.slot, product, request)
        yield Progress(done, len(found))


def export_slot(database: Database, slot: Slot, product: Product, request: ExportRequest) -> Job:
    with database.read() as connection:
        part = read_part(connection, slot, product)
    try:
        if part is not None:
            yield from _write(part, request)
    except InputError as error:
        yield error


def _write(part: SlotPart, request: ExportRequest) -> Iterator[WrittenFile | Notice]:
    slot = part.origin.slot
    if slot.service == HIGH_RESOLUTION:
        yield WrittenFile(write_mtg_netcdf(request.folder, part))
    elif slot.service in DISKS:
        yield from _write_msg(part, request)
    else:
        yield Notice(f"The slot {slot} is not written: its service has no official file format.")


def _write_msg(part: SlotPart, request: ExportRequest) -> Iterator[WrittenFile | Notice]:
    if isinstance(part.pixels, FrpPixels):
        yield WrittenFile(write_frp_list(request.folder, part))
        yield from _note_losses(f"the slot {part.origin.slot}", too_large(part.pixels))
        write_image, image = write_frp_quality, "quality flags"
    else:
        yield WrittenFile(write_fdm_metadata(request.folder, part, request.minimize_metadata))
        write_image, image = write_fdm_classes, "classes"
    if part.flags:
        yield WrittenFile(write_image(request.folder, part))
    else:
        yield Notice(f"The slot {part.origin.slot} has no {image} stored, so it has no such file.")


def _note_losses(where: str, counts: dict[str, int]) -> Iterator[Notice]:
    if lost := ", ".join(f"{count:,} of {name}" for name, count in counts.items()):
        yield Notice(f"In {where}, values too large for the format are written as missing: {lost}.")


def export_grid(database: Database, request: ExportRequest) -> Job:
    with database.read() as connection:
        hours = [
            (time, service)
            for service in request.services
            for time in list_grid_hours(connection, request.period, service, _source(request))
        ]
    if not hours:
        raise request.nothing_stored("frp-grid")
    if others := " and ".join(sorted({service for _, service in hours if service not in DISKS})):
        hours = [(time, service) for time, service in hours if service in DISKS]
        remark = f"FRP-GRID has no official file format for {others}. The API gives it as netCDF."
        if not hours:
            raise LsafireError(remark)
        yield Notice(remark)
    for done, (time, service) in enumerate(hours, 1):
        yield from export_hour(database, time, service, request)
        yield Progress(done, len(hours))


def export_hour(
    database: Database, time: datetime, service: Service, request: ExportRequest
) -> Job:
    small_fires = request.settings.energy.small_fires
    with database.read() as connection:
        hour = read_grid_hour(connection, time, small_fires, service, _source(request))
    if hour is None:
        return
    try:
        yield WrittenFile(write_frp_grid(request.folder, hour))
    except InputError as error:
        yield error
        return
    yield from _note_losses(f"the grid of {time:%Y-%m-%d %H:%M}", too_large_in_grid(hour))
    which = f"The grid of {time:%Y-%m-%d %H:%M}"
    if np.isnan(hour.cells.frp).all():
        yield Notice(f"{which} has no GFRP: that needs the quality flags of all its slots.")
    if beyond := power_left_out(hour):
        yield Notice(f"{which} leaves out {beyond:,.1f} MW, which lie beyond the format's cells.")


def _source(request: ExportRequest) -> GridSource | None:
    return GridSource(request.source) if request.source else None


EXPORTERS: dict[str, Callable[[Database, ExportRequest], Job]] = {
    "fdm": partial(export_slots, Product.FDM),
    "frp-pixel": partial(export_slots, Product.FRP_PIXEL),
    "frp-grid": export_grid,
    "frm": export_frm,
}
