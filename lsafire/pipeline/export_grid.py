"""Writes stored hours as FRP-GRID files."""

from datetime import datetime

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.lsasaf.frp_grid import power_left_out, write_frp_grid
from lsafire.pipeline.export_request import ExportRequest, WrittenFile
from lsafire.pipeline.outcome import Job, Notice, Progress
from lsafire.science.energy.frp_grid import GridSource
from lsafire.science.slot import Service
from lsafire.store.database import Database
from lsafire.store.energy.grid import list_grid_hours, read_grid_hour


def export_grid(database: Database, request: ExportRequest) -> Job:
    with database.read() as connection:
        hours = [
            (time, service)
            for service in request.services
            for time in list_grid_hours(connection, request.period, service, _source(request))
        ]
    if not hours:
        raise request.nothing_stored("frp-grid")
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
    which = f"The grid of {time:%Y-%m-%d %H:%M}"
    if np.isnan(hour.cells.frp).all():
        yield Notice(f"{which} has no GFRP: that needs the quality flags of all its slots.")
    if beyond := power_left_out(hour):
        yield Notice(f"{which} leaves out {beyond:,.1f} MW, which lie beyond the format's cells.")


def _source(request: ExportRequest) -> GridSource | None:
    return GridSource(request.source) if request.source else None
