"""Reads which slots, pixels and steps a client wants summed."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, astuple, replace
from datetime import datetime, timedelta
from functools import partial

from lsafire.imagers import SERVICES
from lsafire.model.arrays import Integers
from lsafire.model.bounds import Period
from lsafire.model.gridded import Axes
from lsafire.model.slot import Product, Service, Source
from lsafire.science.energy.cells import globe
from lsafire.science.energy.species import BIOMES, MAIN_SPECIES, SPECIES
from lsafire.science.energy.steps import StepLength, slots_within
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.science.regridding import cut
from lsafire.service.features.api import slot_extent
from lsafire.service.http.context import SERVICE_HEADER, RequestContext
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.parsing import parse_integer
from lsafire.service.http.routes import Parameter
from lsafire.store.energy.ledger import stored_period
from lsafire.store.events.reading import find_event
from lsafire.store.ids import END, EPOCH
from lsafire.store.postgres.database import Connection
from lsafire.store.slots.services import RULE, default_service

_DURATION = re.compile(
    r"P(?:(\d{1,6})W)?(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,9})S)?)?", re.ASCII
)
_UNIT_SECONDS = (7 * 86400, 86400, 3600, 60, 1)
LONGEST_STEP = timedelta(days=31)
# An area of this many square degrees, about that of southern Africa, can hold all fires of a slot.
SQUARE_DEGREES_OF_ALL_FIRES = 1000

SERVICE = Parameter(
    "service",
    f"The imaging service. By default, {RULE}.",
    {"type": "string", "enum": list(SERVICES)},
)
SELECTION = (
    SERVICE,
    Parameter(
        "source",
        "Only slots of this source. By default, each slot is lsasaf's if stored, else lsafire's.",
        {"type": "string", "enum": [each.value for each in Source]},
    ),
    Parameter(
        "min_confidence",
        "Leaves out pixels of lower confidence.",
        {"type": "number", "minimum": 0, "maximum": 1},
    ),
    Parameter(
        "max_view_zenith",
        "Degrees. Ground seen at a larger angle counts as not observed.",
        {"type": "number", "minimum": 0, "maximum": 90},
    ),
    Parameter(
        "static_sources",
        "false leaves out flares, industry and volcanoes.",
        {"type": "boolean", "default": True},
    ),
)
EVENT = Parameter(
    "event_id",
    "Only the pixels of this event, or of the one that it has joined. An open datetime then ends"
    " where the event does.",
    {"type": "integer"},
)

frp_extent = slot_extent(Product.FRP_PIXEL)


def read_service(context: RequestContext, default: Callable[[Connection], Service]) -> Service:
    """The one that the client named, or else the `default`. The answer's header names it."""
    if name := context.choice("service", list(SERVICES)):
        service = SERVICES[name]
    else:
        with context.database.read() as connection:
            service = default(connection)
    context.headers[SERVICE_HEADER] = service
    return service


def read_selection(context: RequestContext, period: Period) -> PixelFilter:
    source = context.choice("source", list(Source))
    return PixelFilter(
        read_service(context, partial(default_service, period=period, source=source)),
        Source(source) if source else None,
        context.number("min_confidence", 0, 1),
        context.number("max_view_zenith", 0, 90),
        context.boolean("static_sources") is not False,
    )


def read_series_selection(context: RequestContext) -> PixelFilter:
    """As `read_selection`, but the client may name an event, which then decides the service."""
    selection = read_selection(context, context.period())
    if (text := context.text(EVENT.name)) is None:
        return selection
    with context.database.read() as connection:
        event = find_event(connection, parse_integer(EVENT.name, text))
    if event is None:
        raise RequestError(f"There is no event {quoted(text)}. Use an id from fire-events.")
    service = SERVICES[event.service]
    if selection.source or read_service(context, lambda _: service) != service:
        raise RequestError(
            f"That event is of the service {service}, and of the source that counts in each slot."
            " Leave service and source out."
        )
    return replace(selection, service=service, event_id=event.id)


def read_duration(
    context: RequestContext, name: str, selection: PixelFilter, longest: timedelta
) -> int | None:
    """An ISO 8601 duration, in seconds. It must be a whole number of slots."""
    if (text := context.text(name)) is None:
        return None
    if not (match := _DURATION.fullmatch(text.strip().upper())) or not any(match.groups()):
        raise RequestError(
            f"{name} cannot be {quoted(text)}. Write an ISO 8601 duration such as PT15M, PT3H or"
            f" P1D, of at most {_in_days(longest)}."
        )
    seconds = sum(int(n) * unit for n, unit in zip(match.groups("0"), _UNIT_SECONDS, strict=True))
    if seconds == 0 or seconds % selection.slot_seconds:
        raise RequestError(
            f"{name} must be a whole number of slots, which last {selection.slot_seconds // 60}"
            f" minutes in the service {selection.service}. {quoted(text)} is not."
        )
    if seconds > longest.total_seconds():
        raise RequestError(f"{name} must be at most {_in_days(longest)}, not {quoted(text)}.")
    return seconds


def _in_days(duration: timedelta) -> str:
    return "a month (P1M or P31D)" if duration == LONGEST_STEP else f"P{duration.days}D"


def read_step(context: RequestContext, selection: PixelFilter, default_seconds: int) -> StepLength:
    if (context.text("step") or "").strip().upper() == "P1M":
        return StepLength(None)
    return StepLength(read_duration(context, "step", selection, LONGEST_STEP) or default_seconds)


def closed_period(connection: Connection, period: Period, selection: PixelFilter) -> Period:
    """Replaces an open start or end by the time of the first or last slot, or the event's."""
    if period.start and period.end:
        return period
    if (stored := stored_period(connection, selection)) is None:
        whose = f" from {selection.source}" if selection.source else ""
        raise RequestError(f"No FRP slot of the service {selection.service}{whose} is stored.", 404)
    event = None if selection.event_id is None else find_event(connection, selection.event_id)
    first, last = (event.start, event.end) if event else stored
    start = period.start or min(first, period.end or first)
    return Period(start, period.end or max(last, start))


def check_years(first: datetime, last: datetime) -> None:
    if first < EPOCH or last >= END:
        raise RequestError(f"datetime must lie from {EPOCH.year} to {END.year - 1}.")


def step_edges(
    context: RequestContext,
    asked: Period,
    period: Period,
    step: StepLength,
    selection: PixelFilter,
    areas: int = 1,
) -> Integers:
    """The times at which the steps start and end. `period` is `asked` without open ends.

    An instant selects the whole step that starts with its slot. An open end is rounded to a whole
    step. Otherwise days would begin at the hour of the first stored slot, and a last day that is
    only half stored would look complete.
    """
    assert period.start
    assert period.end
    check_years(period.start, period.end)
    start, end = slots_within(period.start, period.end, selection.slot_seconds)
    if asked.start is None:
        start = step.round_start(start)
    if asked.end is None or asked.start == asked.end:
        end = step.round_end(start, end)
    limits = context.settings.service
    if (steps := areas * step.most_steps(start, end)) > limits.max_series_steps:
        remedy = "Ask for a longer step or a shorter period"
        raise over_limit("Steps", steps, limits.max_series_steps, "max_series_steps", remedy)
    if (slots := areas * (end - start) // selection.slot_seconds) > limits.max_series_slots:
        remedy = "Ask for a shorter period"
        raise over_limit("Slots", slots, limits.max_series_slots, "max_series_slots", remedy)
    return step.edges(start, end)


def check_pixels_to_sum(
    context: RequestContext, ledger: Ledger, square_degrees: float, remedy: str
) -> None:
    """Estimates how many pixels the request would read, and refuses it if they are too many."""
    share = min(square_degrees / SQUARE_DEGREES_OF_ALL_FIRES, 1)
    likely, limit = (
        int(ledger.pixel_count.sum() * share),
        context.settings.service.max_summed_pixels,
    )
    if likely > limit:
        raise over_limit("Pixels to sum, about", likely, limit, "max_summed_pixels", remedy)


def check_skies_to_read(
    context: RequestContext, ledger: Ledger, remedy: str, areas: int = 1
) -> None:
    count, limit = areas * int(ledger.has_flags.sum()), context.settings.service.max_cloud_slots
    if count > limit:
        raise over_limit("Slots whose cloud is read", count, limit, "max_cloud_slots", remedy)


def adjustment(service: Service) -> str:
    return "for cloud and small fires" if service.imager.has_small_fire_factors else "for cloud"


def service_attributes(service: Service) -> dict[str, str]:
    if service.imager.has_small_fire_factors:
        return {"service": service}
    note = f"No value is adjusted for them: the factors are not known for {service.imager.title}."
    return {"service": service, "small_fires": note}


def provenance(ledger: Ledger) -> dict[str, str]:
    """Attributes that say what a file was made from."""
    selection = ledger.selection
    filters = {
        "min_confidence": selection.min_confidence,
        "max_view_zenith": selection.max_view_zenith,
        "static_sources": None if selection.static_sources else "false",
        "event_id": selection.event_id,
    }
    return {
        "source": ", ".join(sorted(set(ledger.source.tolist()))) or "no stored slot",
        **service_attributes(selection.service),
        **{name: str(value) for name, value in filters.items() if value is not None},
    }


def factors_used(context: RequestContext, species: Sequence[str]) -> dict[str, str]:
    """Attributes with the factors of the main species, and of the others among `species`."""
    settings = context.settings.emissions
    listed = {
        name: settings.factors(name).tolist()
        for name, each in SPECIES.items()
        if each in MAIN_SPECIES or name in species
    }
    by_biome = {
        biome: {name: factors[index] for name, factors in listed.items()}
        for index, biome in enumerate(BIOMES)
    }
    return {
        "dry_matter_kg_per_MJ": str(context.settings.energy.dry_matter),
        "emission_factors": json.dumps(asdict(settings) | by_biome),
    }


def cells_in_view(context: RequestContext, step: float) -> Axes:
    """The cells of `step` degrees that cover the area which the stored slots observed."""
    return cut(globe(step), astuple(frp_extent(context).box)) or globe(step)


def offered_cells(context: RequestContext, step: float) -> Axes:
    """With a bbox, unobserved cells are offered too, so that the answer fits a model's grid."""
    return globe(step) if context.text("bbox") else cells_in_view(context, step)
