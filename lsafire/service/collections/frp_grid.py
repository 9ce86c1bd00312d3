"""`frp-grid`: hourly fire radiative power on 5 degree cells, by the method of FRP-GRID."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial

import numpy as np

from lsafire.imagers import SERVICES
from lsafire.model.arrays import Mask
from lsafire.model.bounds import Extent, Period
from lsafire.model.gridded import Axes, Field, Gridded, Step
from lsafire.model.slot import Service
from lsafire.science.energy.cells import GRID_CELLS, cell_centres, cell_numbers
from lsafire.science.energy.clear_sky import LEAST_CLEAR
from lsafire.science.energy.frp_grid import HOUR, GridSource, hour_of
from lsafire.science.energy.steps import as_time, slots_within
from lsafire.service.coverages.api import coverage_api
from lsafire.service.coverages.source import CoverageSource, Offer
from lsafire.service.energy import caveats, parameters
from lsafire.service.energy.caveats import caveat
from lsafire.service.energy.parameters import cells_in_view, frp_extent, offered_cells
from lsafire.service.energy.quantities import GRID
from lsafire.service.features.api import features_api
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import over_limit
from lsafire.service.http.routes import Collection, Parameter
from lsafire.settings import Settings
from lsafire.store.energy.grid import (
    default_grid_service,
    grid_features,
    grid_period,
    read_grid_values,
)
from lsafire.store.features.query import FeatureQuery
from lsafire.store.features.table import FeatureTable, Property
from lsafire.store.ids import time_of_grid_cell
from lsafire.store.postgres.database import Connection

SOURCE = Parameter(
    "source",
    "The grid made from this source's slots, or lsasaf-grid for official FRP-GRID files."
    " By default, the one grid of each hour that counts no fire twice.",
    {"type": "string", "enum": [each.value for each in GridSource]},
)
HOUR_SECONDS = int(HOUR.total_seconds())


def collection(settings: Settings) -> Collection:
    coverage = CoverageSource(
        list(GRID.values()),
        lambda context: cells_in_view(context, GRID_CELLS.x_step),
        _offer,
        (parameters.SERVICE, SOURCE),
    )
    return Collection(
        "frp-grid",
        "FRP-GRID",
        "The mean fire radiative power of each hour on 5 degree cells, as observed and as adjusted"
        " for cloud and, with SEVIRI, for small fires. The value of 13:00 is that of the slots"
        " after 12:00, up to 13:00.",
        ("fire radiative power", "FRP", "FRP-GRID", "biomass burning"),
        _extent,
        (features_api(_table(settings), settings), coverage_api(coverage)),
    )


def _table(settings: Settings) -> FeatureTable:
    measured = (
        Property(each.name, f"{each.title}. {each.description}".strip(), each.unit)
        for each in GRID.values()
    )
    return FeatureTable(
        grid_features(settings.energy.small_fires),
        (
            Property(
                "time", "The hour's last slot: 13:00 stands for those after 12:00, up to 13:00."
            ),
            *measured,
            Property("fre", "The observed energy of the hour's slots.", "MJ"),
            Property("source", SOURCE.description, choices=tuple(map(str, GridSource))),
            Property("service", parameters.SERVICE.description, choices=tuple(SERVICES)),
            Property("counted", "Whether this is the grid that counts in its hour and service."),
            Property("capped", f"Whether frp is divided by {LEAST_CLEAR:g}, as less was clear."),
        ),
        time_of_id=time_of_grid_cell,
        implied=(
            ("counted", True, ("counted", "source", "id")),
            ("service", _implied_service, ("service", "id")),
        ),
    )


def _implied_service(connection: Connection, selection: FeatureQuery) -> str:
    source = selection.equal.get("source")
    grid_source = GridSource(str(source)) if source else None
    return default_grid_service(connection, selection.period, grid_source)


def _extent(context: RequestContext) -> Extent:
    with context.database.read() as connection:
        period = grid_period(connection)
    return Extent(frp_extent(context).box, period)


@contextmanager
def _offer(context: RequestContext, period: Period) -> Iterator[Offer]:
    axes = offered_cells(context, GRID_CELLS.x_step)
    name = context.choice("source", list(GridSource))
    source = GridSource(name) if name else None
    default = partial(default_grid_service, period=period, source=source)
    service = parameters.read_service(context, default)
    with context.database.read() as connection:
        stored = period if period.start and period.end else grid_period(connection, service, source)
        hours = _hours(context, period, stored, service)
        steps = tuple(_step(as_time(hour), service) for hour in hours)
        yield Offer(
            axes,
            steps,
            lambda cells, names: _read(context, connection, service, source, steps, cells, names),
        )


def _hours(context: RequestContext, asked: Period, stored: Period, service: Service) -> range:
    """The hours of the period, in seconds since 1970.

    A period between two hours gives the hour that its slots belong to. Without a period, it is the
    last stored hour.
    """
    if not (stored.start and stored.end):
        return range(0)
    first = stored.end if asked == Period() else asked.start or stored.start
    last = asked.end or stored.end
    if first > last:
        return range(0)
    parameters.check_years(first, last)
    slot, end = slots_within(first, last, int(service.repeat_cycle.total_seconds()))
    start = int(hour_of(as_time(slot)).timestamp())
    hours = range(start, max(end, start + 1), HOUR_SECONDS)
    if len(hours) > (limit := context.settings.service.max_grid_hours):
        raise over_limit("Hours", len(hours), limit, "max_grid_hours", "Ask for a shorter period")
    return hours


def _step(time: datetime, service: Service) -> Step:
    end = time + service.repeat_cycle
    return Step(end - HOUR, end, label=time)


def _read(
    context: RequestContext,
    connection: Connection,
    service: Service,
    source: GridSource | None,
    steps: tuple[Step, ...],
    axes: Axes,
    names: Sequence[str],
) -> Gridded:
    cells = cell_numbers(GRID_CELLS, *cell_centres(axes))
    period, small_fires = Period(steps[0].time, steps[-1].time), context.settings.energy.small_fires
    read = list(dict.fromkeys([*names, "slots_observed", "clear_fraction", "frp_observed"]))
    time, cell, sources, *columns = read_grid_values(
        connection, period, cells, read, small_fires, service, source
    )
    hour = (time - int(steps[0].time.timestamp())) // HOUR_SECONDS
    rows, fields = dict(zip(read, columns, strict=True)), []
    for name in names:
        values = np.full((len(steps), len(cells)), 0 if name == "slots_observed" else np.nan, float)
        values[hour, np.searchsorted(cells, cell)] = rows[name]
        fields.append(Field(GRID[name], values.reshape(-1, *axes.shape)))

    def has(chosen: Mask | slice) -> Mask:
        return np.isin(np.arange(len(steps)), hour[chosen])

    is_short = rows["slots_observed"] < HOUR / service.repeat_cycle
    said = [
        caveat(caveats.UNOBSERVED, steps, ~has(slice(None)), "Their power is null, not zero."),
        caveat(caveats.INCOMPLETE, steps, has(is_short), "See slots_observed."),
    ]
    if {"frp", "frp_uncertainty"} & {*names}:
        clear, has_fire = rows["clear_fraction"], rows["frp_observed"] > 0
        is_capped = has_fire & (clear > 0) & (clear < LEAST_CLEAR)
        said += [
            caveat(caveats.NO_FLAGS, steps, has(has_fire & np.isnan(clear)), "Their frp is null."),
            caveat(caveats.CAPPED, steps, has(is_capped), "clear_fraction shows where."),
        ]
    attributes = {
        "title": "Hourly fire radiative power on 5 degree cells",
        "source": ", ".join(np.unique(sources).tolist()) or "no stored slot",
        **parameters.service_attributes(service),
        **caveats.as_attribute(said),
    }
    return Gridded(axes, steps, tuple(fields), attributes)
