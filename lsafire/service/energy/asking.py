"""Reads which slots, pixels and steps a client wants summed."""

import re
from datetime import datetime, timedelta

from lsafire.science.arrays import Integers
from lsafire.science.energy.steps import StepLength, slots_within
from lsafire.science.energy.sums import Ledger, Selection
from lsafire.science.slot import Service, Source
from lsafire.service.call import Call
from lsafire.service.declaration import Parameter
from lsafire.service.errors import RequestError, over_limit, quoted
from lsafire.store.bounds import Period
from lsafire.store.database import Connection
from lsafire.store.energy.ledger import stored_period
from lsafire.store.ids import END, EPOCH

_DURATION = re.compile(
    r"P(?:(\d{1,6})W)?(?:(\d{1,6})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,9})S)?)?", re.ASCII
)
_UNIT_SECONDS = (7 * 86400, 86400, 3600, 60, 1)
LONGEST_STEP = timedelta(days=31)
# An area of this many square degrees, about that of southern Africa, may hold a slot's every fire.
SQUARE_DEGREES_OF_ALL_FIRES = 1000

SERVICE = Parameter(
    "service",
    "The imaging service. By default, 0deg.",
    {"type": "string", "enum": [each.value for each in Service]},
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
        "false leaves out flares, industry and other places that stay hot for weeks.",
        {"type": "boolean", "default": True},
    ),
)


def read_service(call: Call) -> Service:
    return Service(call.choice("service", list(Service)) or Service.ZERO_DEGREE)


def read_selection(call: Call) -> Selection:
    source = call.choice("source", list(Source))
    return Selection(
        read_service(call),
        Source(source) if source else None,
        call.number("min_confidence", 0, 1),
        call.number("max_view_zenith", 0, 90),
        call.boolean("static_sources") is not False,
    )


def read_duration(call: Call, name: str, selection: Selection, longest: timedelta) -> int | None:
    """In seconds, which make a whole number of slots."""
    if (text := call.text(name)) is None:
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


def read_step(call: Call, selection: Selection, default_seconds: int) -> StepLength:
    if (call.text("step") or "").strip().upper() == "P1M":
        return StepLength(None)
    return StepLength(read_duration(call, "step", selection, LONGEST_STEP) or default_seconds)


def closed_period(connection: Connection, period: Period, selection: Selection) -> Period:
    """An open end becomes that of the stored slots."""
    if period.start and period.end:
        return period
    if (stored := stored_period(connection, selection)) is None:
        whose = f" from {selection.source}" if selection.source else ""
        raise RequestError(f"No FRP slot of the service {selection.service}{whose} is stored.", 404)
    first, last = stored
    start = period.start or min(first, period.end or first)
    return Period(start, period.end or max(last, start))


def check_years(first: datetime, last: datetime) -> None:
    if first < EPOCH or last >= END:
        raise RequestError(f"datetime must lie from {EPOCH.year} to {END.year - 1}.")


def step_edges(
    call: Call, asked: Period, period: Period, step: StepLength, selection: Selection
) -> Integers:
    """`period` is `asked`, closed. An instant stands for the whole step that starts with its slot.

    An open end takes its step whole: the first stored slot must not set the hour at which days
    begin, nor the last make half a day look complete.
    """
    assert period.start
    assert period.end
    check_years(period.start, period.end)
    start, end = slots_within(period.start, period.end, selection.slot_seconds)
    if asked.start is None:
        start = step.round_start(start)
    if asked.end is None or asked.start == asked.end:
        end = step.round_end(start, end)
    limits = call.settings.service
    if (steps := step.most_steps(start, end)) > limits.max_series_steps:
        remedy = "Ask for a longer step or a shorter period"
        raise over_limit("Steps", steps, limits.max_series_steps, "max_series_steps", remedy)
    if (slots := (end - start) // selection.slot_seconds) > limits.max_series_slots:
        remedy = "Ask for a shorter period"
        raise over_limit("Slots", slots, limits.max_series_slots, "max_series_slots", remedy)
    return step.edges(start, end)


def check_pixels_to_sum(call: Call, ledger: Ledger, square_degrees: float, remedy: str) -> None:
    """Refuses, before any pixel is read, what would have to read too many."""
    share = min(square_degrees / SQUARE_DEGREES_OF_ALL_FIRES, 1)
    likely, limit = int(ledger.pixel_count.sum() * share), call.settings.service.max_summed_pixels
    if likely > limit:
        raise over_limit("Pixels to sum, about", likely, limit, "max_summed_pixels", remedy)


def check_skies_to_read(call: Call, ledger: Ledger, remedy: str) -> None:
    count, limit = int(ledger.has_flags.sum()), call.settings.service.max_cloud_slots
    if count > limit:
        raise over_limit("Slots whose cloud is read", count, limit, "max_cloud_slots", remedy)


def provenance(ledger: Ledger) -> dict[str, str]:
    """Attributes that say what a file was made from."""
    selection = ledger.selection
    filters = {
        "min_confidence": selection.min_confidence,
        "max_view_zenith": selection.max_view_zenith,
        "static_sources": None if selection.static_sources else "false",
    }
    return {
        "source": ", ".join(sorted(set(ledger.source.tolist()))) or "no stored slot",
        "service": selection.service.value,
        **{name: str(value) for name, value in filters.items() if value is not None},
    }
