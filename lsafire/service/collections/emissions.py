"""`emissions`: fields of power, fuel burnt and smoke, as GFAS names them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from functools import partial

import numpy as np
import shapely

from lsafire.model.arrays import Integers
from lsafire.model.bounds import Period
from lsafire.model.gridded import Axes, Field, Gridded, LazyField, Quantity
from lsafire.science.energy.area import Area, polygons_of
from lsafire.science.energy.cells import cell_areas
from lsafire.science.energy.emissions import Fluxes, FluxRules
from lsafire.science.energy.steps import as_steps
from lsafire.science.energy.sums import PixelFilter
from lsafire.science.regridding import cut
from lsafire.science.surface.countries import COASTAL_REACH_DEGREES
from lsafire.service.coverages.api import coverage_api
from lsafire.service.coverages.source import CoverageSource, Offer
from lsafire.service.energy import caveats, parameters
from lsafire.service.energy.emission_gaps import Gaps
from lsafire.service.energy.parameters import cells_in_view, frp_extent, offered_cells
from lsafire.service.energy.quantities import (
    CELL_AREA,
    EMISSIONS,
    FURTHER_EMISSIONS,
    SERIES,
    SLOTS_FILLED,
)
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.routes import Collection, Parameter
from lsafire.service.regions import find_region
from lsafire.settings import Settings
from lsafire.store.energy.emissions import read_cell_power
from lsafire.store.energy.ledger import read_ledger, read_skies
from lsafire.store.postgres.database import Connection

FINEST, COARSEST = 0.1, 30.0  # degrees
DAY, HOUR = timedelta(days=1), timedelta(hours=1)
FILLS, LAYOUTS = ("none", "mean", "zero"), ("cf", "coards")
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
        "true adjusts the fluxes for cloud and, with SEVIRI, for small fires. They are then null"
        " without flags.",
        {"type": "boolean", "default": False},
    ),
    Parameter(
        "fill",
        "mean gives a step's missing slots the mean of its others, and adds slots_filled. zero"
        " takes what was not observed as free of fire. mean,zero does one and then the other.",
        {"type": "string", "enum": [*FILLS, "mean,zero"], "default": "none"},
    ),
    Parameter(
        "region",
        "Only the fires of a country, a window or one of your regions, such as AGO. Without a bbox,"
        " the answer covers that region.",
    ),
    Parameter(
        "layout",
        "coards is the netCDF that chemistry models read: all species, rows from south to north,"
        " and no nulls. A period with gaps then needs fill.",
        {"type": "string", "enum": list(LAYOUTS), "default": LAYOUTS[0]},
    ),
    *parameters.SELECTION,
)
OPTIONAL = (*FURTHER_EMISSIONS.values(), SERIES["slots_capped"])


def collection(settings: Settings) -> Collection:
    source = CoverageSource(
        [*EMISSIONS.values(), SLOTS_FILLED],
        lambda context: cells_in_view(context, FINEST),
        _offer,
        PARAMETERS,
        _quantities,
        OPTIONAL,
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


def _fills(context: RequestContext) -> list[str]:
    return context.names("fill", FILLS) or []


def _is_coards(context: RequestContext) -> bool:
    return context.choice("layout", LAYOUTS) == "coards"


def _quantities(context: RequestContext) -> list[Quantity]:
    return [
        *EMISSIONS.values(),
        *([SLOTS_FILLED] if "mean" in _fills(context) else []),
        *(FURTHER_EMISSIONS.values() if _is_coards(context) else []),
    ]


def _resolution(context: RequestContext) -> float:
    asked = context.number("resolution", FINEST, COARSEST) or FINEST
    cells = round(90 / asked)
    if abs(cells * asked - 90) > 1e-3:
        raise RequestError(f"resolution must divide 90 degrees, as 0.25 does. {asked:g} does not.")
    return 90 / cells


@contextmanager
def _offer(context: RequestContext, period: Period) -> Iterator[Offer]:
    selection = parameters.read_selection(context, period)
    axes = offered_cells(context, _resolution(context))
    with context.database.read() as connection:
        key = context.text("region")
        region, name = find_region(connection, key) if key is not None else (None, "")
        if region and not context.text("bbox"):
            axes = _cells_of(region, axes)
        edges = _edges(context, connection, period, selection)
        read = partial(_read, context, connection, selection, edges, region, name)
        yield Offer(axes, as_steps(edges), read, sparse=True, coards=_is_coards(context))


def _cells_of(region: Area, observed: Axes) -> Axes:
    """With a margin, because a country's fires can lie off its coast."""
    part = polygons_of(region.outline & shapely.box(*observed.box))
    margin = 2 * COASTAL_REACH_DEGREES * np.array([-1, -1, 1, 1])
    if part.is_empty or not (cells := cut(observed, tuple(part.bounds + margin))):
        raise RequestError("No stored slot observed that region. See the collection's extent.", 404)
    return cells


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
    region: Area | None,
    region_name: str,
    axes: Axes,
    names: Sequence[str],
) -> Gridded:
    energy, factors = context.settings.energy, context.settings.emissions
    adjusted, fills, steps = bool(context.boolean("adjusted")), _fills(context), as_steps(edges)
    ledger = read_ledger(connection, selection, int(edges[0]), int(edges[-1]))
    outline = shapely.box(*axes.box)
    if region and (outline := polygons_of(region.outline & outline)).is_empty:
        raise RequestError("region lies outside the area asked for. Leave out bbox or subset.")
    remedy = "Ask for a shorter period or a smaller area"
    parameters.check_pixels_to_sum(context, ledger, outline.envelope.area, remedy)
    if "offire" in names:
        remedy = "Ask for a shorter period, or for properties other than offire"
        parameters.check_skies_to_read(context, ledger, remedy)
    small_fires = energy.small_fires if adjusted else None
    power = read_cell_power(connection, axes, edges, ledger, region, factors, small_fires)
    gaps = Gaps.of(outline, edges, ledger, power, adjusted)
    if coards := _is_coards(context):
        gaps.refuse_unfilled(fills)
    unobserved = 0.0 if coards or "zero" in fills else np.nan
    needs_flags = adjusted and not coards  # there, a lack of flags has been refused
    rules = FluxRules(needs_flags, "mean" in fills, unobserved, energy.dry_matter, factors)
    fluxes = Fluxes(axes, edges, ledger, power, partial(read_skies, connection), rules)
    filling = {"mean": "the mean of the step's observed slots", "zero": "zero where unobserved"}
    attributes = {
        "title": "Fire emissions from Meteosat's fire radiative power",
        **parameters.provenance(ledger),
        **({"region": region_name} if region else {}),
        "adjustment": parameters.adjustment(selection.service) if adjusted else "none",
        "gap_filling": ", then ".join(text for k, text in filling.items() if k in fills) or "none",
        **parameters.factors_used(context, [name.removesuffix("fire") for name in names]),
        **({"comment": "Fluxes are zero under unbroken cloud. See offire."} if coards else {}),
        **caveats.as_attribute(gaps.in_words("mean" in fills, as_zero=unobserved == 0)),
    }
    quantities = {each.name: each for each in (*_quantities(context), *OPTIONAL)}
    return Gridded(
        axes,
        steps,
        tuple(LazyField(quantities[name], partial(fluxes.layer, name)) for name in names),
        attributes,
        per_cell=(Field(CELL_AREA, cell_areas(axes)),),
        per_step=(Field(SERIES["slots_expected"], fluxes.slots_expected.astype(float)),),
    )
