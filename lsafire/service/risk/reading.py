"""The fields of `fire-risk`, the maps that a request is about, and their values on its grid."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from lsafire.imagers.seviri import GRID
from lsafire.model.arrays import Floats
from lsafire.model.bounds import Period
from lsafire.model.grid import Window
from lsafire.model.gridded import Axes, Category, Field, Gridded, Quantity, Step, looked_up
from lsafire.model.slot import Source
from lsafire.science.regridding import Edges, pixel_lookup, window_over
from lsafire.science.risk.classes import PUBLISHED_TABLE, ClassTable, Risk, Risk5, Vegetation
from lsafire.science.risk.danger import Danger, danger_of
from lsafire.science.risk.maps import ALL_FIELDS, DANGER, FIELDS, INDICES, RISK5, TITLES, Flag
from lsafire.service.coverages.source import Offer
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.routes import Parameter
from lsafire.store.postgres.database import Connection
from lsafire.store.risk import reader as store
from lsafire.store.risk.cold_starts import WARM_UP, recent_cold_start

VIEW = GRID
# Degrees. Finer than any pixel of the disk, so that none is lost.
RESOLUTION = 0.025
LONGEST_LEAD = 24 * 366  # hours
_SOURCES = {
    Source.LSASAF: "Made by the EUMETSAT LSA SAF.",
    Source.LSAFIRE: "Made by lsafire, by the method of the LSA SAF's Fire Risk Map.",
    Source.SIMULATED: "Made from simulated weather: not for real use.",
}
WHICH_MAPS = (
    Parameter(
        "lead",
        "One forecast range in hours: 24, 48 or 72, or 0 for a reanalysis. By default, each day"
        " comes from the newest run.",
        {"type": "integer", "minimum": 0, "maximum": LONGEST_LEAD, "multipleOf": 24},
    ),
    Parameter("source", "Who made the maps.", {"type": "string", "enum": list(map(str, Source))}),
)
RESOLUTION_PARAMETER = Parameter(
    "resolution",
    "The cells' size in degrees.",
    {"type": "number", "minimum": 0.01, "maximum": 10, "default": RESOLUTION},
)


LEAD = Quantity("lead", "Forecast range of the newest run", "hours", "0 for a reanalysis.")
_VEGETATION = {
    Vegetation.SHRUB: "Shrub",
    Vegetation.BROADLEAVED: "Broad-leaved trees",
    Vegetation.NEEDLELEAVED: "Needle-leaved trees",
    Vegetation.CULTIVATED_IBERIA: "Cultivated land in Iberia",
    Vegetation.CULTIVATED_FRANCE: "Cultivated land in France",
    Vegetation.CULTIVATED_ELSEWHERE: "Cultivated land elsewhere",
    Vegetation.OTHER: "Other land",
}
_FLAGS = {
    Flag.NOT_PROCESSED: "Water, or off the disk",
    Flag.CARRIED: "Started from the codes of the day before",
    Flag.COLD_START: "Started from fixed codes, so drought is not yet reflected",
    Flag.STALE: "An earlier day has changed since this one was computed",
    Flag.START_UNKNOWN: "From an official file, which does not say how it started",
}
_FIVE_CLASSES = Quantity(
    RISK5,
    TITLES[RISK5],
    description="From official maps only. Its classes are not those of risk, even by one name.",
    categories=tuple(
        Category(int(each), each.name.lower(), f"Class {each.value} of 5") for each in Risk5
    ),
)
DANGER_CLASSES = Quantity(
    DANGER,
    TITLES[DANGER],
    description="From the FWI alone, whatever the vegetation. The map is not EFFIS's own.",
    categories=tuple(Category(int(each), each.name.lower(), each.limits) for each in Danger),
)


def stored_names(names: Sequence[str]) -> list[str]:
    """The stored fields that give these."""
    return list(dict.fromkeys("fwi" if name == DANGER else name for name in names))


def field_of(name: str, stored: Callable[[str], Floats]) -> Floats:
    return danger_of(stored("fwi")) if name == DANGER else stored(name)


def field_names(context: RequestContext) -> tuple[str, ...]:
    """`RISK5` is a field once a map that has it is stored."""
    with context.database.read() as connection:
        return ALL_FIELDS if store.has_five_classes(connection) else FIELDS


def quantities(table: ClassTable) -> dict[str, Quantity]:
    risks = tuple(Category(int(each), each.name.lower(), _meaning(table, each)) for each in Risk)
    described = (
        *(Quantity(name, TITLES[name]) for name in INDICES),
        Quantity("risk", TITLES["risk"], description=f"From: {table.name}.", categories=risks),
        *(
            Quantity(
                name,
                TITLES[name],
                categories=tuple(
                    Category(int(value), value.name.lower(), text) for value, text in texts.items()
                ),
            )
            for name, texts in (("table_ref", _VEGETATION), ("flag", _FLAGS))
        ),
        _FIVE_CLASSES,
        DANGER_CLASSES,
    )
    return {each.name: each for each in described}


def _meaning(table: ClassTable, risk: Risk) -> str:
    return " ".join(
        f"{' / '.join(_VEGETATION[each] for each in block.vegetation)}: {block.meaning(risk)}."
        for block in table.blocks
    )


@dataclass(frozen=True)
class Maps:
    """The maps of at least one day, in one snapshot of the database."""

    connection: Connection
    extent: store.RiskExtent
    days: dict[date, list[store.RiskMap]]

    def quantities(self) -> dict[str, Quantity]:
        """The fields, with the risk classes of the table that made the last of these maps."""
        last = (each for each in self.days[max(self.days)] if not each.has_five_classes)
        table_id = next((each.class_table_id for each in last), None)
        return quantities(store.class_table(self.connection, table_id) or PUBLISHED_TABLE)

    def attributes(
        self, used: Sequence[store.RiskMap], pixel: Window | None = None
    ) -> dict[str, str]:
        """What an answer says of the maps that it was read from."""
        sources = sorted({each.run.source for each in used})
        said = {
            "title": "Fire risk (simulated)" if Source.SIMULATED in sources else "Fire risk",
            "source": " ".join(sources),
            "comment": " ".join(["For 12 UTC of each day.", *map(_SOURCES.__getitem__, sources)]),
        }
        if day := recent_cold_start(self.connection, used, pixel):
            said["warning"] = (
                f"May be too low until {day + WARM_UP}: after a cold start on {day},"
                " the indices miss any earlier drought."
            )
        return said

    def offer(self, resolution: float | None) -> Offer:
        axes = axes_around(self.extent.bounds, resolution or RESOLUTION)
        native = Axes.of_window(VIEW, self.extent.area)
        return Offer(axes, tuple(map(whole_day, self.days)), self._read, native)

    def layer(self, name: str, lon: Floats, lat: Floats) -> Floats:
        """One field of the first day, at each latitude and longitude."""
        area = self._window_over((lon[0], lat[-1], lon[-1], lat[0]))
        maps = self.days[min(self.days)]
        fields = store.read_fields(self.connection, maps, stored_names([name]), area)
        return looked_up(field_of(name, fields.__getitem__), pixel_lookup(VIEW, area, lon, lat))

    def _window_over(self, edges: Edges) -> Window:
        return window_over(VIEW, edges, self.extent.area)

    def _read(self, axes: Axes, names: Sequence[str]) -> Gridded:
        area = axes.window if axes.view else self._window_over(axes.box)
        values = np.empty((len(names), len(self.days), *area.shape), np.float32)
        leads, used = np.full(len(self.days), np.nan), []
        for step, maps in enumerate(self.days.values()):
            here = [each for each in maps if all(each.area.overlap(area).shape)]
            fields = store.read_fields(self.connection, here, stored_names(names), area)
            for index, name in enumerate(names):
                values[index, step] = field_of(name, fields.__getitem__)
            leads[step] = here[0].lead if here else np.nan
            used += here
        described = self.quantities()
        return Gridded(
            axes,
            tuple(map(whole_day, self.days)),
            tuple(Field(described[name], each) for name, each in zip(names, values, strict=True)),
            self.attributes(used or self.days[min(self.days)]),
            per_step=(Field(LEAD, leads),),
            lookup=None if axes.view else pixel_lookup(VIEW, area, axes.x, axes.y),
        )


@contextmanager
def chosen_maps(
    context: RequestContext, period: Period, *, all_by_default: bool = False
) -> Iterator[Maps]:
    """The maps of the period. Without one, those of `current_day`, or of all days."""
    lead, named = context.integer("lead", 0, LONGEST_LEAD), context.choice("source", list(Source))
    if lead and lead % 24:
        raise RequestError(f"lead must be whole days in hours, such as 24, 48 or 72, not {lead}.")
    source = Source(named) if named else None
    with context.database.read() as connection:
        extent = store.stored_extent(connection)
        if extent is None:
            raise RequestError("No fire risk is stored yet. `lsafire risk` computes it.", 404)
        first, last = (edge and edge.date() for edge in (period.start, period.end))
        one_day = period == Period() and not all_by_default
        if one_day and lead is None and source is None:
            first = extent.last_day - timedelta(hours=max(extent.leads))
        days = store.find_maps(connection, first, last, lead=lead, source=source)
        if not days:
            raise RequestError(
                f"No map is stored for that day, lead and source. Maps lie between"
                f" {extent.first_day} and {extent.last_day}, with lead"
                f" {', '.join(map(str, extent.leads))}, from {', '.join(extent.sources)}.",
                404,
            )
        if one_day:
            day = current_day(days)
            days = {day: days[day]}
        yield Maps(connection, extent, days)


def current_day(days: dict[date, list[store.RiskMap]]) -> date:
    """The first day of the newest run."""
    return max(days, key=lambda day: days[day][0].run.time)


@contextmanager
def offer(context: RequestContext, period: Period) -> Iterator[Offer]:
    resolution = context.number("resolution", 0.01, 10)
    with chosen_maps(context, period) as maps:
        yield maps.offer(resolution)


def axes_around(centres: Edges, step: float) -> Axes:
    """Cells on multiples of the step, with room for the outer halves of the pixels."""
    margin = 2 * RESOLUTION
    west, south = (math.floor((edge - margin) / step) for edge in centres[:2])
    east, north = (math.ceil((edge + margin) / step) for edge in centres[2:])
    return Axes(
        round(west * step, 10), round(north * step, 10), step, step, east - west, north - south
    )


def whole_day(day: date) -> Step:
    start = datetime.combine(day, time(), UTC)
    return Step(start, start + timedelta(days=1))
