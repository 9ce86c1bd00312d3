"""`emissions`: fields of power, fuel burnt and smoke, as GFAS names them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import timedelta

import shapely

from lsafire.model.arrays import Integers
from lsafire.model.bounds import Period
from lsafire.model.gridded import Axes, Field, Gridded, Quantity
from lsafire.science.energy.cells import cell_areas
from lsafire.science.energy.emissions import Fluxes, cell_coverage
from lsafire.science.energy.steps import as_steps
from lsafire.science.energy.sums import PixelFilter
from lsafire.service.coverages.api import coverage_api
from lsafire.service.coverages.source import CoverageSource, Offer
from lsafire.service.energy import parameters
from lsafire.service.energy.parameters import cells_in_view, frp_extent, offered_cells
from lsafire.service.energy.quantities import CELL_AREA, EMISSIONS, SERIES, SLOTS_FILLED
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.routes import Collection, Parameter
from lsafire.settings import Settings
from lsafire.store.energy.emissions import read_cell_power
from lsafire.store.energy.ledger import read_ledger, read_skies
from lsafire.store.postgres.database import Connection

FINEST, COARSEST = 0.1, 30.0  # degrees
DAY, HOUR = timedelta(days=1), timedelta(hours=1)
PARAMETERS = (
    Parameter(
        "step",
        "An ISO 8601 duration, from one slot to a month. By default, P1D for a period of a day or"
        " more, and else PT1H.",
    ),
    Parameter(
        "resolution",
        "The side of a cell in degrees, which must divide 90.",
        {"type": "number", "minimum": FINEST, "maximum": COARSEST, "default": FINEST},
    ),
    Parameter(
        "adjusted",
        "true adjusts the fluxes for cloud and small fires. They are then null without flags.",
        {"type": "boolean", "default": False},
    ),
    Parameter(
        "fill",
        "mean gives a step's missing slots the mean of its others, and adds slots_filled.",
        {"type": "string", "enum": ["none", "mean"], "default": "none"},
    ),
    *parameters.SELECTION,
)


def collection(settings: Settings) -> Collection:
    source = CoverageSource(
        [*EMISSIONS.values(), SLOTS_FILLED],
        lambda context: cells_in_view(context, FINEST),
        _offer,
        PARAMETERS,
        _quantities,
    )
    return Collection(
        "emissions",
        "Fire emissions",
        "Fields of fire radiative power, dry matter burnt, carbon, trace gases and aerosols, with"
        " the names and units of GFAS, on cells of 0.1 degree or more.",
        ("emissions", "biomass burning", "smoke", "GFAS", "fire radiative power"),
        frp_extent,
        (coverage_api(source),),
    )


def _fills(context: RequestContext) -> bool:
    return context.choice("fill", ("none", "mean")) == "mean"


def _quantities(context: RequestContext) -> list[Quantity]:
    return [*EMISSIONS.values(), *([SLOTS_FILLED] if _fills(context) else [])]


def _resolution(context: RequestContext) -> float:
    asked = context.number("resolution", FINEST, COARSEST) or FINEST
    cells = round(90 / asked)
    if abs(cells * asked - 90) > 1e-3:
        raise RequestError(f"resolution must divide 90 degrees, as 0.25 does. {asked:g} does not.")
    return 90 / cells


@contextmanager
def _offer(context: RequestContext, period: Period) -> Iterator[Offer]:
    selection, axes = (
        parameters.read_selection(context, period),
        offered_cells(context, _resolution(context)),
    )
    with context.database.read() as connection:
        edges = _edges(context, connection, period, selection)
        yield Offer(
            axes,
            as_steps(edges),
            lambda cells, names: _read(context, connection, selection, edges, cells, names),
        )


def _edges(
    context: RequestContext, connection: Connection, asked: Period, selection: PixelFilter
) -> Integers:
    """The edges of the steps. Without a period: one step, from midnight of the last stored day."""
    period = parameters.closed_period(connection, asked, selection)
    assert period.start
    assert period.end
    is_daily = period.end - period.start >= DAY - selection.service.repeat_cycle
    if asked == Period():
        midnight = period.end.replace(hour=0, minute=0, second=0)
        asked = period = Period(midnight, midnight)
        is_daily = True
    step = parameters.read_step(
        context, selection, int((DAY if is_daily else HOUR).total_seconds())
    )
    return parameters.step_edges(context, asked, period, step, selection)


def _read(
    context: RequestContext,
    connection: Connection,
    selection: PixelFilter,
    edges: Integers,
    axes: Axes,
    names: Sequence[str],
) -> Gridded:
    energy, factors = context.settings.energy, context.settings.emissions
    adjusted, fills = bool(context.boolean("adjusted")), _fills(context)
    ledger = read_ledger(connection, selection, int(edges[0]), int(edges[-1]))
    remedy = "Ask for a shorter period or a smaller area"
    parameters.check_pixels_to_sum(context, ledger, shapely.box(*axes.box).area, remedy)
    if "offire" in names:
        remedy = "Ask for a shorter period, or for properties other than offire"
        parameters.check_skies_to_read(context, ledger, remedy)
    small_fires = energy.small_fires if adjusted else None
    power = read_cell_power(connection, axes, edges, ledger, factors.tropics_latitude, small_fires)
    skies = read_skies(connection, ledger) if "offire" in names else ()
    coverage = cell_coverage(axes, edges, ledger, skies, power)
    fluxes = Fluxes(axes, power, coverage, adjusted, fills, energy.dry_matter, factors)
    quantities = {each.name: each for each in _quantities(context)}
    attributes = {
        "title": "Fire emissions from Meteosat's fire radiative power",
        **parameters.provenance(ledger),
        "adjustment": parameters.adjustment(selection.service) if adjusted else "none",
        "gap_filling": "the mean of the step's observed slots" if fills else "none",
        "dry_matter_kg_per_MJ": str(energy.dry_matter),
        "emission_factors": json.dumps(asdict(factors)),
    }
    return Gridded(
        axes,
        as_steps(edges),
        tuple(Field(quantities[name], fluxes.field(name)) for name in names),
        attributes,
        per_cell=(Field(CELL_AREA, cell_areas(axes)),),
        per_step=(Field(SERIES["slots_expected"], coverage.slots_expected[:, 0].astype(float)),),
    )
