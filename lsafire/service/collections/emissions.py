"""`emissions`: fields of power, fuel burnt and smoke, as GFAS names them."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import timedelta

import shapely

from lsafire.science.arrays import Integers
from lsafire.science.energy.cells import cell_areas
from lsafire.science.energy.emissions import Fluxes, watch_cells
from lsafire.science.energy.steps import as_steps
from lsafire.science.energy.sums import Selection
from lsafire.science.gridded import Axes, Field, Gridded, Quantity
from lsafire.service.call import Call
from lsafire.service.coverages.api import coverage_api
from lsafire.service.coverages.source import CoverageSource, Offer
from lsafire.service.declaration import Collection, Parameter
from lsafire.service.energy import asking
from lsafire.service.energy.extent import cells_in_view, frp_extent, offered_cells
from lsafire.service.energy.quantities import CELL_AREA, EMISSIONS, SERIES, SLOTS_FILLED
from lsafire.service.errors import RequestError
from lsafire.settings import Settings
from lsafire.store.bounds import Period
from lsafire.store.database import Connection
from lsafire.store.energy.emissions import read_burning
from lsafire.store.energy.ledger import read_ledger, read_skies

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
    *asking.SELECTION,
)


def collection(settings: Settings) -> Collection:
    source = CoverageSource(
        _quantities, lambda call: cells_in_view(call, FINEST), _offer, PARAMETERS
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


def _fills(call: Call) -> bool:
    return call.choice("fill", ("none", "mean")) == "mean"


def _quantities(call: Call) -> list[Quantity]:
    return [*EMISSIONS.values(), *([SLOTS_FILLED] if _fills(call) else [])]


def _resolution(call: Call) -> float:
    asked = call.number("resolution", FINEST, COARSEST) or FINEST
    cells = round(90 / asked)
    if abs(cells * asked - 90) > 1e-3:
        raise RequestError(f"resolution must divide 90 degrees, as 0.25 does. {asked:g} does not.")
    return 90 / cells


@contextmanager
def _offer(call: Call, period: Period) -> Iterator[Offer]:
    selection, axes = asking.read_selection(call), offered_cells(call, _resolution(call))
    with call.database.read() as connection:
        edges = _edges(call, connection, period, selection)
        yield Offer(
            axes,
            as_steps(edges),
            lambda cells, names: _read(call, connection, selection, edges, cells, names),
        )


def _edges(call: Call, connection: Connection, asked: Period, selection: Selection) -> Integers:
    """Without a period, the step that starts the last day with a slot."""
    period = asking.closed_period(connection, asked, selection)
    assert period.start
    assert period.end
    is_daily = period.end - period.start >= DAY - selection.service.repeat_cycle
    if asked == Period():
        midnight = period.end.replace(hour=0, minute=0, second=0)
        asked = period = Period(midnight, midnight)
        is_daily = True
    step = asking.read_step(call, selection, int((DAY if is_daily else HOUR).total_seconds()))
    return asking.step_edges(call, asked, period, step, selection)


def _read(
    call: Call,
    connection: Connection,
    selection: Selection,
    edges: Integers,
    axes: Axes,
    names: Sequence[str],
) -> Gridded:
    energy, factors = call.settings.energy, call.settings.emissions
    adjusted, fills = bool(call.boolean("adjusted")), _fills(call)
    ledger = read_ledger(connection, selection, int(edges[0]), int(edges[-1]))
    remedy = "Ask for a shorter period or a smaller area"
    asking.check_pixels_to_sum(call, ledger, shapely.box(*axes.box).area, remedy)
    if "offire" in names:
        remedy = "Ask for a shorter period, or for properties other than offire"
        asking.check_skies_to_read(call, ledger, remedy)
    small_fires = energy.small_fires if adjusted else None
    burning = read_burning(connection, axes, edges, ledger, factors.tropics_latitude, small_fires)
    skies = read_skies(connection, ledger) if "offire" in names else ()
    watch = watch_cells(axes, edges, ledger, skies, burning)
    fluxes = Fluxes(axes, burning, watch, adjusted, fills, energy.dry_matter, factors)
    quantities = {each.name: each for each in _quantities(call)}
    attributes = {
        "title": "Fire emissions from Meteosat's fire radiative power",
        **asking.provenance(ledger),
        "adjustment": "for cloud and small fires" if adjusted else "none",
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
        per_step=(Field(SERIES["slots_expected"], watch.slots_expected[:, 0].astype(float)),),
    )
